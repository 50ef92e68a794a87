/* global Cc, Ci, Services */
import { afterAll, beforeAll, expect, test } from "vitest";
import { launch, serve } from "../../support/firefox/index.js";

let firefox, server;
beforeAll(async () => ([firefox, server] = await Promise.all([launch(), serve({ "/": "<p>Page" })])));
afterAll(() => Promise.all([firefox?.close(), server?.close()]));

async function collectGarbage() {
  // Other processes collect in their own time, and say so only by answering a later request for a report.
  for (let round = 0; round < 2; round++)
    await firefox.chrome(async () => {
      const manager = Cc["@mozilla.org/memory-reporter-manager;1"].getService(Ci.nsIMemoryReporterManager);
      const ignore = () => {};
      Services.obs.notifyObservers(null, "child-mmu-request");
      await new Promise((done) => manager.minimizeMemoryUsage(done));
      await new Promise((done) => manager.getReportsExtended(ignore, null, done, null, false, true, ""));
    });
}

test("an export can still be read once Larder has unloaded and its memory has been collected", async () => {
  const guest = await firefox.installGuest();
  const callers = [guest, await guest.openContentScript(server.url())];
  for (const caller of callers)
    await caller.run(async ({ connect, state }) => {
      const db = await connect().openDatabase("large");
      await db.executeSimpleSQL("CREATE TABLE IF NOT EXISTS t AS SELECT zeroblob(5000000)");
      await db.close();
      state.file = await connect().exportDatabase("large");
    });
  await firefox.larder.background.unload();
  await collectGarbage();

  for (const caller of callers) {
    const read = async ({ state: { file } }) => [file.type, file.size, (await file.arrayBuffer()).byteLength];
    const [type, size, readable] = await caller.run(read);
    expect(size).toBeGreaterThan(5_000_000);
    expect([type, readable]).toEqual(["application/vnd.sqlite3", size]);
  }
});

test("a snapshot can still be read once its keys have been removed and memory has been collected", async () => {
  const guest = await firefox.installGuest({ id: "reader@example.com" });
  await guest.run(async ({ connect, state }) => {
    [state.reader, state.writer] = await Promise.all([1, 2].map(() => connect().openDatabase("large")));
    await state.writer.executeSimpleSQL("CREATE TABLE t AS SELECT printf('%.9000000c', 'x') AS x");
  });
  await firefox.larder.background.unload();
  const countBlobs = async () =>
    Object.values(await browser.storage.local.get()).filter(({ data }) => data instanceof Blob).length;
  const before = await firefox.larder.background.run(countBlobs);
  await guest.run(async ({ state }) => {
    await state.reader.executeSimpleSQL("BEGIN; SELECT rowid FROM t");
    await state.writer.executeSimpleSQL("DROP TABLE t; VACUUM");
  });
  await expect.poll(() => firefox.larder.background.run(countBlobs)).toBe(before - 3);
  await collectGarbage();
  const { rows } = await guest.run(({ state }) => state.reader.query("SELECT length(x) AS length FROM t"));
  expect(rows).toEqual([{ length: 9_000_000 }]);
});
