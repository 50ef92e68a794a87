/* global ChromeUtils */
import { expect, onTestFinished, test } from "vitest";
import { extension } from "../../../scripts/lib/paths.js";
import { launch, serve } from "../../support/firefox/index.js";

async function start(options) {
  const firefox = await launch(options);
  onTestFinished(() => firefox.close());
  return firefox;
}

/** Begins to wait, and gives the error of a call that is made meanwhile. */
async function beginWaiting({ connect, state }) {
  const storage = connect();
  state.available = false;
  state.waiting = storage.whenAvailable().then(() => {
    state.available = true;
    return storage.listDatabases();
  });
  const { kind, message } = await storage.listDatabases().catch((error) => error);
  return { kind, message, available: state.available };
}

const finishWaiting = ({ state }) => state.waiting;

test("every context of an extension with no permissions can wait for Larder to be installed or enabled", async () => {
  const firefox = await start({ larder: false });
  const server = await serve();
  onTestFinished(() => server.close());
  const guest = await firefox.installGuest();
  const realms = [guest, await guest.openPage(), await guest.openContentScript(server.url())];

  async function expectWaitEndsAfter(arrive) {
    for (const realm of realms)
      expect(await realm.run(beginWaiting)).toMatchObject({ kind: "unavailable", available: false });
    await arrive();
    for (const realm of realms) expect(await realm.run(finishWaiting)).toEqual([]);
  }
  await expectWaitEndsAfter(() => firefox.install(extension));
  await firefox.larder.disable();
  await expectWaitEndsAfter(() => firefox.larder.enable());

  await firefox.larder.background.unload();
  await guest.run(({ connect }) => connect().whenAvailable());
  await firefox.larder.uninstall();
  const giveUp = ({ connect }) =>
    connect()
      .whenAvailable({ signal: AbortSignal.timeout(50) })
      .catch(({ result }) => result);
  expect(await guest.run(giveUp)).toBe(9);
  expect(await firefox.errors()).toEqual([]);
});

test('under "Never remember history", the error names that cause, and the wait ends once Larder is allowed', async () => {
  const firefox = await start({ prefs: { "browser.privatebrowsing.autostart": true } });
  async function allowInPrivateWindows(addon) {
    await addon.disable();
    await firefox.chrome(async (id) => {
      const { ExtensionPermissions } = ChromeUtils.importESModule(
        "resource://gre/modules/ExtensionPermissions.sys.mjs",
      );
      await ExtensionPermissions.add(id, { permissions: ["internal:privateBrowsingAllowed"], origins: [] });
    }, addon.id);
    await addon.enable();
  }
  const guest = await firefox.installGuest();
  await allowInPrivateWindows(guest);
  expect(await guest.run(beginWaiting)).toEqual({
    kind: "unavailable",
    message: expect.stringMatching(/not installed.*disabled.*private windows.*Never remember history/),
    available: false,
  });
  await allowInPrivateWindows(firefox.larder);
  expect(await guest.run(finishWaiting)).toEqual([]);
});
