import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { launch } from "../../support/firefox/index.js";
import { onLarder, onNative } from "../../support/mozstorage/kit.js";

const series = (count) => `WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n LIMIT ${count})`;

let firefox, guest;
beforeAll(async () => {
  firefox = await launch({ prefs: { "extensions.background.idle.timeout": 1500 } });
  guest = await firefox.installGuest();
  await guest.run(async ({ connect, state }) => {
    state.db = await connect().openDatabase("test", { engine: "sqlite-wasm", timeout: 600_000 });
  });
});
afterAll(() => firefox?.close());

const query = (sql, cancelAfter) =>
  guest.run(
    ({ state }, sql, ms) =>
      state.db.query(sql, [], { arrays: true, signal: ms ? AbortSignal.timeout(ms) : undefined }).then(
        ({ rows }) => rows,
        (error) => error.result,
      ),
    sql,
    cancelAfter ?? 0,
  );

it("builds a large FTS5 index, which outlasts an unload and a crash", async () => {
  await query("CREATE VIRTUAL TABLE doc USING fts5(body)");
  await query(
    `${series(20_000)} INSERT INTO doc SELECT 'word' || (i % 100) || ' ' || hex(randomblob(300)) FROM n`,
  );
  await firefox.larder.background.waitForUnload();
  await query("INSERT INTO doc VALUES ('word7 word7')");
  await firefox.kill();
  await firefox.start();
  const answer = await guest.run(() =>
    browser.runtime.sendMessage("storage@larder", {
      v: 1,
      type: "executeAsync",
      database: "test",
      engine: "sqlite-wasm",
      sql: "SELECT rowid, (SELECT count(*) FROM doc('word7')) AS n FROM doc('word7') ORDER BY rank LIMIT 1",
    }),
  );
  expect(answer.rows).toEqual([{ rowid: 20_001, n: 201 }]);
  await guest.run(async ({ connect, state }) => {
    state.db = await connect().openDatabase("test", { engine: "sqlite-wasm", timeout: 600_000 });
  });
  expect(await query("PRAGMA integrity_check")).toEqual([["ok"]]);
});

it.each([
  `${series(-1)} SELECT count(*) FROM n`,
  `${series(-1)} INSERT INTO doc SELECT 'extra' FROM n WHERE i < 9`,
  "INSERT INTO doc SELECT 'extra' UNION ALL SELECT printf('%.9000000c', 'a') REGEXP '(a?){900}b'",
])("cancels %s", async (sql) => {
  await query("CREATE TEMP TABLE IF NOT EXISTS kept (x)");
  expect(await query(sql, 200)).toBe(9);
  // The temporary table shows that the worker was not restarted.
  expect(await query("SELECT count(*) FROM doc('extra') UNION ALL SELECT count(*) FROM kept")).toEqual([
    [0],
    [0],
  ]);
});

it("leaves no file of its own in the origin", async () => {
  const names = await firefox.larder.background.run(async () =>
    Array.fromAsync((await navigator.storage.getDirectory()).keys()),
  );
  expect(names.filter((name) => !name.startsWith("larder-"))).toEqual([]);
});

describe("the same as Firefox's mozStorage", () => {
  const words = `WITH w(x) AS (VALUES ('a'), ('A'), ('á'), ('Á'), ('b'), ('ab'), (''), ('ß'), ('ss'), ('Zoë'), ('zoe'),
    ('10'), ('9'), ('a b'), ('-a'), ('😀'), ('a😀'), ('яя'), ('Я'), (12), (1.5), (NULL))`;
  const scenario = (expression) =>
    `({ rows }) => rows(${JSON.stringify(`${words} SELECT ${expression} FROM w AS a, w AS b`)})`;

  it.each([
    ["sql.js", "levenshteinDistance(a.x, b.x)"],
    ["sqlite-wasm", "levenshteinDistance(a.x, b.x)"],
    ...["", "_case_sensitive", "_accent_sensitive", "_case_accent_sensitive"].map((kind) => [
      "sqlite-wasm",
      `a.x < b.x COLLATE locale${kind}, a.x = b.x COLLATE locale${kind}`,
    ]),
  ])("on %s: %s", async (engine, expression) => {
    const native = await onNative(firefox, scenario(expression));
    expect(native).toHaveLength(22 * 22);
    expect(await onLarder(guest, scenario(expression), engine)).toEqual(native);
  });
});
