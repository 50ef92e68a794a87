// Files from programs with collations of their own. The sqlite3 shell has one, `uint`, which orders "a9" before "a10".
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { beforeEach, expect, it, onTestFinished } from "vitest";
import { TestLarder } from "../../support/node.js";
import { column, outcome, series } from "../../support/node/scene.js";

const failure = (promise) => promise.then(expect.unreachable, (error) => error);
const shell = (path, sql) => execFileSync("sqlite3", [path, sql], { encoding: "utf8" }).trim();

let path, storage, db;
beforeEach(async () => {
  const folder = mkdtempSync(join(tmpdir(), "larder-collations-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  path = join(folder, "foreign.db");
  shell(
    path,
    `CREATE TABLE deck (id INTEGER PRIMARY KEY, name TEXT COLLATE uint, note);
     CREATE UNIQUE INDEX deck_name ON deck (name);
     ${series(600)} INSERT INTO deck (name) SELECT 'a' || i FROM n;
     CREATE TABLE unlike (tag TEXT PRIMARY KEY COLLATE "UINT") WITHOUT ROWID;
     INSERT INTO unlike SELECT name FROM deck;
     CREATE TABLE alike (tag TEXT PRIMARY KEY COLLATE uint) WITHOUT ROWID;
     INSERT INTO alike VALUES ('jam'), ('pie'), ('tea');
     CREATE TABLE field (id INTEGER PRIMARY KEY, name COLLATE uint UNIQUE);
     ${series(600)} INSERT INTO field (name) SELECT printf('a%03d', i) FROM n;
     CREATE TABLE partly (tag COLLATE uint, n); CREATE INDEX part ON partly (n) WHERE tag = 'a';
     INSERT INTO partly VALUES ('a', 1), ('A', 2);
     CREATE TABLE plain (x); CREATE TABLE feed (x);
     CREATE TRIGGER fed AFTER INSERT ON feed BEGIN INSERT INTO alike VALUES (new.x); END`,
  );
  storage = new TestLarder().connect();
  await storage.importDatabase("foreign", readFileSync(path));
  db = await storage.openDatabase("foreign", { engine: "sqlite-wasm" });
});

it("reads every row, and searches the indexes whose order it can guess", async () => {
  expect(await column(db, "SELECT tag FROM unlike")).toEqual(shell(path, "SELECT * FROM unlike").split("\n"));
  for (const i of [1, 9, 10, 99, 100, 600])
    expect(await column(db, `SELECT id FROM field WHERE name = printf('A%03d', ${i})`)).toEqual([i]);
  expect(await column(db, "SELECT count(*) FROM field JOIN field AS other USING (name)")).toEqual([600]);
  expect(await column(db, "SELECT count(DISTINCT name) FROM deck")).toEqual([600]);
  expect(await column(db, "SELECT tag FROM alike WHERE tag > 'JAM' ORDER BY tag DESC")).toEqual([
    "tea",
    "pie",
  ]);
});

it.each([
  ["unlike", "tag"],
  ["deck", "name"],
])("refuses to search %s, which is in another order, rather than miss rows", async (table, name) => {
  const select = `SELECT ${name} FROM ${table} WHERE ${name}`;
  for (const condition of ["= 'a10'", "< 'a10'", "IN ('a1', 'a10')"])
    expect((await failure(db.query(`${select} ${condition}`))).message).toMatch(
      /sequence: uint.*COLLATE BINARY/i,
    );
  expect(await column(db, `${select} COLLATE BINARY = 'a10'`)).toEqual(["a10"]);
});

it.each(["SELECT name FROM deck INTERSECT SELECT 'a10'", "SELECT n FROM partly WHERE tag = 'a'"])(
  "refuses to trust an index that it would have built otherwise: %s",
  async (sql) => {
    expect((await failure(db.query(sql))).message).toMatch(/sequence: uint.*COLLATE BINARY/i);
  },
);

it("refuses by name every write that needs the collation, and lets the others through", async () => {
  const stream = db.stream("SELECT tag, zeroblob(1000) FROM unlike");
  await stream.next();
  for (const sql of [
    "INSERT INTO deck (name) VALUES ('a5x')",
    "UPDATE deck SET name = 'b' WHERE id = 1",
    "DELETE FROM deck WHERE id = 2",
    "DELETE FROM alike WHERE tag = 'jam'",
    "UPDATE alike SET tag = tag || 'x'",
    "INSERT INTO feed VALUES ('bun')",
    "CREATE INDEX more ON deck (name DESC)",
    "REINDEX deck_name",
    "PRAGMA integrity_check",
  ])
    for (let round = 0; round < 2; round++) {
      expect((await failure(db.query(sql))).message, sql).toMatch(/^no such collation sequence: uint/i);
      expect(await column(db, "SELECT count(*) FROM alike WHERE tag >= ''")).toEqual([3]);
    }
  await db.transaction(async (tx) => {
    await tx.query("INSERT INTO plain VALUES (1)");
    expect(await column(tx, "SELECT id FROM field WHERE name = 'a077'")).toEqual([77]);
    await tx.query("UPDATE deck SET note = 'kept' WHERE id = 77");
  });
  let streamed = 1;
  while (!(await stream.next()).done) streamed++;
  expect(streamed).toBe(600);

  writeFileSync(path, new Uint8Array(await (await storage.exportDatabase("foreign")).arrayBuffer()));
  expect(shell(path, "PRAGMA integrity_check; SELECT note FROM deck WHERE name = 'a77'")).toBe("ok\nkept");
});

it("takes a name that the file does not use for a slip", async () => {
  expect(await outcome(db.query("SELECT 'a' = 'A' COLLATE nocaes"))).toBe(1);
  expect(await outcome(db.query("CREATE TABLE slip (x COLLATE nocaes)"))).toBe(1);
});

it("names the option on sql.js", async () => {
  const plain = await storage.openDatabase("foreign", { engine: "sql.js" });
  for (const sql of [
    "SELECT * FROM alike",
    "SELECT * FROM deck ORDER BY name",
    "SELECT 'a' < 'b' COLLATE locale",
  ])
    expect((await failure(plain.query(sql))).message).toContain('{ engine: "sqlite-wasm" }');
});

it("has mozStorage's collations, in indexes too", async () => {
  await db.executeSimpleSQL(
    `CREATE TABLE word (w COLLATE locale UNIQUE); INSERT INTO word VALUES ('z'), ('É')`,
  );
  expect(await outcome(db.query("INSERT INTO word VALUES ('e')"))).toBe(19);
  expect(await column(db, "SELECT w FROM word ORDER BY w")).toEqual(["É", "z"]);
});
