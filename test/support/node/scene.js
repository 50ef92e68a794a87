// What the tests of transactions and connections share: two connections to a database with one table, `t (x)`.
import { onTestFinished, vi } from "vitest";
import { TestLarder } from "../node.js";

export async function scene({ limits, ...options } = {}) {
  const larder = new TestLarder({ limits });
  onTestFinished(() => larder.crash());
  const storage = larder.connect();
  const a = await storage.openDatabase("test", options);
  const b = await larder.connect().openDatabase("test");
  await b.executeSimpleSQL("CREATE TABLE t (x UNIQUE)");
  return { larder, storage, a, b };
}

export const add = (db, x, options) => db.query("INSERT INTO t VALUES (?)", [x], options);
export const column = async (db, sql) => (await db.query(sql, [], { arrays: true })).rows.map(([x]) => x);
export const all = (db) => column(db, "SELECT x FROM main.t ORDER BY rowid");
export const until = (check) => vi.waitFor(check, { timeout: 10_000, interval: 2 });
export const never = () => new Promise(() => {});

/** The start of a statement that can select `i` from `n`, for 1 to `count`. */
export const series = (count) =>
  `WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n LIMIT ${count})`;

/** "ok", or the error's code. */
export const outcome = (promise) =>
  promise.then(
    () => "ok",
    (error) => error.result ?? error,
  );

export const outcomes = (promises) => Promise.all(promises.map(outcome));

/** Goes to the engine and back often enough for other calls to get as far as they can. */
export async function roundTrips(db) {
  for (let i = 0; i < 20; i++) await db.query("SELECT 1");
}

/** Keeps every write to storage waiting, until the function that it returns is called. */
export function holdStorage(larder) {
  const { promise, resolve } = deferred();
  larder.area.before = (operation) => operation === "set" && promise;
  return resolve;
}

/** Ends the background page, and waits until the callers' ports have closed. */
export async function restart(larder, how = "crash") {
  const port = larder.port();
  const closed = new Promise((resolve) => port.onDisconnect.addListener(resolve));
  larder[how]();
  larder.area.before = undefined;
  await closed;
}

export function bindingArray(db, values) {
  const statement = db.createAsyncStatement("INSERT INTO t VALUES (:x)");
  const array = statement.newBindingParamsArray();
  for (const x of values) {
    const params = array.newBindingParams();
    params.bindByName("x", x);
    array.addParams(params);
  }
  statement.bindParameters(array);
  return statement;
}

/** Runs statements or SQL through `executeAsync`, and settles as a query would. A cancel counts as error 9. */
export function execute(db, statements, onResult) {
  return new Promise((resolve, reject) => {
    let failure = { result: 9 };
    const list = statements.map((one) => (typeof one === "string" ? db.createAsyncStatement(one) : one));
    const pending = db.executeAsync(list, {
      handleResult: (rows) => onResult?.(pending, rows),
      handleError: (error) => (failure = error),
      handleCompletion: (reason) => (reason ? reject(failure) : resolve()),
    });
  });
}

export function deferred() {
  let resolve;
  return { promise: new Promise((given) => (resolve = given)), resolve };
}

export async function collect(stream) {
  const rows = [];
  for await (const row of stream) rows.push(row);
  return rows;
}
