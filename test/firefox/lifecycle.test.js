// The background page's idle timeout is two seconds here, so that unloading is part of every test.
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { launch, serve, until } from "../support/firefox/index.js";

const IDLE_MS = 2000;

let firefox, background, guest, server;
beforeAll(async () => {
  firefox = await launch({ prefs: { "extensions.background.idle.timeout": IDLE_MS } });
  ({ background } = firefox.larder);
  // The work deferred from launch would load the page in the middle of a test.
  const nextAlarm = async () =>
    Math.min(...(await browser.alarms.getAll()).map((alarm) => alarm.scheduledTime - Date.now()));
  await until(() => background.run(nextAlarm).then((ms) => ms > 60_000 && ms < Infinity));
  server = await serve({ "/": "<!doctype html><title>A page</title>" });
  guest = await firefox.installGuest();
  await guest.run(async ({ connect, state }) => {
    state.storage = connect();
    state.db = await state.storage.openDatabase("test");
    await state.db.executeSimpleSQL(
      "CREATE TABLE parent (id INTEGER PRIMARY KEY); CREATE TABLE child (id REFERENCES parent)",
    );
  });
});
afterAll(async () => {
  await firefox?.close();
  await server?.close();
});

const query = (sql, on = "db") =>
  guest.run(({ state }, sql, on) => state[on].query(sql).then(({ rows }) => rows), sql, on);
const outlastIdleTimeout = () => new Promise((resolve) => setTimeout(resolve, IDLE_MS * 2));

function watchParents({ connect, state }) {
  state.seen = [];
  return connect()
    .openDatabase("test")
    .then(
      (db) =>
        new Promise((resolve) =>
          db.watch("SELECT count(*) AS n FROM parent", [], ([{ n }]) => resolve(state.seen.push(n))),
        ),
    );
}

it("unloads when idle, and pragmas, statements and watches outlast that", async () => {
  await guest.run(watchParents);
  await guest.run(async ({ state }) => {
    await state.db.executeSimpleSQL("PRAGMA foreign_keys=ON");
    state.insert = await state.db.createStatement("INSERT INTO parent DEFAULT VALUES");
  });
  await background.waitForUnload();
  await outlastIdleTimeout();
  expect(await background.isRunning()).toBe(false);
  await expect(query("INSERT INTO child VALUES (99)")).rejects.toMatchObject({ result: 19 });
  await guest.run(({ state }) => state.insert.execute());
  await expect.poll(() => guest.run(({ state }) => state.seen)).toEqual([0, 1]);
});

it("keeps a content script's watch going too", async () => {
  const script = await guest.openContentScript(server.url("/"));
  await script.run(watchParents);
  await background.unload();
  await query("INSERT INTO parent DEFAULT VALUES");
  await expect.poll(() => script.run(({ state }) => state.seen)).toEqual([1, 2]);
  await script.close();
});

describe("the page stays awake for", () => {
  it.each([
    [
      "an open transaction",
      "BEGIN; INSERT INTO parent VALUES (50)",
      "SELECT max(id) AS x FROM parent",
      "ROLLBACK",
    ],
    ["a temporary table", "CREATE TEMP TABLE t AS SELECT 50 AS x", "SELECT x FROM t", "DROP TABLE t"],
  ])("%s", async (_, begin, read, end) => {
    await guest.run(({ state }, sql) => state.db.executeSimpleSQL(sql), begin);
    await outlastIdleTimeout();
    expect(await query(read)).toEqual([{ x: 50 }]);
    await query(end);
    await background.waitForUnload();
  });

  it("a memory database", async () => {
    await guest.run(
      async ({ state }) => void (state.memory = await state.storage.openSpecialDatabase("memory")),
    );
    await query("CREATE TABLE t AS SELECT 50 AS x", "memory");
    await outlastIdleTimeout();
    expect(await query("SELECT x FROM t", "memory")).toEqual([{ x: 50 }]);
    await guest.run(({ state }) => state.memory.close());
  });

  it("a long statement, until its time limit", async () => {
    await guest.run(
      async ({ state }, timeout) => void (state.slow = await state.storage.openDatabase("test", { timeout })),
      IDLE_MS * 2,
    );
    const endless = "WITH RECURSIVE n AS (SELECT 1 UNION ALL SELECT 1 FROM n) SELECT count(*) FROM n";
    await expect(query(endless, "slow")).rejects.toThrow(/time limit of 4000 ms/);
  });

  it("a relaxed commit on slow storage", async () => {
    await guest.run(async ({ state }) => {
      state.relaxed = await state.storage.openDatabase("test", { durability: "relaxed" });
    });
    await background.run((delay) => {
      const { set } = browser.storage.local;
      browser.storage.local.set = (items) =>
        new Promise((resolve) => setTimeout(resolve, delay)).then(() => set(items));
    }, IDLE_MS * 2);
    await query("INSERT INTO parent VALUES (60)", "relaxed");
    await background.waitForUnload();
    expect(await query("SELECT max(id) AS x FROM parent", "relaxed")).toEqual([{ x: 60 }]);
  });
});

it("gives an error for what a forced unload takes", async () => {
  await guest.run(({ state }) => state.db.executeSimpleSQL("BEGIN; INSERT INTO parent VALUES (70)"));
  await background.unload();
  await expect(query("INSERT INTO parent VALUES (71)")).rejects.toThrow(/rolled back/);
  await query("ROLLBACK");
  expect(await query("SELECT max(id) AS x FROM parent")).toEqual([{ x: 60 }]);
});

it("runs no write twice, and hangs no call, when the page unloads among them", async () => {
  const writing = guest.run(async ({ state }) => {
    const outcomes = { done: [], unknown: [] };
    await state.db.query("CREATE TABLE once (n)");
    for (let n = 0; n < 5000 && !state.enough; n++) {
      await state.db.query("INSERT INTO once VALUES (?)", [n]).then(
        () => outcomes.done.push(n),
        (error) => (error.kind === "outcome-unknown" ? outcomes.unknown.push(n) : Promise.reject(error)),
      );
      await new Promise((resolve) => setTimeout(resolve, 4));
    }
    return outcomes;
  });
  for (let i = 0; i < 5; i++) {
    await new Promise((resolve) => setTimeout(resolve, 400));
    await background.unload();
  }
  await guest.run(({ state }) => void (state.enough = true));
  const { done, unknown } = await writing;
  const stored = (await query("SELECT n FROM once")).map(({ n }) => n);
  expect(done.length).toBeGreaterThan(0);
  expect(stored.filter((n) => !unknown.includes(n))).toEqual(done);
  expect(new Set(stored).size).toBe(stored.length);
});

it("rolls back at once when a page closes in a transaction", async () => {
  const page = await guest.openPage();
  await page.run(async ({ connect }) =>
    (await connect().openDatabase("test")).executeSimpleSQL("BEGIN; DELETE FROM parent"),
  );
  await page.close();
  await query("INSERT INTO parent VALUES (80)");
  expect(await query("SELECT count(*) AS n FROM parent")).toEqual([{ n: 4 }]);
});

it("shows a notification and a badge when a write fails, and recovers on reopening", async () => {
  await query("SELECT 1");
  await background.run(() => {
    const { set } = browser.storage.local;
    browser.storage.local.set = (items) => {
      if (!Object.keys(items).some((key) => key.startsWith("db/"))) return set(items);
      browser.storage.local.set = set;
      return Promise.reject(new Error("An unexpected error occurred"));
    };
    const { create } = browser.notifications;
    globalThis.notified = new Promise((resolve) => {
      browser.notifications.create = (id, options) =>
        create(id, options).then(() => resolve(options.message));
    });
  });
  await expect(query("INSERT INTO parent VALUES (90)")).rejects.toMatchObject({ result: 10 });
  expect(await background.run(() => globalThis.notified)).toContain(`“test” of ${guest.id}`);
  await expect.poll(() => background.run(() => browser.action.getBadgeText({}))).toBe("!");
  await guest.run(async ({ state }) => void (state.db = await state.storage.openDatabase("test")));
  expect(await query("SELECT max(id) AS x FROM parent")).toEqual([{ x: 80 }]);
});

it("says so when Larder is disabled, and works again once it is enabled", async () => {
  await firefox.larder.disable();
  await expect(query("SELECT 1")).rejects.toMatchObject({
    result: 10,
    message: expect.stringMatching(/disabled/),
  });
  await firefox.larder.enable();
  await expect.poll(() => query("SELECT max(id) AS x FROM parent")).toEqual([{ x: 80 }]);
});
