/* global BrowsingContext */
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, afterEach, beforeAll, expect, test } from "vitest";
import { askPlaces, finishIntoHistory, slowFile } from "../../support/downloads.js";
import { launch, serve } from "../../support/firefox/index.js";
import { axeViolations, FULL_PAGE, readText, seed } from "../../support/popup/index.js";
import { databaseHash, openManager } from "../../support/manager.js";
import { filesInUse } from "../../support/wal.js";

const LARDER = "storage@larder";
const folder = mkdtempSync(join(tmpdir(), "larder-wal-"));
const [DATABASE, WAL] = ["pets.db", "pets.db-wal"].map((name) => join(folder, name));
const pets = filesInUse(`CREATE TABLE pet (name); INSERT INTO pet VALUES ('Rex');
  PRAGMA wal_checkpoint(TRUNCATE); INSERT INTO pet VALUES ('Nemo');`);

const newest = slowFile(1234);

let firefox, server;
beforeAll(async () => {
  writeFileSync(DATABASE, pets.file);
  writeFileSync(WAL, pets.wal);
  firefox = await launch();
  await firefox.chrome(() => window.resizeTo(1280, 800));
  server = await serve({
    "/file": newest.handle,
    "/page": `<!doctype html><a href="/file" download="newest.zip">Download</a>`,
  });
});
afterEach(async () => expect(await firefox.errors()).toEqual([]));
afterAll(async () => {
  await firefox?.close();
  await server?.close();
  rmSync(folder, { recursive: true });
});

/** Gives an input files that are on disk, as the file picker does. It fails if the input takes only one. */
async function pick(page, selector, ...paths) {
  await page.waitFor((selector) => document.querySelector(selector)?.multiple, selector);
  await firefox.chrome(
    async (contextId, selector, paths) => {
      const actor = BrowsingContext.get(contextId).currentWindowGlobal.getActor("MarionetteCommands");
      const input = await actor.findElement("css selector", selector, {});
      await actor.sendKeysToElement(input, paths.join("\n"), {
        toJSON: () => ({ "moz:webdriverClick": true }),
      });
    },
    page.contextId,
    selector,
    paths,
  );
}

test("another extension imports a file with its log, from a content script too", async () => {
  const guest = await firefox.installGuest();
  const importPets = async ({ connect }, file, wal) => {
    const storage = connect();
    await storage.importDatabase("pets", file, { wal: wal && new Blob([wal]) });
    const db = await storage.openDatabase("pets");
    const { rows } = await db.query("SELECT name FROM pet").finally(() => db.close());
    return rows.map(({ name }) => name);
  };
  const [file, wal] = [new Uint8Array(pets.file), new Uint8Array(pets.wal)];
  for (const realm of [guest, await guest.openContentScript(server.url())]) {
    expect(await realm.run(importPets, file)).toEqual(["Rex"]);
    expect(await realm.run(importPets, file, wal)).toEqual(["Rex", "Nemo"]);
  }
});

test("the manager reads both files as one, and says what either lacks alone", async () => {
  const page = await openManager(firefox);
  await pick(page, "[name=open]", WAL);
  await page.notice("Choose it together with the database");

  await pick(page, "[name=open]", WAL, DATABASE);
  await page.shows(".notices .success", "The changes in pets.db-wal are included.");
  await expect.poll(page.grid).toEqual([["Rex"], ["Nemo"]]);
  const name = await page.text("h1");

  await page.go("");
  await pick(page, "[name=open]", DATABASE);
  await page.shows(".notices .warning", "If there is a pets.db-wal beside pets.db");
  await expect.poll(page.grid).toEqual([["Rex"]]);
  expect(await page.violations()).toEqual([]);
  const second = await page.text("h1");

  await page.go(databaseHash(LARDER, second, "tools"));
  await pick(page, "[name=import]", DATABASE, WAL);
  await page.button("Replace", "dialog");
  await page.shows(".notices .success", "The changes in pets.db-wal are included.");
  await page.tab("Rows");
  await expect.poll(page.grid).toEqual([["Rex"], ["Nemo"]]);

  await page.go(databaseHash(LARDER, name, "tools"));
  await pick(page, "[name=import]", DATABASE);
  await page.shows("dialog", "The newest changes may be missing.");
  await page.button("Replace", "dialog");
  await page.shows(".notices .warning", "The newest changes may be missing.");
});

test("a database that cannot be imported without its log says to look for one", async () => {
  const young = join(folder, "young.sqlite");
  writeFileSync(young, filesInUse("CREATE TABLE moz_places (url);").file);
  const page = await firefox.larder.openPage(`${FULL_PAGE}#import`);
  await pick(page, "[type=file]", young);
  await expect.poll(() => readText(page, ".message-bar.error")).toContain("not a download history");
  expect(await readText(page, ".message-bar.warning")).toContain("young.sqlite-wal beside");

  const manager = await openManager(firefox, databaseHash("larder:log", "downloads", "tools"));
  await pick(manager, "[name=import]", young);
  await manager.shows(".notices .error", "young.sqlite-wal beside");
});

test("the running Firefox's newest download is imported from its places.sqlite-wal", async () => {
  const places = join(firefox.profile, "places.sqlite");
  // From here on, whatever Firefox writes stays in the log.
  await expect.poll(() => askPlaces(firefox, "PRAGMA wal_checkpoint(TRUNCATE)")).toBe(0);
  await askPlaces(firefox, "PRAGMA wal_autocheckpoint = 0");
  await (await firefox.openTab(server.url("/page"))).click("a");
  await finishIntoHistory(firefox, newest);

  const page = await firefox.larder.openPage(`${FULL_PAGE}#import`);
  const logged = () => seed(page, "query", "SELECT name, status, size FROM downloads");
  const bars = () =>
    page.run(() => [...document.querySelectorAll(".form-view .message")].map(({ innerText }) => innerText));
  const entry = { name: "newest.zip", status: "finished", size: 1234 };
  await expect.poll(logged).toEqual([entry]);
  await seed(page, "clear");

  await pick(page, "[type=file]", `${places}-wal`);
  await expect.poll(bars).toEqual([expect.stringContaining("Choose it together with the database")]);

  await pick(page, "[type=file]", places);
  await expect
    .poll(bars)
    .toEqual([
      expect.stringContaining("Added 0 downloads."),
      expect.stringContaining("places.sqlite-wal beside"),
    ]);
  expect(await axeViolations(page)).toEqual([]);

  await pick(page, "[type=file]", places, `${places}-wal`);
  await expect
    .poll(bars)
    .toEqual([expect.stringMatching(/^Added 1 download.\s+places.sqlite and places.sqlite-wal/)]);
  expect(await logged()).toEqual([entry]);

  await seed(page, "clear");
  const manager = await openManager(firefox, databaseHash("larder:log", "downloads", "tools"));
  await pick(manager, "[name=import]", places, `${places}-wal`);
  await manager.shows(".notices .success", "Downloads added: 1.");
  expect(await logged()).toEqual([entry]);
});
