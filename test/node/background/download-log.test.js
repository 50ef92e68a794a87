import { afterEach, describe, expect, test, vi } from "vitest";
import { maintainLog } from "../../../src/background/downloads/download-log";
import { deleteEntries, undoDeletion, UNDO_MS } from "../../../src/log/deletion";
import { importLog } from "../../../src/log/import";
import { saveSettings } from "../../../src/log/settings";
import { LARDER_ID, LOG_DATABASE, LOG_OWNER } from "../../../src/shared/protocol";
import { startLog } from "../../support/log.js";
import { GUEST, nextTask } from "../../support/node.js";

afterEach(() => vi.useRealTimers());
const skipAhead = (ms) => vi.setSystemTime(Date.now() + ms);

/** The real recorder and service, with a stand-in for `browser.downloads`. */
async function start() {
  const log = await startLog();
  const state = {
    items: new Map(),
    session: {},
    warnings: [],
    timers: new Map(),
    work: new Set(),
    listeners: {},
  };
  const event = (name) => ({ addListener: (listener) => (state.listeners[name] = listener) });
  const load = () =>
    maintainLog(
      {
        storage: log.larder.connectAs(LOG_OWNER),
        scratch: log.scratch,
        hold(work) {
          state.work.add(work);
          return work.finally(() => state.work.delete(work));
        },
        timers: {
          define: (name, task) => state.timers.set(name, { task }),
          once: async (name, delay) => (state.timers.get(name).delay = delay),
        },
      },
      {
        downloads: {
          onCreated: event("created"),
          onChanged: event("changed"),
          onErased: event("erased"),
          async download({ url }) {
            state.create(state.items.size + 1, { url, byExtensionId: LARDER_ID });
          },
          erase: async ({ id }) => void state.items.delete(id),
          async search({ id }) {
            await nextTask();
            return structuredClone([...state.items.values()].filter((item) => !id || item.id === id));
          },
        },
        session: {
          get: async (key) => structuredClone({ [key]: state.session[key] }),
          set: async (items) => void Object.assign(state.session, structuredClone(items)),
          remove: async (key) => void delete state.session[key],
        },
        noticeRepeat: async () => {},
        warn: async (error) => void state.warnings.push(error),
      },
    );
  return Object.assign(state, log, {
    upkeep: load(),
    reload: () => (state.upkeep = load()),
    create(id, fields) {
      const item = {
        id,
        url: `https://a.test/${id}`,
        filename: `/d/${id}`,
        state: "in_progress",
        totalBytes: -1,
        fileSize: -1,
        ...fields,
      };
      state.items.set(id, item);
      state.listeners.created({ ...item });
      item.startTime = new Date().toISOString();
    },
    change(id, fields) {
      const item = state.items.get(id);
      const delta = Object.entries(fields).map(([key, current]) => [key, { previous: item[key], current }]);
      Object.assign(item, fields);
      state.listeners.changed({ id, ...Object.fromEntries(delta) });
    },
    finish: (id) => state.change(id, { state: "complete", fileSize: 1000 }),
    async settle() {
      while (state.work.size) await Promise.allSettled(state.work);
    },
    /** On a new connection, which a failed write has not broken. */
    entries: async () => (await (await startLog(log.larder)).list()).reverse(),
  });
}

/** Everything in storage.local, as text. */
async function storedText({ larder }) {
  const text = async (value) => {
    if (value instanceof Blob) return Buffer.from(await value.arrayBuffer()).toString("latin1");
    if (ArrayBuffer.isView(value)) return Buffer.from(value).toString("latin1");
    return value && typeof value === "object"
      ? (await Promise.all(Object.values(value).map(text))).join()
      : String(value);
  };
  return text([...larder.area.items.values()]);
}

describe("recording", () => {
  test("events that arrive together are timed by their own times", async () => {
    const log = await start();
    skipAhead(1000);
    log.create(1);
    skipAhead(300);
    log.change(1, { state: "interrupted", paused: true, canResume: true });
    skipAhead(60_000);
    log.change(1, {
      state: "in_progress",
      paused: false,
      canResume: false,
      startTime: new Date().toISOString(),
    });
    skipAhead(200);
    log.finish(1);
    await log.settle();
    const [entry] = await log.entries();
    expect(entry).toMatchObject({
      status: "finished",
      duration: 500,
      speed: 2000,
      endTime: entry.startTime + 60_500,
    });
  });

  test("a download that was over before the page woke has no speed", async () => {
    skipAhead(0);
    const log = await start();
    log.create(1);
    skipAhead(20);
    log.finish(1);
    await log.settle();
    expect(await log.entries()).toMatchObject([{ status: "finished", size: 1000, speed: null }]);
  });

  test("a download that is erased before it can be looked up is still logged", async () => {
    const log = await start();
    for (const id of [1, 2]) log.create(id);
    log.finish(1);
    log.items.clear();
    for (const id of [1, 2]) log.listeners.erased(id);
    await log.settle();
    expect(await log.entries()).toMatchObject([{ status: "finished", size: null }, { status: "unknown" }]);
  });

  test("private downloads and never-log sites leave nothing in storage", async () => {
    const log = await start();
    await saveSettings(log.db, { neverLog: ["bank.test"] });
    log.create(1, { url: "https://a.test/hidden", incognito: true });
    log.create(2, { url: "https://files.bank.test/hidden" });
    log.create(3, { url: "https://cdn.test/hidden", referrer: "https://www.bank.test/" });
    log.create(4, { url: "https://me:hidden@a.test/shown", referrer: "https://me:hidden@a.test/" });
    await log.upkeep.deferred();
    for (const id of log.items.keys()) log.finish(id);
    await log.upkeep.deferred();
    expect(await log.entries()).toMatchObject([{ url: "https://a.test/shown", status: "finished" }]);
    const text = await storedText(log);
    expect([text.includes("shown"), text.includes("hidden")]).toEqual([true, false]);
  });

  test("while storage fails, events wait, even across an unload, and the user is told", async () => {
    const log = await start();
    log.larder.area.before = (operation) => {
      if (operation === "set") throw new Error("An unexpected error occurred");
    };
    log.create(1);
    await log.settle();
    log.finish(1);
    await log.settle();
    expect(log.warnings[0].result).toBe(10);
    expect(log.timers.get("log-retry").delay).toBeGreaterThan(0);

    log.items.clear();
    log.reload();
    log.larder.area.before = undefined;
    await log.timers.get("log-retry").task();
    expect(await log.entries()).toMatchObject([{ status: "finished", size: 1000 }]);
    expect(Object.keys(log.session)).toEqual(["logRun"]);
  });

  test("a deleted database is made again, for the next download or the next reader", async () => {
    const log = await start();
    for (const id of [1, 2]) {
      await log.storage.deleteDatabase(LOG_DATABASE);
      log.create(id);
      await log.settle();
      expect(await log.entries()).toMatchObject([{ name: `${id}` }]);
    }
    await log.storage.deleteDatabase(LOG_DATABASE);
    await log.upkeep.ready();
    expect(await log.storage.listDatabases()).toMatchObject([{ name: LOG_DATABASE }]);
    expect(log.warnings).toEqual([]);
  });

  test("after an update, entries find their downloads again, and deleted ones stay out", async () => {
    const log = await start();
    for (const id of [1, 2, 3]) log.create(id);
    for (const id of [1, 2]) log.finish(id);
    await log.settle();
    await deleteEntries(log.db, { ids: [1] });
    log.session = {};
    log.reload();
    await log.upkeep.deferred();
    const run = log.session.logRun;
    expect(await log.entries()).toMatchObject([
      { id: 2, status: "finished", downloadId: 2, run },
      { id: 3, status: "running", downloadId: 3, run },
    ]);
  });

  test("a download costs about as many stored bytes in a large log as in a small one", async () => {
    const log = await start();
    const cost = async (id) => {
      const before = log.larder.area.bytesWritten;
      log.create(id);
      await log.settle();
      return log.larder.area.bytesWritten - before;
    };
    const small = await cost(1);
    await log.add(Array(10_000).fill({}));
    await log.storage.maintain({ purge: true });
    expect(Math.min(await cost(2), await cost(3))).toBeLessThan(small * 1.5);
  });

  test("a log that has grown much is rebuilt, once", async () => {
    const log = await start();
    const rebuilds = async (added) => {
      await log.add(Array(added).fill({}));
      const cookie = async () => (await log.db.query("PRAGMA schema_version")).rows[0].schema_version;
      const before = await cookie();
      await log.upkeep.cleanUp();
      return (await cookie()) - before;
    };
    expect([await rebuilds(10), await rebuilds(5000), await rebuilds(10)]).toEqual([0, 1, 0]);
  });
});

describe("deleting", () => {
  test("undo brings back a filter's entries as they were, searchable", async () => {
    const log = await start();
    await log.add(Array.from({ length: 11_000 }, (_, n) => ({ status: n % 20 ? "finished" : "failed" })));
    const before = await log.list({ search: "bin" });
    const deletion = await deleteEntries(log.db, { filter: { statuses: ["finished"] } });
    expect(deletion.count).toBe(10_450);
    expect(await log.list({ search: "bin" })).toEqual(before.filter(({ status }) => status === "failed"));
    await log.upkeep.cleanUp();
    expect(await undoDeletion(log.db, deletion)).toBe(10_450);
    expect(await log.list({ search: "bin" })).toEqual(before);
  });

  test("undo makes no twin of an entry that was imported meanwhile", async () => {
    const log = await start();
    await log.add([{}, {}]);
    const deletion = await deleteEntries(log.db, { filter: {} });
    await log.add([{}]);
    expect(await undoDeletion(log.db, deletion)).toBe(1);
    expect(await log.list()).toHaveLength(2);
  });

  test("a running download stays deleted when it finishes, and undo shows how it ended", async () => {
    const log = await start();
    log.create(1);
    await log.settle();
    const deletion = await deleteEntries(log.db, { filter: {} });
    log.finish(1);
    await log.upkeep.deferred();
    expect(await log.list()).toEqual([]);
    await undoDeletion(log.db, deletion);
    expect(await log.list()).toMatchObject([{ status: "finished", size: 1000 }]);
  });

  test("an extension with the grant sees neither deleted entries nor settings", async () => {
    const log = await start();
    await deleteEntries(log.db, { ids: (await log.add([{}, {}])).slice(1) });
    await log.larder.setPolicy(GUEST, { log: "granted" });
    const reader = await log.larder.connect().openDownloadLog();
    expect((await reader.query("SELECT name FROM downloads")).rows).toEqual([{ name: "0.bin" }]);
    for (const table of ["trash", "search", "setting", "tracking"])
      await expect(reader.query(`SELECT * FROM ${table}`)).rejects.toMatchObject({ result: 23 });
  });

  test("deleted entries leave the stored bytes once undo has lapsed", async () => {
    const log = await start();
    for (let round = 0; round < 6; round++)
      await log.add(
        Array.from({ length: 300 }, (_, n) => {
          const word = `${(n * 7919 + round) % 1000}${"x".repeat((n * 31) % 40)}${n % 2 ? "kept" : "secret"}`;
          return {
            url: `https://${word}.test/${word}`,
            path: `/d/${word}`,
            startTime: 1e12 + ((n * 7919) % 1000),
          };
        }),
      );
    const deletion = await deleteEntries(log.db, { filter: { search: "secret" } });
    await log.upkeep.cleanUp();
    expect(await storedText(log)).toContain("secret");

    const { delay, task } = log.timers.get("log-clean-up");
    expect(delay).toBeLessThanOrEqual(UNDO_MS);
    skipAhead(UNDO_MS);
    await task();
    expect((await storedText(log)).match(/secret/g)).toBeNull();
    expect(await undoDeletion(log.db, deletion)).toBe(0);
    expect(await log.list({ search: "kept" })).toHaveLength(1800 - deletion.count);

    const { bytesWritten } = log.larder.area;
    await log.upkeep.deferred();
    expect(log.larder.area.bytesWritten).toBe(bytesWritten);
  });

  test("retention erases old entries, but none that is still paused", async () => {
    const log = await start();
    await log.add([
      { name: "ancient" },
      { name: "waiting", status: "paused" },
      { name: "recent", startTime: Date.now() - 86_000_000 },
    ]);
    await saveSettings(log.db, { retentionDays: 1 });
    await log.upkeep.cleanUp();
    expect(await log.entries()).toMatchObject([{ name: "waiting" }, { name: "recent" }]);
    expect((await storedText(log)).match(/ancient/g)).toBeNull();
  });

  test("a scratch database that a closed page left behind is removed", async () => {
    const log = await start();
    const names = ["log-scratch-1000-old", `log-scratch-${Date.now()}-in-use`];
    for (const name of names)
      await (await log.scratch.openDatabase(name)).executeSimpleSQL("CREATE TABLE t (x)");
    await log.upkeep.deferred();
    expect(await log.scratch.listDatabases()).toMatchObject([{ name: names[1] }]);
  });
});

describe("downloads that ended while Larder was away", () => {
  function away(log, id) {
    const startTime = new Date().toISOString();
    const item = { id, url: `https://a.test/${id}`, filename: `/d/${id}`, state: "complete", startTime };
    log.items.set(id, { ...item, fileSize: 1000 });
    skipAhead(5000);
  }
  /** As after an install, an update, or being enabled again. */
  function newRun(log) {
    skipAhead(1000);
    log.session = {};
    log.reload();
  }
  const names = async (log) => (await log.entries()).map(({ name }) => name);

  test("are logged once, even if a new download comes first, and not again after a deletion", async () => {
    const log = await start();
    away(log, 1);
    newRun(log);
    log.create(2);
    log.finish(2);
    await log.settle();
    await log.upkeep.deferred();
    expect(await names(log)).toEqual(["1", "2"]);

    await deleteEntries(log.db, { filter: {} });
    skipAhead(1000);
    away(log, 3);
    newRun(log);
    await log.upkeep.deferred();
    expect(await names(log)).toEqual(["3"]);
  });

  test.each(["before", "after"])("give way to a backup that is restored %s they are found", async (when) => {
    const [old, log] = [await startLog(), await start()];
    const startTime = Date.now() - 7;
    await old.add([
      { url: "https://a.test/1", path: "/d/1", startTime, endTime: startTime + 50, size: 1000, duration: 50 },
    ]);
    const file = await old.storage.exportDatabase(LOG_DATABASE);
    away(log, 1);
    newRun(log);
    if (when === "after") await log.upkeep.deferred();
    await importLog(log.db, log.scratch, file, { restoreSettings: true });
    await log.upkeep.deferred();
    expect(await log.list({ search: "a.test" })).toMatchObject([
      { startTime, speed: 20_000, foundLate: null },
    ]);
  });
});

test.each([
  ["a page in place of a file", {}, "failed"],
  ["a page, for a file of unknown type", { mime: null }, "failed"],
  ["a page, after a failure", { status: "failed", mime: "text/html" }, "failed"],
  ["a page, after a cancel", { name: "get", status: "canceled" }, "failed"],
  ["a page, for a rare extension", { name: "a.gguf", status: "failed", error: "server" }, "failed"],
  ["a page that a script makes", { name: "a.php", status: "failed", error: "server" }, "finished"],
  ["a page that was one before", { name: "a.html", mime: "text/html" }, "finished"],
  ["a file that the server always called a page", { mime: "text/html" }, "finished"],
  ["a file of the same size as before", { size: 1000 }, "finished"],
  ["a page, where nothing tells what it was", { name: "get", mime: null }, "finished"],
])("Download again that brings %s", async (_, facts, status) => {
  const log = await start();
  const again = {
    url: "https://a.test/1",
    name: "a.pdf",
    mime: "application/pdf",
    size: 5,
    status: "finished",
  };
  await log.upkeep.downloadAgain({ again: { ...again, ...facts } });
  await log.settle();
  log.reload();
  log.change(1, { state: "complete", fileSize: 1000, mime: "text/html" });
  await log.settle();
  expect(await log.entries()).toMatchObject([{ status }]);
});

test("a finished download stays in Firefox's list until the log has stored it", async () => {
  const log = await start();
  await saveSettings(log.db, { clearFinished: true });
  log.create(1);
  await log.settle();
  const { area } = log.larder;
  const set = vi.spyOn(area, "set").mockRejectedValue(new Error("disk full"));
  log.finish(1);
  await log.settle();
  expect(log.items.size).toBe(1);
  set.mockRestore();
  await log.timers.get("log-retry").task();
  expect(log.items.size).toBe(0);
  expect(await log.entries()).toMatchObject([{ status: "finished" }]);
});

test.each(["logged", "never logged"])(
  "a file that a %s download has replaced counts as gone",
  async (kind) => {
    const log = await start();
    await saveSettings(log.db, { neverLog: kind === "logged" ? [] : ["b.test"] });
    for (const id of [1, 2]) {
      log.create(id);
      log.finish(id);
    }
    await log.settle();
    skipAhead(1000);
    log.create(3, { url: "https://b.test/", filename: "/d/1" });
    log.finish(3);
    await log.settle();
    const states = (await log.entries()).map(({ fileState }) => fileState);
    expect(states).toEqual(kind === "logged" ? ["missing", null, null] : ["missing", null]);
  },
);

describe("the source page of Download again", () => {
  const again = { url: "https://cdn.test/1", name: "a.pdf", page: "https://bank.test/secret" };

  test("keeps it out of the log, and in Firefox's list, if its site is never logged", async () => {
    const log = await start();
    await saveSettings(log.db, { neverLog: ["bank.test"], clearFinished: true });
    await log.upkeep.downloadAgain({ again });
    for (const state of ["interrupted", "in_progress", "complete"]) {
      await log.settle();
      log.reload();
      log.change(1, { state });
    }
    await log.settle();
    expect([await log.entries(), log.items.size]).toEqual([[], 1]);
  });

  test("is erased with its entry", async () => {
    const log = await start();
    await log.upkeep.downloadAgain({ again });
    await log.settle();
    log.finish(1);
    await log.settle();
    expect(await log.entries()).toMatchObject([{ page: again.page }]);
    await deleteEntries(log.db, { filter: {} });
    skipAhead(UNDO_MS);
    await log.upkeep.cleanUp();
    expect((await storedText(log)).match(/secret/g)).toBeNull();
  });
});
