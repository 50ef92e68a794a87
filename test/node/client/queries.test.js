import { beforeEach, describe, expect, it } from "vitest";
import { TestLarder } from "../../support/node.js";

let larder, storage, db;
beforeEach(async () => {
  larder = new TestLarder();
  storage = larder.connect();
  db = await storage.openDatabase("test");
  await db.executeSimpleSQL("CREATE TABLE t (id INTEGER PRIMARY KEY, x UNIQUE)");
  return () => larder.crash();
});

const one = async (sql, params) => (await db.query(sql, params, { arrays: true })).rows[0][0];
const series = (n) => `WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n LIMIT ${n})`;

describe("query", () => {
  it("gives rows, columns, changes and the row id", async () => {
    expect(await db.query("INSERT INTO t (x) VALUES (?), (?)", ["a", "b"])).toEqual({
      rows: [],
      columns: [],
      changes: 2,
      lastInsertRowId: 2,
    });
    expect(await db.query("SELECT x, id FROM t")).toEqual({
      rows: [
        { x: "a", id: 1 },
        { x: "b", id: 2 },
      ],
      columns: ["x", "id"],
      changes: 0,
      lastInsertRowId: 2,
    });
    expect((await db.query("CREATE TABLE u (a)")).changes).toBe(0);
  });

  it("gives the column names of a SELECT that matches nothing", async () => {
    expect(await db.query("SELECT * FROM t")).toMatchObject({ rows: [], columns: ["id", "x"] });
  });

  it("follows the schema when a cached SELECT * is recompiled", async () => {
    await db.query("SELECT * FROM t");
    await (await storage.openDatabase("test")).executeSimpleSQL("ALTER TABLE t ADD y");
    expect((await db.query("SELECT * FROM t")).columns).toEqual(["id", "x", "y"]);
  });

  it("keeps awkward column names as data", async () => {
    const { rows } = await db.query("SELECT 1 AS __proto__, 2 AS constructor");
    expect(Object.entries(rows[0])).toEqual([
      ["__proto__", 1],
      ["constructor", 2],
    ]);
    expect((await db.query("SELECT 1 AS a, 2 AS a", [], { arrays: true })).rows).toEqual([[1, 2]]);
  });

  it("runs calls in the order made, without awaits between them", async () => {
    const calls = Array.from({ length: 6000 }, (_, i) => db.query("INSERT INTO t (x) VALUES (?)", [i]));
    expect(await one("SELECT count(*) FROM t WHERE id = x + 1")).toBe(6000);
    await Promise.all(calls);
    expect(larder.area.sets).toBeLessThan(600);
  });

  it("delivers a result of many batches whole", async () => {
    const { rows } = await db.query(`${series(100_000)} SELECT i, 'row ' || i AS text FROM n`);
    expect(rows.length).toBe(100_000);
    expect(rows.every(({ i, text }, at) => i === at + 1 && text === `row ${i}`)).toBe(true);
  });

  it("gives the rows of a write that returns them", async () => {
    const { rows, changes } = await db.query(
      `${series(50_000)} INSERT INTO t (x) SELECT i FROM n RETURNING id`,
    );
    expect([rows.length, changes]).toEqual([50_000, 50_000]);
  });

  it.each([
    ["SELEKT 1", 1, /syntax error/],
    ["SELECT * FROM absent", 1, /^no such table: absent$/],
    ["SELECT 1; DROP TABLE t", 21, /more than one statement/],
    [" -- nothing", 1, /no statement/],
    ["SELECT 1\0; DROP TABLE t", 1, /NUL/],
    ["INSERT INTO t (x) VALUES (1), (1)", 19, /UNIQUE/],
    ["SELECT zeroblob(70000000)", 18, /64 MiB/],
    [42, 21, /must be a string/],
  ])("refuses %j with error %i, and carries on", async (sql, result, message) => {
    await expect(db.query(sql)).rejects.toMatchObject({ name: "StorageError", result });
    await expect(db.query(sql)).rejects.toThrow(message);
    expect(await one("SELECT count(*) FROM t; -- a comment may follow")).toBe(0);
  });
});

describe("values", () => {
  it.each([
    [9007199254740993n, 9007199254740993n, "integer"],
    [-(2n ** 63n), -(2n ** 63n), "integer"],
    [2 ** 40, 2 ** 40, "integer"],
    [2 ** 53, 2n ** 53n, "integer"],
    [5n, 5, "integer"],
    [true, 1, "integer"],
    [0.1, 0.1, "real"],
    [1e300, 1e300, "real"],
    [-Infinity, -Infinity, "real"],
    ["a\0b", "a\0b", "text"],
    ["", "", "text"],
    ["\ufeffmark", "\ufeffmark", "text"],
    ["naïve 🥫", "naïve 🥫", "text"],
    [null, null, "null"],
    [new Uint8Array(0), new Uint8Array(0), "blob"],
    [new Uint8Array([0, 1, 2, 3]).subarray(1, 3), new Uint8Array([1, 2]), "blob"],
    [new Uint16Array([258]).buffer, new Uint8Array([2, 1]), "blob"],
    [new DataView(new Uint8Array([7, 8]).buffer, 1), new Uint8Array([8]), "blob"],
  ])("%o is stored, and read after an unload, as %o", async (value, expected, type) => {
    await db.query("INSERT INTO t (x) VALUES (?)", [value]);
    larder.unload();
    expect((await db.query("SELECT x, typeof(x) AS type FROM t")).rows).toEqual([{ x: expected, type }]);
  });

  it("gives a row id beyond 2^53 exactly", async () => {
    const { lastInsertRowId } = await db.query("INSERT INTO t (id) VALUES (?)", [2n ** 62n + 1n]);
    expect(lastInsertRowId).toBe(2n ** 62n + 1n);
  });

  it.each([[undefined], [NaN], [{}], [[1]], [new Date()], [2n ** 63n], [() => 1]])(
    "%o cannot be bound",
    (value) => expect(db.query("SELECT ?", [value])).rejects.toMatchObject({ result: 25 }),
  );

  it("takes a value of 64 MiB, and refuses a larger one", { tags: ["heavy"] }, async () => {
    await db.query("INSERT INTO t (id) VALUES (1)");
    expect(await one("SELECT length(?)", [new Uint8Array(64 << 20)])).toBe(64 << 20);
    await expect(db.query("SELECT ?", [new Uint8Array((64 << 20) + 1)])).rejects.toMatchObject({
      result: 18,
    });
  });

  it("copies parameters when the call is made", async () => {
    const bytes = new Uint8Array([1]);
    const result = one("SELECT ?", [bytes]);
    bytes[0] = 2;
    expect(await result).toEqual(new Uint8Array([1]));
  });
});

describe("parameters", () => {
  it("are named with or without their prefix", async () => {
    expect(await one("SELECT :a || @b || $c || :d || @a", { a: "1", "@b": "2", c: "3", ":d": "4" })).toBe(
      "12341",
    );
  });

  it("are not looked for in strings and comments", async () => {
    expect(await one("SELECT ':x' || :größe /* @y */", { größe: "!" })).toBe(":x!");
  });

  it.each([
    ["SELECT :name", { nmae: 1 }, /no parameter "nmae".*:name/],
    ["SELECT :a, :b", { a: 1 }, /:b was given no value/],
    ["SELECT ?, ?", [1], /2 parameter\(s\), but 1/],
    ["SELECT ?", [1, 2], /1 parameter\(s\), but 2/],
    ["SELECT :a", undefined, /:a/],
    ["SELECT ?", {}, /index 0/],
  ])("%s with %j is error 25, never a NULL", async (sql, params, message) => {
    const error = await db.query(sql, params).catch((error) => error);
    expect(error.result).toBe(25);
    expect(error.message).toMatch(message);
  });

  it("are refused in a script", () =>
    expect(db.executeSimpleSQL("INSERT INTO t (x) VALUES (:x)")).rejects.toMatchObject({ result: 25 }));
});

describe("scripts", () => {
  it("may be 2 MB long", async () => {
    const lines = Array.from(
      { length: 40_000 },
      (_, i) => `INSERT INTO t (x) VALUES ('a; fairly long row ${i}');`,
    );
    await db.executeSimpleSQL(`BEGIN;\n${lines.join("\n")}\nCOMMIT; -- done`);
    expect(await one("SELECT count(*) FROM t")).toBe(40_000);
  });

  it("stop at the first error, and keep what came before", async () => {
    const script =
      "INSERT INTO t (x) VALUES (1); INSERT INTO absent VALUES (2); INSERT INTO t (x) VALUES (3)";
    await expect(db.executeSimpleSQL(script)).rejects.toMatchObject({ result: 1 });
    larder.crash();
    expect(await one("SELECT group_concat(x) FROM t")).toBe("1");
  });
});

describe("stream", () => {
  const endless = `${series(-1)} SELECT i FROM n`;

  it("reads an endless query as far as it is asked to, and frees it", async () => {
    let last;
    for await (const { i } of db.stream(endless)) if ((last = i) === 50_000) break;
    expect(last).toBe(50_000);
    await db.executeSimpleSQL("DROP TABLE t");
  });

  it("lets the loop use the same connection, while others commit", async () => {
    await db.query(`${series(20_000)} INSERT INTO t (x) SELECT i FROM n`);
    const other = await storage.openDatabase("test");
    await db.executeSimpleSQL("CREATE TABLE seen (id)");
    let count = 0;
    for await (const { id } of db.stream("SELECT id FROM t"))
      if (++count % 5000 === 1) {
        await other.query("DELETE FROM t WHERE id > 10000");
        await db.query("INSERT INTO seen VALUES (?)", [id]);
        expect(await one("SELECT count(*) FROM t")).toBe(10_000);
      }
    expect(count).toBe(20_000);
  });

  it("gives the rows before an error, then the error", async () => {
    const seen = [];
    const read = async () => {
      for await (const { v } of db.stream(`${series(5)} SELECT json(iif(i < 4, i, '{')) AS v FROM n`))
        seen.push(v);
    };
    await expect(read()).rejects.toMatchObject({ result: 1 });
    expect(seen).toEqual(["1", "2", "3"]);
  });

  it("stops on abort", async () => {
    const abort = new AbortController();
    const read = async () => {
      for await (const { i } of db.stream(endless, [], { signal: abort.signal }))
        if (i === 10) abort.abort("enough");
    };
    await expect(read()).rejects.toMatchObject({ result: 9, cause: "enough" });
  });

  it("refuses to collect more than 128 MiB in query, and streams it", { tags: ["heavy"] }, async () => {
    const sql = `${series(140)} SELECT zeroblob(1 << 20) AS b FROM n`;
    await expect(db.query(sql)).rejects.toMatchObject({ result: 18 });
    let bytes = 0;
    for await (const { b } of db.stream(sql)) bytes += b.length;
    expect(bytes).toBe(140 << 20);
  });
});

describe("time limit and abort", () => {
  const endless = `${series(-1)} SELECT count(*) FROM n`;

  it("ends an endless query, and the database is usable afterwards", async () => {
    const hasty = await storage.openDatabase("test", { timeout: 50 });
    await expect(hasty.query(endless)).rejects.toMatchObject({ result: 9 });
    await expect(hasty.query(`${series(-1)} INSERT INTO t (x) SELECT i FROM n`)).rejects.toThrow(
      /time limit of 50/,
    );
    expect((await hasty.query("SELECT * FROM t")).rows).toEqual([]);
  });

  it("does not run a call that was aborted while it waited", async () => {
    const abort = new AbortController();
    const call = db.query("INSERT INTO t (x) VALUES (1)", [], { signal: abort.signal });
    abort.abort();
    await expect(call).rejects.toMatchObject({ result: 9 });
    expect(await one("SELECT count(*) FROM t")).toBe(0);
  });

  it("stops a query that is sending rows", async () => {
    const call = db.query(`${series(-1)} SELECT 1 FROM n WHERE i % 100 = 0`, [], {
      signal: AbortSignal.timeout(30),
    });
    await expect(call).rejects.toMatchObject({ result: 9, message: "The call was canceled." });
  });
});

describe("the unicode option", () => {
  it.each([
    ["'ÉCOLE' LIKE 'éc_l%'", 1, 0],
    ["'a%ü' LIKE 'A/%Ü' ESCAPE '/'", 1, 0],
    ["'abc' LIKE 'a%d'", 0, 0],
    ["NULL LIKE '%'", null, null],
    ["upper('straße é')", "STRAßE É", "STRAßE é"],
    ["lower('ÀB')", "àb", "Àb"],
  ])("%s is %j with it, and %j without", async (expression, withIt, without) => {
    expect(await one(`SELECT ${expression}`)).toBe(without);
    db = await storage.openDatabase("test", { unicode: true });
    expect(await one(`SELECT ${expression}`)).toBe(withIt);
  });
});
