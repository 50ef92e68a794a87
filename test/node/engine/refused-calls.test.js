// A call that is refused, or dropped because its caller has gone, has no effect.
import { describe, expect, it } from "vitest";
import { add, all, column, execute, outcome, restart, roundTrips, scene } from "../../support/node/scene.js";

describe.each([
  ["PRAGMA foreign_keys = ON", "PRAGMA foreign_keys", 0],
  ["PRAGMA query_only = ON", "PRAGMA query_only", 0],
  ["PRAGMA case_sensitive_like = ON", "SELECT 'a' LIKE 'A'", 1],
  ["PRAGMA user_version = 7", "PRAGMA user_version", 0],
  ["CREATE TABLE temp.u (x)", "SELECT count(*) FROM sqlite_temp_master", 0],
  ["INSERT INTO t VALUES (1)", "SELECT count(*) FROM t", 0],
])("%s", (sql, probe, unchanged) => {
  it("has no effect when it is refused, or only compiled", async () => {
    const { larder, a } = await scene();
    const calls = [
      [21, () => a.query(`${sql}; SELECT 1`)],
      [21, () => a.query(`SELECT 1; ${sql}`)],
      [21, () => a.stream(`${sql}; SELECT 1`).next()],
      [21, () => a.createStatement(`${sql}; SELECT 1`)],
      [21, () => execute(a, [`${sql}; SELECT 1`])],
      [21, () => new Promise((resolve, onError) => a.watch(sql, [], resolve, { onError }))],
      [25, () => a.query(sql, [1])],
      [25, () => a.query(sql, { missing: 1 })],
      [1, () => a.executeSimpleSQL(`${sql} ) nonsense`)],
      [1, () => a.executeSimpleSQL(`${sql}; SELECT '\0'`)],
      [1, () => execute(a, ["SELECT * FROM missing", sql])],
      [9, () => a.query(sql, [], { signal: AbortSignal.abort() })],
      ["ok", () => a.createStatement(sql)],
    ];
    for (const [expected, call] of calls)
      expect([await outcome(call()), ...(await column(a, probe))], `${call}`).toEqual([expected, unchanged]);
    await restart(larder, "unload");
    expect(await column(a, probe)).toEqual([unchanged]);
  });
});

it.each([
  ["PRAGMA foreign_keys = ON", "PRAGMA foreign_keys"],
  ["CREATE TABLE temp.u (x)", "SELECT count(*) FROM sqlite_temp_master"],
  ["CREATE VIEW temp.u AS SELECT 1", "SELECT count(*) FROM sqlite_temp_master"],
  ["CREATE VIRTUAL TABLE temp.u USING fts4(x)", "SELECT count(*) FROM sqlite_temp_master"],
  ["CREATE TRIGGER temp.g AFTER INSERT ON t BEGIN SELECT 1; END", "SELECT count(*) FROM sqlite_temp_master"],
  ["ATTACH ':memory:' AS other", "SELECT count(*) FROM pragma_database_list WHERE name = 'other'"],
  ["BEGIN IMMEDIATE", "SELECT 0"],
  ["SAVEPOINT s", "SELECT 0"],
])("one message cannot leave %s to the next", async (sql, probe) => {
  const { larder, b } = await scene();
  const ask = (sql) => larder.message({ v: 1, type: "executeAsync", database: "test", sql });
  expect(await ask(sql)).toMatchObject({ reason: 2, error: { result: 21 } });
  expect(Object.values((await ask(probe)).rows[0])).toEqual([0]);
  await ask("INSERT INTO t VALUES (1)");
  expect(await all(b)).toEqual([1]);
});

describe("a caller that vanishes", () => {
  it.each([
    ["an import", ({ popup, empty }) => popup.importDatabase("test", empty)],
    ["a write", ({ db }) => db.query("DELETE FROM t")],
    ["a transaction()", ({ db }) => db.transaction((tx) => tx.query("DELETE FROM t"))],
    ["a migration", ({ db }) => db.migrate(["DROP TABLE t"])],
  ])("drops %s that was waiting", async (_, call) => {
    const { larder, storage, a, b } = await scene();
    const empty = await storage.exportDatabase("test");
    const popup = larder.connect();
    const db = await popup.openDatabase("test");
    await a.executeSimpleSQL("BEGIN; INSERT INTO t VALUES (1)");
    void outcome(call({ popup, db, empty }));
    for (let i = 0; i < 3; i++) await roundTrips(b);
    popup.vanish();
    await roundTrips(b);
    await a.query("COMMIT");
    await add(b, 2);
    await roundTrips(b);
    expect(await all(b)).toEqual([1, 2]);
    expect((await storage.listDatabases()).map(({ name }) => name)).toEqual(["test"]);
  });
});
