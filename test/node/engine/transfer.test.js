import { execFileSync } from "node:child_process";
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeEach, describe, expect, it, onTestFinished, vi } from "vitest";
import { TestLarder } from "../../support/node.js";
import { possible } from "../../support/node/engine.js";

const CHINOOK = new URL("../../../../shared/data/chinook/Chinook_Sqlite.sqlite", import.meta.url);
const folder = mkdtempSync(join(tmpdir(), "larder-transfer-"));
afterAll(() => rmSync(folder, { recursive: true }));

let larder, storage, db;
beforeEach(async () => {
  larder = new TestLarder({ limits: { segmentBytes: 1 << 16, inlineBytes: 1 << 14 } });
  storage = larder.connect();
  db = await storage.openDatabase("test");
  await db.executeSimpleSQL(
    "PRAGMA foreign_keys=ON; CREATE TABLE old (x); INSERT INTO old VALUES ('before')",
  );
  return () => larder.crash();
});

let files = 0;
const shell = (path, sql) => execFileSync("sqlite3", [path, sql], { encoding: "utf8" }).trim();

function madeByShell(pragmas = "") {
  const path = join(folder, `${++files}.sqlite`);
  shell(
    path,
    `${pragmas}; CREATE TABLE t (x); CREATE INDEX i ON t (x);
     WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n LIMIT 3000) INSERT INTO t SELECT 'żółw ' || printf('%060d', i) FROM n`,
  );
  return readFileSync(path);
}

async function askShell(name, sql) {
  const path = join(folder, `${++files}.sqlite`);
  writeFileSync(path, new Uint8Array(await (await storage.exportDatabase(name)).arrayBuffer()));
  return shell(path, `PRAGMA integrity_check; ${sql}`).split("\n");
}

describe("a file from the sqlite3 shell", () => {
  it.each(
    possible([
      "PRAGMA page_size=512",
      "PRAGMA page_size=1024; PRAGMA auto_vacuum=FULL",
      "PRAGMA page_size=65536",
      "PRAGMA page_size=32768; PRAGMA journal_mode=WAL",
      "PRAGMA encoding='UTF-16le'",
      "PRAGMA encoding='UTF-16be'; PRAGMA journal_mode=WAL",
    ]),
  )("with %s replaces a database that is open, and goes back intact", async (pragmas) => {
    await storage.importDatabase("test", madeByShell(pragmas));
    await db.executeSimpleSQL("DELETE FROM t WHERE rowid > 1000; INSERT INTO t VALUES ('ünï')");
    expect((await db.query("PRAGMA foreign_keys")).rows).toEqual([{ foreign_keys: 1 }]);
    larder.unload();
    expect((await db.query("SELECT substr(min(x), 1, 3) AS x FROM t WHERE rowid = 1")).rows).toEqual([
      { x: "żół" },
    ]);
    expect(await askShell("test", "SELECT count(*) FROM t; SELECT x FROM t WHERE rowid = 1001")).toEqual([
      "ok",
      "1001",
      "ünï",
    ]);
  });

  it.each([
    ["an empty file", () => new Uint8Array(0), 26, /not a SQLite database/],
    ["text", () => Buffer.from("CREATE TABLE t (x);".repeat(300)), 26, /not a SQLite database/],
    ["a cut header", (file) => file.subarray(0, 50), 11, /truncated/],
    ["a file cut between pages", (file) => file.subarray(0, file.length - 4096), 11, /truncated/],
    ["a file cut in a page", (file) => file.subarray(0, file.length - 1), 11, /truncated/],
    ["a wrong page size", (file) => file.fill(3, 16, 18), 26, /header/],
    ["a ruined page", (file) => file.fill(7, 8 * 4096, 9 * 4096), 11, /damaged/],
    ["a ruined schema", (file) => file.fill(7, 100, 4096), 11, /damaged/],
  ])("is refused as %s, and replaces nothing", async (_, spoil, result, cause) => {
    const keys = larder.area.keys(/^db\//);
    const file = spoil(madeByShell());
    for (const name of ["test", "new"])
      await expect(storage.importDatabase(name, file)).rejects.toMatchObject({
        result,
        message: expect.stringMatching(cause),
      });
    expect((await db.query("SELECT x FROM old")).rows).toEqual([{ x: "before" }]);
    expect((await storage.listDatabases()).length).toBe(1);
    expect(larder.area.keys(/^db\//)).toEqual(keys);
  });

  it("may have a table that needs a module which this SQLite lacks", async () => {
    await storage.importDatabase("test", madeByShell("CREATE VIRTUAL TABLE f USING fts5(x)"));
    expect((await db.query("SELECT count(*) AS n FROM t")).rows).toEqual([{ n: 3000 }]);
  });

  it("waits for a transaction that is writing", async () => {
    await db.executeSimpleSQL("BEGIN; DELETE FROM old");
    let imported = false;
    const importing = storage.importDatabase("test", madeByShell()).then(() => (imported = true));
    await new Promise((resolve) => setTimeout(resolve, 300));
    expect(imported).toBe(false);
    await db.executeSimpleSQL("COMMIT");
    await importing;
    expect((await db.query("SELECT count(*) AS n FROM t")).rows).toEqual([{ n: 3000 }]);
  });
});

it("exports a database that was never written as a file that imports", async () => {
  await storage.openDatabase("empty");
  expect(await askShell("empty", "SELECT count(*) FROM sqlite_master")).toEqual(["ok", "0"]);
  await storage.importDatabase("test", await storage.exportDatabase("empty"));
  await db.executeSimpleSQL("CREATE TABLE old (y)");
  await expect(storage.exportDatabase("absent")).rejects.toMatchObject({ result: 14 });
});

it("exports one moment, while commits go on", async () => {
  await db.executeSimpleSQL(`CREATE TABLE t (n, pad); WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i FROM n LIMIT 4000)
    INSERT INTO t SELECT 0, zeroblob(2000) FROM n`);
  const writes = Array.from({ length: 300 }, () =>
    db.query("UPDATE t SET n = n + 1 WHERE rowid IN (1, 2000, 4000)"),
  );
  const [ok, distinct] = await askShell(
    "test",
    "SELECT count(DISTINCT n) FROM t WHERE rowid IN (1, 2000, 4000)",
  );
  await Promise.all(writes);
  expect([ok, distinct]).toEqual(["ok", "1"]);
});

it("gives backups unique names", async () => {
  const backUp = (name) => storage.backupDatabaseFile("test", name);
  const names = await Promise.all(["copy.sqlite", "COPY.sqlite", "test"].map(backUp));
  expect(names.map((name) => name.toLowerCase()).sort()).toEqual(["copy-1.sqlite", "copy.sqlite", "test-1"]);
  expect(await askShell("copy-1.sqlite", "SELECT x FROM old")).toEqual(["ok", "before"]);
});

it.skipIf(!existsSync(CHINOOK))("takes Chinook in and out", async () => {
  await storage.importDatabase("chinook", readFileSync(CHINOOK));
  expect(await askShell("chinook", "SELECT count(*) FROM Track")).toEqual(["ok", "3503"]);
});

describe("a transfer", () => {
  const transfers = {
    import: async (options) => storage.importDatabase("test", await storage.exportDatabase("large"), options),
    export: (options) => storage.exportDatabase("large", options),
    copy: (options) => storage.backupDatabaseFile("large", "copy", options),
  };

  it.each(Object.keys(transfers))("tells its progress, and a canceled %s changes nothing", async (kind) => {
    const large = await storage.openDatabase("large");
    await large.query("CREATE TABLE t AS SELECT zeroblob(12000000)");
    await large.close();
    // Each look at the clock takes a fifth of a second, so that every part is reported.
    let now = performance.now();
    const clock = vi.spyOn(performance, "now").mockImplementation(() => (now += 200));
    onTestFinished(() => clock.mockRestore());

    const controller = new AbortController();
    const canceled = transfers[kind]({ signal: controller.signal, onProgress: () => controller.abort() });
    await expect(canceled).rejects.toMatchObject({ result: 9 });
    await expect(transfers[kind]({ signal: controller.signal })).rejects.toMatchObject({ result: 9 });
    expect((await storage.listDatabases()).map(({ name }) => name)).toEqual(["large", "test"]);
    expect((await db.query("SELECT x FROM old")).rows).toEqual([{ x: "before" }]);

    const parts = [];
    await transfers[kind]({ onProgress: (part) => parts.push(part) });
    expect(parts).toEqual(parts.toSorted((a, b) => a - b));
    expect(parts.at(-1)).toBeGreaterThan(0.5);
  });
});
