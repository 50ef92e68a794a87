// Each limit of docs/guarantees.md at its edge: the last that works, and the first that does not.
import { afterEach, describe, expect, it, vi } from "vitest";
import { GUEST, rawCaller, TestLarder } from "../../support/node.js";
import { ENGINE } from "../../support/node/engine.js";
import { openLog } from "../../../src/log/schema.ts";
import { LOG_OWNER } from "../../../src/shared/protocol.ts";

const KiB = 1 << 10;
const MiB = 1 << 20;
const COUNTING = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT i FROM n";
const PATIENT = { timeout: 30_000, interval: 10 };

let larder, storage, db;
async function start(limits) {
  larder = new TestLarder({ limits });
  storage = larder.connect();
  db = await storage.openDatabase("test");
  await db.query("CREATE TABLE t (x, y)");
}
afterEach(() => larder.crash());

const codeOf = (promise) =>
  promise.then(
    () => 0,
    (error) => error.result,
  );
const count = async () => (await db.query("SELECT count(*) AS n FROM t")).rows[0].n;
const names = async () => (await storage.listDatabases()).map(({ name }) => name);

/** Every way to run one statement. Each gives the `x` of its first row. */
const FORMS = {
  query: async (sql, params) => (await db.query(sql, params)).rows[0]?.x,
  async stream(sql, params) {
    for await (const { x } of db.stream(sql, params)) return x;
  },
  async stepping(sql, params = []) {
    const statement = await db.createStatement(sql);
    try {
      params.forEach((value, i) => statement.bindByIndex(i, value));
      return (await statement.executeStep()) ? statement.row.x : undefined;
    } finally {
      statement.finalize();
    }
  },
  array: (sql, params = []) =>
    new Promise((resolve, handleError) => {
      const statement = db.createAsyncStatement(sql);
      const array = statement.newBindingParamsArray();
      const set = array.newBindingParams();
      params.forEach((value, i) => set.bindByIndex(i, value));
      array.addParams(set);
      statement.bindParameters(array);
      let x;
      statement.executeAsync({
        handleResult: (rows) => (x ??= rows.getNextRow().getResultByName("x")),
        handleError,
        handleCompletion: () => resolve(x),
      });
    }),
  async message(sql, params) {
    const answer = await larder.message({ v: 1, type: "executeAsync", database: "test", sql, params });
    return answer.error ? Promise.reject(answer.error) : answer.rows[0]?.x;
  },
};

describe("SQL text", () => {
  it("may be 32 MiB of UTF-8, and no byte more", { tags: ["heavy"] }, async () => {
    await start();
    const longest = `INSERT INTO t VALUES (1, 2) --${"é".repeat(16 * MiB - 15)}`;
    expect(Buffer.byteLength(longest)).toBe(32 * MiB);
    for (const run of [FORMS.query, (sql) => db.executeSimpleSQL(sql)])
      expect([await codeOf(run(`${longest}x`)), await codeOf(run(longest))]).toEqual([18, 0]);
    expect(await count()).toBe(2);
  });

  it("may end in 24 MB of comment lines", async () => {
    await start();
    expect(await FORMS.query(`SELECT 1 AS x;${"-- comment\n".repeat(2_200_000)}`)).toBe(1);
  });

  it.each([
    ["leading comment lines", `${"--é\n".repeat(200_000)}SELECT 1 AS x`],
    ["block comments", `${"/**/".repeat(200_000)}SELECT 1 AS x; /*${"*é".repeat(200_000)}`],
    ["semicolons", `${";".repeat(200_000)}SELECT 1 AS x${";".repeat(200_000)}`],
  ])("may have any number of %s, on the download log too", async (_, sql) => {
    await start();
    await openLog(larder.connectAs(LOG_OWNER));
    await larder.setPolicy(GUEST, { log: "granted" });
    for (const run of Object.values(FORMS)) expect(await run(sql)).toBe(1);
    const log = await storage.openDownloadLog();
    await log.executeSimpleSQL(sql);
    expect((await log.query(sql)).rows).toEqual([{ x: 1 }]);
  });
});

describe("values", () => {
  const largest = "x".repeat(62 * MiB) + "é".repeat(MiB);

  it(
    "are stored up to 64 MiB of UTF-8, in a row of 64 KiB more, and read back in every way",
    { tags: ["heavy"] },
    async () => {
      await start();
      const insert = "INSERT INTO t VALUES (?, zeroblob(?))";
      // The row's header takes eight bytes.
      await db.query(insert, [largest, 64 * KiB - 8]);
      const refused = [
        db.query(insert, [`${largest}x`, 0]),
        db.query("INSERT INTO t VALUES (zeroblob(?), zeroblob(?))", [64 * MiB, 64 * KiB - 7]),
        db.query("SELECT zeroblob(?)", [64 * MiB + 64 * KiB + 1]),
      ];
      expect(await Promise.all(refused.map(codeOf))).toEqual([18, 18, 18]);
      larder.unload();
      for (const form of ["query", "stream", "stepping"])
        expect((await FORMS[form]("SELECT x, y FROM t")) === largest, form).toBe(true);
      expect(await count()).toBe(1);
    },
  );

  it("of one call may be 128 MiB, with text counted in UTF-8", { tags: ["heavy"] }, async () => {
    await start();
    const sql = "SELECT length(?) + length(?) + length(?) AS x";
    const bytes = new Uint8Array(64 * MiB);
    // Four bytes for the call, and five for each value.
    const params = (text) => [bytes, bytes.subarray(19 + 1000), text];
    expect(await FORMS.query(sql, params("é".repeat(500)))).toBe(128 * MiB - 19 - 500);
    expect(await codeOf(FORMS.query(sql, params(`${"é".repeat(500)}x`)))).toBe(18);
  });

  it("of one result may be 128 MiB", { tags: ["heavy"] }, async () => {
    await start();
    const sql = "SELECT zeroblob(?) UNION ALL SELECT zeroblob(?)";
    expect((await db.query(sql, [64 * MiB, 64 * MiB - 18])).rows).toHaveLength(2);
    expect(await codeOf(db.query(sql, [64 * MiB, 64 * MiB - 17]))).toBe(18);
  });

  it("of one row may be no more, even in a stream", async () => {
    await start();
    await db.executeSimpleSQL("BEGIN; INSERT INTO t VALUES (1, 2)");
    const wide = `SELECT ${Array(1000).fill("?1")}`;
    expect(await codeOf(FORMS.stream(wide, [new Uint8Array(8 * MiB)]))).toBe(18);
    expect([db.transactionInProgress, await count()]).toEqual([true, 1]);
  });
});

describe("names", () => {
  it.each([
    ["x".repeat(255), `${"x".repeat(253)}-1`],
    [`${"x".repeat(248)}.sqlite`, `${"x".repeat(246)}-1.sqlite`],
    [`a.${"x".repeat(253)}`, `a.${"x".repeat(251)}-1`],
    [`${"😀".repeat(127)}x`, `${"😀".repeat(126)}-1`],
  ])("of 255 units have backups whose unique names fit (%#)", async (name, copy) => {
    await start();
    await (await storage.openDatabase(name)).query("CREATE TABLE kept (x)");
    expect(await storage.backupDatabaseFile(name, name)).toBe(copy);
    expect(await storage.backupDatabaseFile(name, name)).toBe(copy.replace("-1", "-2"));
    expect(await (await storage.openDatabase(copy)).tableExists("kept")).toBe(true);
    expect(await codeOf(storage.backupDatabaseFile(name, `${name}x`))).toBe(21);
  });

  it("that grow when normalized are listed in a spelling that opens", async () => {
    await start();
    const name = "\u0958".repeat(255);
    await storage.openDatabase(name);
    expect(await names()).toEqual(["test", name]);
    expect(await codeOf(storage.exportDatabase(name))).toBe(0);
  });
});

it("lets the last database be replaced, and one be made once another is deleted", async () => {
  await start({ databases: 2 });
  const file = await storage.exportDatabase("test");
  await storage.importDatabase("second", file);
  const calls = [storage.openDatabase("third"), storage.importDatabase("third", file)];
  expect(await Promise.all(calls.map(codeOf))).toEqual([13, 13]);
  await storage.importDatabase("second", file);
  await storage.deleteDatabase("second");
  await storage.openDatabase("third");
  expect(await names()).toEqual(["test", "third"]);
});

it("lets files fill the quota to the byte", async () => {
  await start();
  const [{ size }] = await storage.listDatabases();
  await larder.setPolicy(GUEST, { quota: 2 * size - 1 });
  expect(await codeOf(storage.backupDatabaseFile("test", "copy"))).toBe(13);
  await larder.setPolicy(GUEST, { quota: 2 * size });
  await storage.backupDatabaseFile("test", "copy");
  await db.query("INSERT INTO t VALUES (1, 2)");
  expect([await codeOf(db.query("CREATE TABLE u (x)")), await count()]).toEqual([13, 1]);
});

describe("unfinished streams", () => {
  it("are counted with stepped statements, and the refusal of one spares the others", async () => {
    await start({ cursorsPerConnection: 2 });
    const stream = db.stream(COUNTING);
    await stream.next();
    const statement = await db.createStatement(COUNTING);
    await statement.executeStep();
    expect([await codeOf(FORMS.stream(COUNTING)), await codeOf(FORMS.stepping(COUNTING))]).toEqual([5, 5]);
    statement.reset();
    expect(await FORMS.stream("SELECT 1 AS x")).toBe(1);
    for (let i = 2; i < 10_000; i++) await stream.next();
    expect((await stream.next()).value).toEqual({ i: 10_000 });
  });

  it("end with error 10 when their connection is left idle", async () => {
    await start({ idleCursorMs: 50, cursorsPerConnection: 1 });
    const stream = db.stream(`${COUNTING} LIMIT 1000000`);
    await stream.next();
    await expect.poll(() => codeOf(FORMS.stream("SELECT 1")), { ...PATIENT, interval: 200 }).toBe(0);
    const drain = async () => {
      while (!(await stream.next()).done);
    };
    expect([await codeOf(drain()), await count()]).toEqual([10, 0]);
  });
});

describe("waiting calls", () => {
  async function blockWriters() {
    const other = await storage.openDatabase("test");
    await other.query("BEGIN IMMEDIATE");
    return () => other.query("COMMIT");
  }
  const insert = (size) => codeOf(db.query("INSERT INTO t VALUES (?, 0)", [new Uint8Array(size)]));

  /** Sends the first byte of a script of `size` bytes. Gives a function that sends the rest. */
  async function halfSend(size) {
    const port = larder.port();
    const send = rawCaller(port);
    await send({ id: 1, connection: 1, op: "open", target: { name: "test" }, settings: {} });
    const spaces = (length) => new Uint8Array(length).fill(32);
    port.postMessage({ v: 1, part: spaces(1), of: size });
    await storage.listDatabases();
    const call = { id: 2, connection: 1, op: "script", sql: "", data: [0, size] };
    return { port, finish: async () => (await send(call, spaces(size - 1))).error?.result ?? 0 };
  }

  it("are taken up to their number, and a COMMIT gets through beyond it", async () => {
    await start({ queuedCalls: 3 });
    const unblock = await blockWriters();
    const calls = [1, 2, 3, 4].map(insert);
    await unblock();
    expect([await Promise.all(calls), await count()]).toEqual([[0, 0, 0, 5], 3]);
  });

  it("leave less room for a half-received batch", async () => {
    await start({ queuedBytes: 100 * KiB });
    const unblock = await blockWriters();
    const waiting = insert(60 * KiB);
    expect(await (await halfSend(41 * KiB)).finish()).toBe(5);
    expect(await (await halfSend(39 * KiB)).finish()).toBe(0);
    await unblock();
    expect(await waiting).toBe(0);
  });

  it("have less room beside a half-received batch, until its port closes", async () => {
    await start({ queuedBytes: 100 * KiB });
    const { port } = await halfSend(60 * KiB);
    expect([await insert(41 * KiB), await insert(39 * KiB)]).toEqual([5, 0]);
    port.disconnect();
    await storage.listDatabases();
    expect([await insert(99 * KiB), await count()]).toEqual([0, 2]);
  });

  it("in the one-message form are taken up to their number", async () => {
    await start({ unreadMessages: 20 });
    const calls = Array.from({ length: 21 }, () => codeOf(FORMS.message("INSERT INTO t VALUES (1, 2)")));
    expect([await Promise.all(calls), await count()]).toEqual([[...Array(20).fill(0), 5], 20]);
  });
});

// SQLite takes quadratic time to compile named parameters, so the cost stays linear only while it compiles once.
it("compiles a statement with 2,000 named parameters once, however often it runs", async () => {
  await start();
  const params = Object.fromEntries(Array.from({ length: 2000 }, (_, i) => [`name${i}`, i]));
  const sql = `INSERT INTO t (x) VALUES ${Object.keys(params).map((name) => `(:${name})`)}`;
  const statement = await db.createStatement(sql);
  await db.query(sql, params);
  const prepare = vi.spyOn((await larder.workerOf().engine.runtime(ENGINE)).sqlite.c, "_sqlite3_prepare_v2");
  await db.query(sql, params);
  Object.assign(statement.params, params);
  await statement.execute();
  await FORMS.array(sql, Object.values(params));
  expect(prepare).not.toHaveBeenCalled();
  expect(await count()).toBe(8000);
  expect(prepare).toHaveBeenCalled();
});
