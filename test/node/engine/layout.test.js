// Each offset in layout.ts, shown by its effect. These fail first when sql.js is upgraded.
import { readFileSync } from "node:fs";
import { beforeEach, expect, it } from "vitest";
import { loadSqlite } from "../../support/node/worker.js";
import { TempFile } from "../../../src/engine/files/temp-file.ts";
import { Handle } from "../../../src/engine/sqlite/handle.ts";
import { checkLayout, SQLITE_VERSION } from "../../../src/engine/sqlite/layout.ts";
import { Runtime } from "../../../src/engine/sqlite/runtime.ts";
import { LIMITS } from "../../../src/shared/service-limits.ts";

let handle, scratchBytes, progressCalls;
beforeEach(async () => {
  scratchBytes = progressCalls = 0;
  const scratch = () => new TempFile((bytes) => (scratchBytes += bytes));
  handle = new Handle(new Runtime(await loadSqlite(), LIMITS, scratch));
  handle.onProgress = () => +(++progressCalls > 50);
  handle.exec("CREATE TABLE t (x)");
});

it("pins sql.js exactly, and tests the wasm that ships", () => {
  const read = (path) => readFileSync(new URL(`../../../${path}`, import.meta.url));
  expect(JSON.parse(read("package.json")).devDependencies["sql.js"]).toMatch(/^\d+\.\d+\.\d+$/);
  const [inNode, shipped] = ["sql-wasm", "sql-wasm-browser"].map((name) =>
    read(`node_modules/sql.js/dist/${name}.wasm`),
  );
  expect(inNode.equals(shipped)).toBe(true);
});

it("refuses another build", async () => {
  const sqlite = await loadSqlite();
  sqlite.withString(":memory:", (name) => sqlite.c._sqlite3_open(name, sqlite.out));
  const db = sqlite.getInt(sqlite.out);
  checkLayout(sqlite, db, SQLITE_VERSION);
  expect(() => checkLayout(sqlite, db, "3.99.0")).toThrow(/not the build/);
  expect(() => checkLayout(sqlite, db + 4, SQLITE_VERSION)).toThrow();
});

it("reads the transaction state, the counts of changes and the row id", () => {
  handle.exec("INSERT INTO t VALUES (1), (2), (3)");
  expect(handle.inTransaction).toBe(false);
  handle.exec("BEGIN");
  handle.exec("INSERT INTO t (rowid) VALUES (9), (-5000000000)");
  expect([handle.inTransaction, handle.changes, handle.totalChanges, handle.lastRowId]).toEqual([
    true,
    2,
    5,
    -5e9,
  ]);
});

it("knows which statements only read", () => {
  const statements = [
    "SELECT * FROM t",
    "BEGIN",
    "PRAGMA user_version",
    "BEGIN IMMEDIATE",
    "DELETE FROM t",
    "VACUUM",
  ];
  expect(statements.map((sql) => handle.acquire(sql).readOnly)).toEqual([
    true,
    true,
    true,
    false,
    false,
    false,
  ]);
});

it("has the progress handler, the authorizer, the length limit and the defensive flag in place", () => {
  expect(() =>
    handle.exec("WITH RECURSIVE n AS (SELECT 1 UNION ALL SELECT 1 FROM n) SELECT count(*) FROM n"),
  ).toThrow("interrupted");
  expect(progressCalls).toBeLessThan(55);
  progressCalls = 0;
  expect(() => handle.exec("ATTACH 'file' AS f")).toThrow(/cannot name a file/);
  expect(() => handle.exec("SELECT zeroblob(70000000)")).toThrow(/too big/);
  handle.exec("CREATE VIRTUAL TABLE f USING fts4");
  expect(() => handle.exec("DELETE FROM f_segdir")).toThrow(/may not be modified/);
});

it("knows the flag behind PRAGMA foreign_keys", () => {
  expect(handle.foreignKeys).toBe(false);
  handle.exec("PRAGMA foreign_keys=ON");
  expect(handle.foreignKeys).toBe(true);
});

it("opens files through Larder's file layer", () => {
  handle.exec("CREATE TEMP TABLE big AS SELECT zeroblob(9000000)");
  expect(scratchBytes).toBeGreaterThan(1e6);
  handle.close();
  expect(scratchBytes).toBe(0);
});
