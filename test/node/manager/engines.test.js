import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { withConnection } from "../../../src/manager/data/connections";
import { countRows, nextPage, readPage } from "../../../src/manager/data/paging";
import { readTable } from "../../../src/manager/data/schema";
import { runStatement } from "../../../src/manager/sql/console";
import { ConsoleConnection } from "../../../src/manager/sql/console-connection";
import { sqlite } from "../../support/manager.js";
import { GUEST, TestLarder } from "../../support/node.js";

vi.mock("../../../src/client/internal", async (original) => ({
  ...(await original()),
  connectAs: (owner) => larder.connectAs(owner),
}));

const folder = mkdtempSync(join(tmpdir(), "larder-engines-"));
const larder = new TestLarder();
let database;

beforeEach(() => void (database = { owner: GUEST, name: crypto.randomUUID() }));
afterAll(() => {
  larder.crash();
  rmSync(folder, { recursive: true });
});

describe("the console", () => {
  let connection;
  /** Gives the last statement's rows. */
  async function run(...statements) {
    let outcome;
    await connection.open();
    for (const sql of statements)
      outcome = await connection.run((db) => runStatement(db, sql, new AbortController().signal));
    return outcome.rows.map((cells) => cells.map(({ value }) => value));
  }
  beforeEach(() => void (connection = new ConsoleConnection(database, "write")));
  afterEach(() => connection.close());

  test("does not run a statement again because of a trigger's own message", async () => {
    await run(
      "CREATE TABLE t (module)",
      "CREATE TRIGGER known BEFORE INSERT ON t WHEN new.module = 'x' BEGIN SELECT RAISE(FAIL, 'no such module'); END",
    );
    await expect(run("INSERT INTO t VALUES ('a'), ('x')")).rejects.toThrow("no such module");
    expect(await run("SELECT * FROM t")).toEqual([["a"]]);
  });

  test("takes the last rowid and the meaning of LIKE to the other engine", async () => {
    const rows = await run(
      "CREATE TABLE t (id INTEGER PRIMARY KEY)",
      "PRAGMA case_sensitive_like = ON",
      "INSERT INTO t VALUES (9007199254740993)",
      "SELECT count(*) FROM dbstat",
      "SELECT last_insert_rowid(), 'a' LIKE 'A', count(*) FROM temp.sqlite_schema",
    );
    expect(rows).toEqual([[9007199254740993n, 0, 0]]);
  });
});

test.each([["(k TEXT PRIMARY KEY COLLATE uint, v) WITHOUT ROWID"], ["(k TEXT UNIQUE COLLATE uint, v)"]])(
  "a table %s in an unknown collation can be filtered, and sorted either way",
  async (definition) => {
    // The shell has the collation `uint`, which is renamed so that the file is as Anki writes it.
    const path = join(folder, database.name);
    sqlite(
      path,
      `CREATE TABLE t ${definition}; CREATE INDEX by_v ON t (v);
     WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n LIMIT 250)
     INSERT INTO t SELECT 't' || i, i % 5 FROM n`,
      ".dbconfig defensive off",
      "PRAGMA writable_schema = ON; UPDATE sqlite_schema SET sql = replace(sql, 'uint', 'unicase')",
    );
    await larder.connect().importDatabase(database.name, readFileSync(path));
    await withConnection(database, "read", async (db) => {
      const table = await readTable(db, "t");
      expect(await countRows(db, { table, columnFilters: new Map([["k", "=t10"]]) })).toBe(1);
      expect(await countRows(db, { table, columnFilters: new Map([["v", ">3"]]) })).toBe(50);
      for (const column of ["k", "v"])
        for (const descending of [false, true]) {
          const selection = { table, sort: { column, descending } };
          const pages = [await readPage(db, selection, { offset: 0 })];
          while (pages.at(-1).more) pages.push(await readPage(db, selection, nextPage(pages.at(-1))));
          const keys = pages.flatMap(({ rows }) => rows.map(({ key }) => key[0]));
          expect([keys.length, new Set(keys).size]).toEqual([250, 250]);
        }
    });
  },
);
