/* global Ci, Services, WebExtensionPolicy */
// One profile goes through each way in which Firefox fails to keep things, so the tests depend on their order.
import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { extension } from "../../../scripts/lib/paths.js";
import { launch } from "../../support/firefox/index.js";
import { axeViolations, FULL_PAGE } from "../../support/popup/index.js";
import { openManager, savedFile } from "../../support/manager.js";

const PREFERENCE = "extensions.webextensions.ExtensionStorageIDB.enabled";
const EMPTIED = "Firefox has erased Larder’s data";
const CANNOT_KEEP = "Larder can’t keep data in this Firefox";
const NO_BADGE = ["", "Larder"];

let firefox, guest, backup;

beforeAll(async () => {
  firefox = await launch();
  guest = await firefox.installGuest();
});
afterAll(() => firefox?.close());

const inLarder = (fn, ...args) => firefox.larder.background.run(fn, ...args);
const badge = () =>
  inLarder(() => Promise.all([browser.action.getBadgeText({}), browser.action.getTitle({})]));
const names = () =>
  guest.run(async ({ connect }) => (await connect().listDatabases()).map(({ name }) => name));

const run = (name, sql) =>
  guest.run(
    async ({ connect }, name, sql) => {
      const db = await connect().openDatabase(name);
      const { rows } = await db.query(sql);
      await db.close();
      return rows;
    },
    name,
    sql,
  );

async function expectNoAlarm() {
  const page = await openManager(firefox);
  expect(await page.texts(".message-bar.error")).toEqual([]);
  await page.close();
  await expect.poll(badge).toEqual(NO_BADGE);
}

async function openPopupShowing(text) {
  const popup = await firefox.larder.openPopup();
  await popup.waitFor((text) => document.body.innerText.includes(text), text);
  expect(await axeViolations(popup)).toEqual([]);
  return popup;
}

/** Quits, calls `damage` with the path of each file behind storage.local that matches, and starts again. */
async function damageFiles(pattern, damage) {
  const folder = await firefox.larder.storageFolder();
  await firefox.quit();
  const paths = readdirSync(folder, { recursive: true }).filter((path) => pattern.test(path));
  expect(paths).not.toEqual([]);
  for (const path of paths) damage(join(folder, path));
  await firefox.start();
}

const damageIndexedDb = () =>
  damageFiles(/\.sqlite$/, (path) => writeFileSync(path, Buffer.alloc(8192, "x")));

test("a first install, and an update from a version with no marker, raise no alarm", async () => {
  await expectNoAlarm();
  await run("notes", "CREATE TABLE note AS SELECT 'jam' AS body");
  await inLarder(async () => {
    localStorage.clear();
    await browser.storage.local.remove("larder:marker");
  });
  await firefox.install(extension);
  await expectNoAlarm();
  expect(await run("notes", "SELECT body FROM note")).toEqual([{ body: "jam" }]);

  const page = await openManager(firefox, "#backup");
  await page.button("Back up");
  await page.notice("larder-backup-");
  const [name] = /larder-backup-[\d-]+\.zip/.exec(await page.text(".notices"));
  backup = readFileSync(await savedFile(firefox, name));
});

test("on the JSON back end every call is refused, and the user is told what to change", async () => {
  await firefox.chrome(
    () =>
      new Promise((resolve) =>
        Services.clearData.deleteData(Ci.nsIClearDataService.CLEAR_COOKIES_AND_SITE_DATA, resolve),
      ),
  );
  firefox.setPrefs({ [PREFERENCE]: false });
  await firefox.restart();
  await expect.poll(badge).toEqual(["!", CANNOT_KEEP]);

  const refusal = { result: 10, message: expect.stringContaining(`Set ${PREFERENCE} to true`) };
  await expect(run("new", "CREATE TABLE t (x)")).rejects.toMatchObject(refusal);
  await expect(names()).rejects.toMatchObject(refusal);
  const message = { v: 1, type: "executeAsync", database: "new", sql: "CREATE TABLE t (x)" };
  expect(
    await guest.run((_, message) => browser.runtime.sendMessage("storage@larder", message), message),
  ).toMatchObject({ error: refusal });

  await (await openPopupShowing(PREFERENCE)).close();
  const page = await openManager(firefox);
  await page.shows("main", PREFERENCE);
  expect(await page.texts("main button")).toEqual([]);
  expect(await page.violations()).toEqual([]);
  const keys = await inLarder(async () => Object.keys(await browser.storage.local.get(null)));
  expect(keys).toEqual(["larder:timers"]);
  expect(await firefox.errors()).toEqual([]);
});

test("with the preference back on the data is whole, and neither that nor clearing site data is taken for a loss", async () => {
  firefox.setPrefs({ [PREFERENCE]: true });
  await firefox.restart();
  expect(await inLarder(() => Object.keys(localStorage))).toEqual(["larder:marker"]);
  await expectNoAlarm();
  expect(await run("notes", "SELECT body FROM note")).toEqual([{ body: "jam" }]);
});

test("keys whose files are gone stop neither deletion nor maintenance", async () => {
  const keysOf = (store) => ["head", ...Array(64).keys()].map((id) => `db/${store}/${id}`);
  const storeOf = (name) =>
    inLarder(
      async (key, name) => {
        const record = (await browser.storage.local.get(key))[key];
        return JSON.parse(record.slice(record.indexOf("{"))).databases.find((db) => db.name === name).store;
      },
      `catalog/${guest.id}`,
      name,
    );
  /** "stuck" for each of a store's keys that cannot be read, and "whole" for each that can. */
  const remains = (store) =>
    inLarder(async (keys) => {
      const state = (key) =>
        browser.storage.local.get(key).then(
          (items) => (key in items ? "whole" : []),
          () => "stuck",
        );
      return [...new Set((await Promise.all(keys.map(state))).flat())];
    }, keysOf(store));
  const remove = (name) => guest.run(({ connect }, name) => connect().deleteDatabase(name), name);
  const FILL = "CREATE TABLE t AS SELECT randomblob(1000000) AS x";

  await run("damaged", FILL);
  await run("damaged", "CREATE TABLE small AS SELECT randomblob(50000) AS x");
  await damageFiles(/\.files\/\d+$/, rmSync);
  await run("headless", FILL);
  await run("sound", FILL);
  const [damaged, headless, sound] = await Promise.all(["damaged", "headless", "sound"].map(storeOf));
  await inLarder((key) => browser.storage.local.set({ [key]: "spoiled" }), `db/${headless}/head`);
  await expect(inLarder(() => browser.storage.local.getKeys())).rejects.toThrow();
  expect(await remains(damaged)).toEqual(expect.arrayContaining(["stuck", "whole"]));

  for (const name of ["damaged", "headless", "sound"]) await remove(name);
  expect([await remains(damaged), await remains(headless), await remains(sound)]).toEqual([
    ["stuck"],
    [],
    [],
  ]);
  const key = `catalog/${guest.id}`;
  expect((await inLarder((key) => browser.storage.local.get(key), key))[key]).toContain('"trash":[]');
  expect(await names()).toEqual(["notes"]);
});

test("an emptied storage.local is told everywhere, across restarts, until a backup is restored", async () => {
  await damageIndexedDb();
  await expect.poll(badge).toEqual(["!", EMPTIED]);
  expect(await names()).toEqual([]);
  await firefox.restart();
  await expect.poll(badge).toEqual(["!", EMPTIED]);

  const popup = await openPopupShowing(EMPTIED);
  await popup.click("button", { text: "Restore a backup" });
  await firefox.waitForTab("manager/index.html");
  const page = await openManager(firefox);
  await page.shows(".emptied", EMPTIED);
  expect(await page.violations()).toEqual([]);
  await page.chooseFile("recover", "cut.zip", backup.subarray(0, -100));
  await page.notice("damaged or cut short");
  await page.shows(".emptied", EMPTIED);

  await page.chooseFile("recover", "backup.zip", backup);
  await page.button("Restore", "dialog");
  await page.notice("The backup was restored.");
  expect(await run("notes", "SELECT body FROM note")).toEqual([{ body: "jam" }]);
  await firefox.larder.background.unload();
  await expectNoAlarm();
});

test("a second loss is told too, and can be dismissed", async () => {
  await damageIndexedDb();
  const page = await openManager(firefox);
  await page.click(".emptied button[aria-label=Dismiss]");
  await expect.poll(() => page.texts(".emptied")).toEqual([]);
  await firefox.larder.background.unload();
  await expectNoAlarm();
  expect(await firefox.errors()).toEqual([]);
});

test("a reinstall raises no alarm, even at the same address", async () => {
  await firefox.chrome(() =>
    Services.prefs.setBoolPref("extensions.webextensions.keepUuidOnUninstall", true),
  );
  await run("notes", "CREATE TABLE note (body)");
  await firefox.larder.uninstall();
  await firefox.install(extension);
  await expectNoAlarm();
  expect(await names()).toEqual([]);
});

test("under “Never remember history” the popup says why nothing is logged", async () => {
  const alwaysPrivate = async () => {
    const page = await firefox.larder.openPage("manager/index.html");
    return page.run(
      async () => (await browser.runtime.sendMessage({ admin: "overview" })).overview.alwaysPrivate,
    );
  };
  expect(await alwaysPrivate()).toBe(false);
  firefox.setPrefs({ "browser.privatebrowsing.autostart": true });
  await firefox.restart();

  // Until it is allowed in private windows, Firefox runs no part of Larder, and gives it no button.
  const presence = (id) => ({
    pages: WebExtensionPolicy.getByID(id).extension.views.size,
    button: !!document.querySelector(`toolbarbutton[data-extensionid="${id}"]`),
  });
  expect(await firefox.chrome(presence, firefox.larder.id)).toEqual({ pages: 0, button: false });
  const bookmarked = await firefox.larder.openPage(FULL_PAGE);
  await bookmarked.waitFor(() => getComputedStyle(document.body, "::before").visibility === "visible");
  expect(await bookmarked.run(() => getComputedStyle(document.body, "::before").content)).toContain(
    "allow “Run in Private Windows”",
  );

  await firefox.larder.allowInPrivateWindows();
  const popup = await openPopupShowing(
    "Downloads are not being logged. Firefox is set to “Never remember history”",
  );
  const empty = await popup.waitFor(() => document.querySelector(".empty-state")?.innerText);
  expect(empty).not.toContain("from now on");
  expect(await firefox.chrome(presence, firefox.larder.id)).toMatchObject({ button: true });
  await popup.close();

  await guest.allowInPrivateWindows();
  await run("kept", "CREATE TABLE t AS SELECT hex(zeroblob(500000)) AS x");
  await firefox.restart();
  expect(await run("kept", "SELECT x = hex(zeroblob(500000)) AS whole FROM t")).toEqual([{ whole: 1 }]);
  await expectNoAlarm();
});
