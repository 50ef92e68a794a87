import { afterAll, beforeAll, expect, test } from "vitest";
import { ensureThunderbird } from "../../scripts/lib/programs.js";
import { launch } from "../support/firefox/index.js";

/** No account wizard, start page or other look at the network. */
const PREFS = {
  "mail.provider.suppress_dialog_on_startup": true,
  "mail.shell.checkDefaultClient": false,
  "mail.spotlight.firstRunDone": true,
  "mail.inappnotifications.enabled": false,
  "mailnews.start_page.enabled": false,
  "app.donation.eoy.version.viewed": 999,
};

let thunderbird;
const guests = {};
beforeAll(async () => {
  const program = ensureThunderbird();
  const command = (profile, flags) => [program, "--headless", "--no-remote", "--profile", profile, ...flags];
  thunderbird = await launch({ command, prefs: PREFS });
  guests["the add-on"] = await thunderbird.installGuest();
  guests["an embedded Larder"] = await thunderbird.installGuest({ embedded: true });
});
afterAll(() => thunderbird?.close());

const HOSTS = ["the add-on", "an embedded Larder"];

async function addNotes({ connect }) {
  const storage = connect();
  const db = await storage.openDatabase("notes");
  await db.migrate(["CREATE TABLE note (body)"]);
  for (let i = 0; i < 20; i++) await db.transaction((tx) => tx.query("INSERT INTO note VALUES (?)", [i]));
  await storage.importDatabase("copy", await storage.exportDatabase("notes"));
}

test.each(HOSTS)("%s serves the background script and a page", async (host) => {
  const guest = guests[host];
  await guest.run(addNotes);
  await guest.run(async ({ connect, state }) => {
    const db = await connect().openDatabase("notes");
    db.watch("SELECT count(*) AS n FROM note", [], ([{ n }]) => (state.n = n));
    await browser.tabs.create({ url: browser.runtime.getURL("page.html") });
  });
  const page = await guest.waitForView("tab");
  await page.run(addNotes);
  await expect.poll(() => guest.run(({ state }) => state.n)).toBe(40);
});

test("both keep their databases across a restart", async () => {
  await thunderbird.restart();
  for (const host of HOSTS) {
    const count = async ({ connect }) =>
      (await (await connect().openDatabase("copy")).query("SELECT count(*) AS n FROM note")).rows;
    expect(await guests[host].run(count), host).toEqual([{ n: 40 }]);
  }
});
