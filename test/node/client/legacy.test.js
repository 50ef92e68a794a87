// What cannot be compared with today's mozStorage: members that Firefox has dropped, and Larder's own promises.
import { inspect } from "node:util";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import "../../../src/client/index";
import { Barrier } from "../../../src/shared/barrier";
import { TestLarder } from "../../support/node.js";

const count = (limit) => `WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n LIMIT ${limit})`;

let larder, storage, db, sent;
beforeEach(async () => {
  larder = new TestLarder();
  const open = larder.port.bind(larder);
  larder.port = (...args) => {
    const port = open(...args);
    sent = vi.spyOn(port, "postMessage");
    return port;
  };
  storage = larder.connect();
  db = await storage.openDatabase("main");
  await db.executeSimpleSQL("CREATE TABLE t (v UNIQUE); INSERT INTO t VALUES (1), (2)");
});
afterEach(() => {
  larder.crash();
  vi.restoreAllMocks();
});

const values = async (on = db) => (await on.query("SELECT v FROM t ORDER BY v")).rows.map(({ v }) => v);

/** `pending` is what `start` returned, and `done` gives everything that the callback heard. */
function record(start) {
  const log = [];
  let resolve;
  const done = new Promise((settle) => (resolve = settle));
  const pending = start({
    handleResult: (results) => log.push(...[...results].map((row) => row.getResultByIndex(0))),
    handleError: (error) => log.push(`error ${error.result}`),
    handleCompletion: (reason) => (log.push(`completion ${reason}`), resolve(log)),
  });
  return { pending, done };
}
const run = (statement) => record((callback) => statement.executeAsync(callback));

test.each([
  ["bindUTF8StringParameter", ["é"], "'é'"],
  ["bindStringParameter", [5], "'5'"],
  ["bindStringParameter", [null], "NULL"],
  ["bindDoubleParameter", [2], "2.0"],
  ["bindInt32Parameter", [2 ** 31 + 0.5], "-2147483648"],
  ["bindInt64Parameter", [2 ** 40 + 0.5], "1099511627776"],
  ["bindInt64Parameter", [2n ** 63n - 1n], "9223372036854775807"],
  ["bindNullParameter", [], "NULL"],
  ["bindBlobParameter", [[1, 2, 3], 2], "X'0102'"],
  ["bindBlobParameter", [new Uint8Array([9, 1]).subarray(1)], "X'01'"],
  ["bindBlobParameter", [new Uint16Array([0x0201])], "X'0102'"],
  ["bindBlobParameter", [new DataView(new Uint8Array([1, 2]).buffer)], "X'0102'"],
  ["bindBlobParameter", [[], 0], "X''"],
])("%s binds %o as %s", async (method, args, quoted) => {
  for (const statement of [
    await db.createStatement("SELECT quote(?1)"),
    db.createAsyncStatement("SELECT quote(?1)"),
  ]) {
    statement[method](0, ...args);
    expect(await run(statement).done).toEqual([quoted, "completion 0"]);
  }
});

test("a value that cannot be bound is refused, never stored as something else", async () => {
  const statement = await db.createStatement("SELECT :a");
  for (const bind of [
    () => statement.bindStringParameter(0, undefined),
    () => statement.bindDoubleParameter(0, "x"),
    () => statement.bindInt32Parameter(0, "x"),
    () => statement.bindInt64Parameter(0, NaN),
    () => statement.bindBlobParameter(0, "text"),
    () => statement.bindBlobParameter(0, {}),
    () => statement.bindByIndex(-1, 1),
    () => statement.bindByIndex(0.5, 1),
    () => (statement.params.a = new Date(NaN)),
  ])
    expect(bind, `${bind}`).toThrow(expect.objectContaining({ result: 25 }));
  statement.params.a = 2n ** 64n;
  expect(await run(statement).done).toEqual(["error 25", "completion 2"]);
});

test("a set that lacks a value fails the array, and does not inherit the set before it", async () => {
  const statement = db.createAsyncStatement("INSERT INTO t VALUES (:a + :b)");
  const array = statement.newBindingParamsArray();
  for (const set of [{ a: 10, b: 1 }, { a: 20 }]) {
    const params = array.newBindingParams();
    for (const name in set) params.bindByName(name, set[name]);
    array.addParams(params);
  }
  statement.bindParameters(array);
  expect(await run(statement).done).toEqual(["error 25", "completion 2"]);
  expect(await values()).toEqual([1, 2]);
});

test("step resets at the end, which clears the bindings", async () => {
  const statement = await db.createStatement("SELECT v FROM t WHERE v > :least");
  statement.params.least = 1;
  expect([await statement.step(), statement.row.v, await statement.step(), statement.state]).toEqual([
    true,
    2,
    false,
    1,
  ]);
  await expect(statement.step()).rejects.toMatchObject({ result: 25 });
});

test("stepping through 50,000 rows takes a few messages", async () => {
  const statement = await db.createStatement(`${count(50_000)} SELECT i FROM n`);
  sent.mockClear();
  let sum = 0;
  while (await statement.executeStep()) sum += statement.getInt32(0);
  expect(sum).toBe(1_250_025_000);
  expect(sent.mock.calls.length).toBeGreaterThan(0);
  expect(sent.mock.calls.length).toBeLessThan(50);
});

test("a statement that is reset in the middle, over and over, leaves nothing open", async () => {
  await db.executeSimpleSQL(`${count(20_000)} INSERT INTO t SELECT i + 2 FROM n`);
  const statement = await db.createStatement("SELECT v FROM t");
  for (let i = 0; i < 300; i++) {
    expect(await statement.executeStep()).toBe(true);
    statement.reset();
  }
  await db.executeSimpleSQL("DROP TABLE t");
});

test("reset stops a step that is under way", async () => {
  const statement = await db.createStatement(`${count(-1)} SELECT count(*) FROM n`);
  const step = statement.executeStep();
  statement.reset();
  await expect(step).rejects.toMatchObject({ result: 9 });
  expect(await values()).toEqual([1, 2]);
});

test("execute and executeStep take their values when called, so they need no await between them", async () => {
  const statement = await db.createStatement("INSERT INTO t VALUES (?)");
  const calls = [3, 4].map((value) => (statement.bindByIndex(0, value), statement.execute()));
  statement.bindByIndex(0, 5);
  calls.push(statement.executeStep());
  expect(await values()).toEqual([1, 2, 3, 4, 5]);
  await Promise.all(calls);
});

test("row gains a column with its table, and may have any column name", async () => {
  const statement = await db.createStatement("SELECT * FROM t");
  await statement.executeStep();
  expect({ ...statement.row }).toEqual({ v: 1 });
  statement.reset();
  await db.executeSimpleSQL("ALTER TABLE t ADD COLUMN __proto__ DEFAULT 7");
  await statement.executeStep();
  expect(Object.entries(statement.row)).toEqual([
    ["v", 1],
    ["__proto__", 7],
  ]);
});

test("getNextTuple and iteration share the position of getNextRow", async () => {
  const results = await new Promise((handleResult) =>
    db.createAsyncStatement(`${count(4)} SELECT i FROM n`).executeAsync({ handleResult }),
  );
  const rows = [results.getNextTuple(), results.getNextRow(), ...results];
  expect(rows.map((row) => row.getInt32(0))).toEqual([1, 2, 3, 4]);
  expect(results.getNextTuple()).toBeNull();
  expect(() => rows[0].getResultByName("j")).toThrow("There is no column j");
});

test("executeAsync takes the older form with a count, and refuses what is not its statement", async () => {
  const statement = db.createAsyncStatement("SELECT :a");
  statement.params.a = 5;
  const foreign = (await db.clone()).createAsyncStatement("SELECT 1");
  expect(() => db.executeAsync([statement, foreign])).toThrow("another connection");
  expect(() => db.executeAsync(["SELECT 1"])).toThrow("array of statements");
  expect(await record((callback) => db.executeAsync([statement], 1, callback)).done).toEqual([
    5,
    "completion 0",
  ]);
});

test("a cancel that comes after the commit completes as finished, with its rows", async () => {
  const { pending, done } = run(db.createAsyncStatement("INSERT INTO t VALUES (3) RETURNING v"));
  larder.area.before = () => void pending.cancel();
  expect(await done).toEqual([3, "completion 0"]);
  expect(await values()).toEqual([1, 2, 3]);
});

test("a time limit is an error, not a cancel", async () => {
  const hasty = await storage.openDatabase("main", { timeout: 50 });
  expect(await run(hasty.createAsyncStatement(`${count(-1)} SELECT count(*) FROM n`)).done).toEqual([
    "error 9",
    "completion 2",
  ]);
});

test("an execution completes when Larder goes away, and the statement works once it is back", async () => {
  const statement = await db.createStatement("INSERT INTO t VALUES (3)");
  larder.area.before = () => ((larder.area.before = undefined), larder.crash());
  expect(await run(statement).done).toEqual(["error 10", "completion 2"]);
  expect(await run(statement).done).toEqual(["completion 0"]);
});

test("a throwing callback, and an error that nobody handles, are logged", async () => {
  const logged = vi.spyOn(console, "error").mockImplementation(() => {});
  db.createAsyncStatement("SELECT 1").executeAsync({ handleCompletion: () => JSON.parse("{") });
  db.createAsyncStatement("SELEC").executeAsync();
  expect(await run(db.createAsyncStatement("SELECT 1")).done).toEqual([1, "completion 0"]);
  expect(logged.mock.calls.map(([error]) => error.name)).toEqual(["SyntaxError", "StorageError"]);
});

test("an execution has completed by the time a later call resolves", async () => {
  const completed = [];
  for (const sql of ["INSERT INTO t VALUES (3)", "SELECT 1"])
    db.createAsyncStatement(sql).executeAsync({ handleCompletion: (reason) => completed.push(reason) });
  await db.query("SELECT 1");
  expect(completed).toEqual([0, 0]);
});

test("executeAsync does not fall into a transaction(), and a barrier waits for it", async () => {
  const barrier = new Barrier();
  const failing = db.transaction(async (tx) => {
    db.createAsyncStatement("INSERT INTO t VALUES (3)").executeAsync(barrier.callback("insert"));
    await tx.query("INSERT INTO t VALUES (1)");
  });
  await expect(failing).rejects.toMatchObject({ result: 19 });
  await barrier.wait();
  expect(await values(await db.clone())).toEqual([1, 2, 3]);
});

test("eight connections that read, add and write between begin and commit lose nothing", async () => {
  await db.executeSimpleSQL("DELETE FROM t WHERE v = 2");
  const add = async () => {
    const own = await larder.connect().openDatabase("main");
    for (let i = 0; i < 10; i++) {
      await own.beginTransaction();
      await own.query("UPDATE t SET v = ?", [(await values(own))[0] + 1]);
      await own.commitTransaction();
    }
  };
  await Promise.all(Array.from({ length: 8 }, add));
  expect(await values()).toEqual([81]);
});

test("after close, statements are invalid and say why", async () => {
  const statement = await db.createStatement("SELECT v FROM t");
  await statement.executeStep();
  await db.asyncClose();
  expect(statement.state).toBe(0);
  for (const call of [() => statement.executeAsync(), () => db.executeSimpleSQLAsync("")])
    expect(call).toThrow(/closed/);
  await expect(statement.executeStep()).rejects.toMatchObject({ result: 21 });
  statement.reset();
  statement.finalize();
});

test("a backup is a copy under a name of its own", async () => {
  const names = await Promise.all(
    ["copy", "Copy", "main"].map((name) => storage.backupDatabaseFile("main", name)),
  );
  expect(new Set([...names, "main"].map((name) => name.toLowerCase())).size).toBe(4);
  await db.query("DELETE FROM t");
  for (const name of names) expect(await values(await storage.openDatabase(name))).toEqual([1, 2]);
  await expect(storage.backupDatabaseFile("absent", "x")).rejects.toMatchObject({ result: 14 });
});

test("file URLs name databases, and anything else is refused", async () => {
  for (const url of ["file:main", "file:///main?mode=rw", new URL("file://localhost/m%61in#part")])
    expect(await values(await storage.openDatabaseWithFileURL(url))).toEqual([1, 2]);
  for (const url of ["file::memory:", "file:main?mode=memory"])
    expect(await (await storage.openDatabaseWithFileURL(url)).tableExists("t")).toBe(false);
  await expect(
    (await storage.openDatabaseWithFileURL("file:main?immutable=1")).query("DELETE FROM t"),
  ).rejects.toMatchObject({ result: 8 });
  for (const url of [
    "main",
    "https://127.0.0.1/main",
    "file://host/main",
    "file:main?mode=r",
    "file:%ff",
    undefined,
  ])
    await expect(storage.openDatabaseWithFileURL(url)).rejects.toMatchObject({ result: 14 });
  expect((await storage.listDatabases()).map(({ name }) => name)).toEqual(["main"]);
});

test("openAsyncDatabase gives its callback the error, and a schema version must be an integer", async () => {
  const heard = await new Promise((done) =>
    storage.openAsyncDatabase("absent", { readOnly: true, shared: true }, (...args) => done(args)),
  );
  expect(heard).toEqual([14, null, expect.objectContaining({ message: expect.stringContaining("absent") })]);
  for (const version of [1.5, 2 ** 31, "1; DROP TABLE t"])
    await expect(db.setSchemaVersion(version)).rejects.toMatchObject({ result: 25 });
});

test("stepping that loses Larder half-way fails, and does not look like the end of the rows", async () => {
  const statement = await db.createStatement(`${count(100_000)} SELECT i FROM n`);
  await statement.executeStep();
  larder.unload();
  const rest = async () => {
    while (await statement.executeStep());
  };
  await expect(rest()).rejects.toMatchObject({ name: "StorageError" });
  expect([await statement.executeStep(), statement.row.i]).toEqual([true, 1]);
});

test("leaving a long result inside a transaction does not harm the transaction", async () => {
  await db.beginTransaction();
  await db.query("INSERT INTO t VALUES (3)");
  const statement = await db.createStatement(`${count(-1)} SELECT i FROM n, t`);
  await statement.executeStep();
  statement.reset();
  const { pending, done } = run(statement);
  await new Promise(setImmediate);
  pending.cancel();
  expect((await done).at(-1)).toBe("completion 1");
  await db.commitTransaction();
  expect(await values(await db.clone())).toEqual([1, 2, 3]);
});

test.each(["beginTransactionAs", "createAggregateFunction", "enableModule"])(
  "%s, which Firefox has dropped too, says what to use",
  (name) => expect(() => db[name]).toThrow(`Larder has no ${name}. Instead, `),
);

test("members that Larder lacks upset neither matchers nor inspection", () => {
  expect(() => db.schemaVersion).toThrow(/getSchemaVersion/);
  expect({ db, storage }).toStrictEqual({ db, storage });
  expect(db).toMatchObject({ connectionReady: true });
  expect(inspect(db, { showHidden: true, getters: true })).toMatch(/^Connection.*connectionReady/s);
});

// Firefox 140 has an older SQLite, which gives these an exponent.
test("getString writes out a REAL below 1e17, as Firefox 153 does", async () => {
  const statement = await db.createStatement("SELECT 1e15, 1e16");
  await statement.executeStep();
  expect([0, 1].map((i) => statement.getString(i))).toEqual(["1000000000000000.0", "10000000000000000.0"]);
});
