/* global Services */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { bundle } from "../../../scripts/lib/bundle.js";
import { finishIntoHistory, logReader, slowFile } from "../../support/downloads.js";
import { launch, serve } from "../../support/firefox/index.js";
import { seed } from "../../support/popup/index.js";

let firefox, server, reader, page, driver;

const openPage = async () => (page = await firefox.larder.openPage("manager/index.html"));
const drive = (name, ...args) =>
  page.run(`(name, args) => { ${driver}; return driver[name](...args); }`, name, args);

beforeAll(async () => {
  const entry = join(import.meta.dirname, "../../support/log-driver.js");
  [{ code: driver }] = await bundle({ write: false, lib: { entry, formats: ["iife"], name: "driver" } });
  firefox = await launch();
  const file = slowFile(1234);
  server = await serve({
    "/file": file.handle,
    "/page": `<!doctype html><a href="/file?confidential" download="confidential.zip">Download</a>`,
  });
  reader = await logReader(firefox);
  await (await firefox.openTab(server.url("/page"))).click("a");
  await finishIntoHistory(firefox, file);
  await reader.reached("confidential.zip", "finished");
  await openPage();
});
afterAll(async () => {
  await firefox?.close();
  await server?.close();
});

/** Whether any value in storage.local holds the text. */
const isStored = (text) =>
  page.run(async (text) => {
    const holds = async (value) => {
      if (value instanceof Blob || ArrayBuffer.isView(value))
        return (await new Blob([value]).text()).includes(text);
      if (Object(value) !== value) return String(value).includes(text);
      return (await Promise.all(Object.values(value).map(holds))).includes(true);
    };
    return holds(await browser.storage.local.get(null));
  }, text);

test("this Firefox's own places.sqlite matches what was recorded, and restores it", async () => {
  await firefox.quit();
  const places = new Uint8Array(readFileSync(join(firefox.profile, "places.sqlite")));
  await firefox.start();
  await openPage();
  expect(await drive("importBytes", places)).toMatchObject({ added: 0, duplicates: 1, skipped: 0 });

  const sql = "SELECT name, path, url, status, size FROM downloads";
  const recorded = await reader.rows(sql);
  await drive("remove", {});
  expect(await drive("importBytes", places)).toMatchObject({ added: 1 });
  expect(await reader.rows(sql)).toEqual(recorded);
});

test("a SQLite export can still be read after Firefox has collected its garbage", async () => {
  await seed(page, "invent", { count: 5000, days: 100, end: Date.now() });
  await drive("exportAs", "sqlite");
  await firefox.larder.background.unload();
  for (let round = 0; round < 3; round++)
    await firefox.chrome(async () => {
      Services.obs.notifyObservers(null, "child-mmu-request");
      window.windowUtils.garbageCollect();
      await new Promise((resolve) => setTimeout(resolve, 1000));
    });
  const [size, read] = await page.run(async () => [
    window.exported.size,
    (await window.exported.bytes()).length,
  ]);
  expect(size).toBeGreaterThan(1e6);
  expect(read).toBe(size);
});

test("a deleted entry has left storage.local soon after the next launch", async () => {
  expect(await drive("remove", { search: "confidential" })).toMatchObject({ count: 1 });
  expect(await isStored("confidential")).toBe(true);
  await firefox.restart();
  await openPage();
  await expect.poll(() => isStored("confidential"), { interval: 1000 }).toBe(false);
  expect(await isStored("photos.example")).toBe(true);
  expect(await firefox.errors()).toEqual([]);
});
