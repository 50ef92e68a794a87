import { afterAll, beforeAll, expect, test } from "vitest";
import { launch } from "../../support/firefox/index.js";

let firefox, guest;
beforeAll(async () => {
  firefox = await launch();
  guest = await firefox.installGuest();
});
afterAll(() => firefox?.close());

test.each([
  [true, [42, "opened"]],
  [false, ["opened"]],
])("it waits for a lookup that may or may not happen: %s", async (needed, expected) => {
  const log = await guest.run(async ({ connect, Barrier }, needed) => {
    const db = await connect().openDatabase("barrier");
    const [barrier, log] = [new Barrier(), []];
    const handleResult = (results) => log.push(results.getNextRow().getInt32(0));
    if (needed)
      db.createAsyncStatement("SELECT 42").executeAsync(barrier.callback("lookup", { handleResult }));
    await barrier.wait();
    return [...log, "opened"];
  }, needed);
  expect(log).toEqual(expected);
});

test("a timeout and an abort name the statement that is running, and failures are reported once it ends", async () => {
  const [timedOut, aborted, failed] = await guest.run(async ({ connect, Barrier }) => {
    const db = await connect().openDatabase("barrier");
    const barrier = new Barrier().add("typo", db.query("SELEC"));
    await db.query("SELECT 1");
    const endless = db
      .createAsyncStatement(
        "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT count(*) FROM n",
      )
      .executeAsync(barrier.callback("endless"));
    const outcome = (options) => barrier.wait(options).catch((error) => error);
    const early = [await outcome({ timeout: 50 }), await outcome({ signal: AbortSignal.timeout(50) })];
    endless.cancel();
    return [...early, await outcome()];
  });
  expect(timedOut).toMatchObject({ result: 5, pending: ["endless"] });
  expect(aborted).toMatchObject({ result: 9, pending: ["endless"] });
  expect(failed).toMatchObject({
    result: 1,
    pending: [],
    failures: [
      { name: "typo", error: { result: 1 } },
      { name: "endless", error: { result: 9 } },
    ],
  });
});
