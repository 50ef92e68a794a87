// A write is answered when it is stored, or else its caller hears of the loss, once.
import { describe, expect, it } from "vitest";
import {
  add,
  all,
  bindingArray,
  column,
  execute,
  holdStorage,
  outcome,
  outcomes,
} from "../../support/node/scene.js";
import { restart, roundTrips, scene, until } from "../../support/node/scene.js";

describe.each([[[1_000_000, 300_000, 1]], [[1, 300_000, 2]], [[1, 300_000, 2, 400_000, 3]]])(
  "commits of %j bytes behind a slow write to storage",
  (sizes) => {
    it.each([
      ["relaxed", "flush"],
      ["relaxed", "close"],
      ["strict", "close"],
    ])("are stored when a %s %s() resolves", async (durability, end) => {
      const { larder, a, b } = await scene({ durability });
      const release = holdStorage(larder);
      const writes = [];
      for (const size of sizes) {
        writes.push(add(a, new Uint8Array(size)));
        await until(async () => expect(await column(b, "SELECT count(*) FROM t")).toEqual([writes.length]));
        await roundTrips(b);
      }
      release();
      await Promise.all(writes);
      await roundTrips(b);
      await a[end]();
      await restart(larder);
      expect(await column(b, "SELECT length(x) FROM t ORDER BY rowid")).toEqual(sizes);
    });
  },
);

describe("a strict write that changes nothing", () => {
  const UNSTORED = `BEGIN; INSERT INTO t VALUES (1); CREATE TABLE u (y); CREATE INDEX i ON u (y);
    CREATE VIEW v AS SELECT 1; PRAGMA user_version = 1; COMMIT`;
  const bySql = (sql) => [sql, ({ b }) => b.executeSimpleSQL(sql)];

  it.each([
    ...[
      "UPDATE t SET x = 1",
      "DELETE FROM t WHERE x = 2",
      "INSERT OR IGNORE INTO t VALUES (1)",
      "INSERT INTO t VALUES (1) ON CONFLICT DO NOTHING",
      "CREATE TABLE IF NOT EXISTS u (y)",
      "CREATE INDEX IF NOT EXISTS i ON u (y)",
      "CREATE VIEW IF NOT EXISTS v AS SELECT 1",
      "DROP TABLE IF EXISTS missing",
      "DROP INDEX IF EXISTS missing",
      "PRAGMA user_version = 1",
      "BEGIN IMMEDIATE; COMMIT",
      "SAVEPOINT s; UPDATE t SET x = 1; RELEASE s",
    ].map(bySql),
    ["an empty transaction()", ({ b }) => b.transaction(() => {})],
    ["a migration that is up to date", ({ b }) => b.migrate(["CREATE TABLE u (y)"])],
    ["a stream", ({ b }) => b.stream("UPDATE t SET x = 1 RETURNING x").next()],
    ["a statement list", ({ b }) => execute(b, ["UPDATE t SET x = 1", "SELECT 1"])],
    [
      "one message",
      ({ larder }) =>
        larder.message({ v: 1, type: "executeAsync", database: "test", sql: "UPDATE t SET x = 1" }),
    ],
  ])("is answered once what it saw is stored: %s", async (_, write) => {
    const made = await scene({ durability: "relaxed" });
    const release = holdStorage(made.larder);
    await made.a.executeSimpleSQL(UNSTORED);
    let answered = false;
    const written = write(made).then(() => (answered = true));
    await roundTrips(made.a);
    expect(answered).toBe(false);
    release();
    await written;
    await restart(made.larder);
    expect(await all(made.b)).toEqual([1]);
  });
});

describe("lost relaxed commits", () => {
  it.each([
    ["flush", (db) => db.flush()],
    ["a read", all],
    ["a write", (db) => add(db, 1)],
    ["a stream", (db) => db.stream("SELECT 1").next()],
    ["a binding array", (db) => execute(db, [bindingArray(db, [1, 2])])],
    ["createStatement", (db) => db.createStatement("SELECT 1")],
    ["transaction", (db) => db.transaction((tx) => add(tx, 1))],
    ["migrate", (db) => db.migrate(["INSERT INTO t VALUES (1)"])],
    ["clone", (db) => db.clone()],
  ])("are told once, to %s", async (_, call) => {
    const { larder, a } = await scene({ durability: "relaxed" });
    holdStorage(larder);
    await add(a, "answered");
    await restart(larder);
    await expect(call(a)).rejects.toMatchObject({ result: 10, message: expect.stringMatching(/relaxed/) });
    expect(await all(a)).toEqual([]);
  });

  it("are told to the caller, and not to its watch", async () => {
    const { larder, a, b } = await scene({ durability: "relaxed" });
    const errors = [];
    let seen;
    a.watch("SELECT x FROM t", [], (rows) => (seen = rows), { onError: (error) => errors.push(error) });
    await until(() => expect(seen).toEqual([]));
    holdStorage(larder);
    await add(a, "answered");
    await restart(larder);
    await add(b, "other");
    // A watch tries again a second after a crash.
    await until(() => expect(seen).toEqual([{ x: "other" }]));
    await expect(a.flush()).rejects.toMatchObject({ result: 10, message: expect.stringMatching(/relaxed/) });
    expect(await all(a)).toEqual(["other"]);
    expect(errors).toEqual([]);
  });

  it("are told to close(), which still closes", async () => {
    const { larder, a } = await scene({ durability: "relaxed" });
    holdStorage(larder);
    await add(a, "answered");
    await restart(larder);
    await expect(a.close()).rejects.toThrow(/relaxed/);
    expect(await outcomes([a.close(), all(a)])).toEqual(["ok", 21]);
  });

  it.each([
    ["transaction()", (db, work) => db.transaction(work)],
    ["a nested transaction()", (db, work) => db.transaction((tx) => tx.transaction(work))],
  ])("are told once after a restart inside %s", async (_, start) => {
    const { larder, a } = await scene({ durability: "relaxed" });
    holdStorage(larder);
    await add(a, "answered");
    const work = (tx) => Promise.all([add(tx, 2), restart(larder)]);
    expect(await outcome(start(a, work))).toBe(10);
    await expect(all(a)).rejects.toThrow(/relaxed/);
    expect(await all(a)).toEqual([]);
  });

  it("are not told when flush() had stored them", async () => {
    const { larder, a } = await scene({ durability: "relaxed" });
    await add(a, 1);
    await a.flush();
    await restart(larder);
    expect(await all(a)).toEqual([1]);
  });
});
