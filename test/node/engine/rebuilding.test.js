import { readFileSync } from "node:fs";
import { Kysely, Migrator, sql } from "kysely";
import { beforeEach, describe, expect, it } from "vitest";
import { TestLarder } from "../../support/node.js";
import { LarderDialect } from "../../../src/client/drivers/kysely.ts";

let larder, db;
beforeEach(async () => {
  larder = new TestLarder();
  db = await larder.connect().openDatabase("test");
  await db.query("PRAGMA foreign_keys = ON");
  return () => larder.crash();
});

const rows = async (query) => (await db.query(query, [], { arrays: true })).rows;
const tables = (action = "CASCADE", suffix = "") => `
  CREATE TABLE parent (id INTEGER PRIMARY KEY, name);
  CREATE TABLE child (id PRIMARY KEY, parent REFERENCES Parent ON DELETE ${action}) ${suffix};
  INSERT INTO parent VALUES (1, 'a'), (2, 'b'); INSERT INTO child VALUES (10, 1), (20, 2);`;
const rebuildParent = (where = "") => [
  "CREATE TABLE fresh (id INTEGER PRIMARY KEY, name NOT NULL)",
  `INSERT INTO fresh SELECT * FROM parent ${where}`,
  'DROP TABLE IF EXISTS main."PARENT"',
  "ALTER TABLE fresh RENAME TO parent",
];
const CHILDREN = [
  [10, 1],
  [20, 2],
];

async function withKysely(up) {
  const kysely = new Kysely({ dialect: new LarderDialect({ database: db }) });
  const provider = { getMigrations: async () => ({ rebuild: { up } }) };
  const { error } = await new Migrator({ db: kysely, provider }).migrateToLatest();
  if (error) throw error;
}

const inOrder = async (statements, run) => {
  for (const statement of statements) await run(statement);
};

describe.each([
  ["a script", (statements) => db.migrate([statements.join(";")])],
  ["a function", (statements) => db.migrate([(tx) => inOrder(statements, (text) => tx.query(text))])],
  [
    "a nested transaction",
    (statements) =>
      db.migrate([
        (tx) => tx.transaction((inner) => Promise.all(statements.map((text) => inner.query(text)))),
      ]),
  ],
  ["Kysely", (statements) => withKysely((trx) => inOrder(statements, (text) => sql.raw(text).execute(trx)))],
])("rebuilding a parent table in %s", (_, migrate) => {
  it.each(["CASCADE", "SET NULL", "RESTRICT", "NO ACTION DEFERRABLE INITIALLY DEFERRED"])(
    "keeps its children under ON DELETE %s, and the keys on",
    async (action) => {
      await db.executeSimpleSQL(tables(action));
      await migrate(rebuildParent());
      expect(await rows("SELECT * FROM child")).toEqual(CHILDREN);
      await expect(db.query("INSERT INTO child VALUES (30, 3)")).rejects.toMatchObject({ result: 19 });
    },
  );

  it.each(["", "WITHOUT ROWID"])("fails, and changes nothing, if that orphans a row %s", async (suffix) => {
    await db.executeSimpleSQL(tables("CASCADE", suffix));
    await expect(migrate(rebuildParent("WHERE id = 1"))).rejects.toMatchObject({
      result: 19,
      message: expect.stringContaining("1 row(s) of child"),
    });
    expect([await rows("SELECT id FROM parent"), await rows("SELECT * FROM child")]).toEqual([
      [[1], [2]],
      CHILDREN,
    ]);
  });

  it("still cascades a DELETE, before and after the drop", async () => {
    await db.executeSimpleSQL(
      tables() + "INSERT INTO parent VALUES (3, 'c'); INSERT INTO child VALUES (30, 3)",
    );
    await migrate(["DELETE FROM parent WHERE id = 1", ...rebuildParent(), "DELETE FROM parent WHERE id = 2"]);
    expect(await rows("SELECT * FROM child")).toEqual([[30, 3]]);
  });
});

describe("orphans from before", () => {
  beforeEach(() =>
    db.executeSimpleSQL(
      `${tables()} PRAGMA foreign_keys = OFF; INSERT INTO child VALUES (90, 9); PRAGMA foreign_keys = ON`,
    ),
  );
  const rebuildChild = (name, more = "") => `
    CREATE TABLE copy (id PRIMARY KEY, parent TEXT REFERENCES parent (id));
    INSERT INTO copy SELECT * FROM child ${more}; DROP TABLE child; ALTER TABLE copy RENAME TO ${name}`;

  it.each([
    ["the parent is rebuilt", rebuildParent().join(";"), "child"],
    [
      "their own table is rebuilt, in another order and type",
      rebuildChild("child", "ORDER BY id DESC"),
      "child",
    ],
    ["their column becomes REAL", rebuildChild("child").replace("TEXT", "REAL"), "child"],
    [
      "their table is renamed, and its name is used again",
      `${rebuildParent().join(";")}; ALTER TABLE child RENAME TO kid; CREATE TABLE child (x)`,
      "kid",
    ],
    [
      "their deletion is undone",
      `SAVEPOINT s; DELETE FROM child WHERE id = 90; ${rebuildParent().join(";")}; ROLLBACK TO s`,
      "child",
    ],
    ["their table gets another name", `${rebuildParent().join(";")}; ${rebuildChild("kid")}`, "kid"],
  ])("do not fail a migration in which %s", async (_, step, table) => {
    await db.migrate([step]);
    expect(await rows(`SELECT id FROM ${table} ORDER BY id`)).toEqual([[10], [20], [90]]);
  });

  it.each([
    ["takes the place of one", `DELETE FROM child WHERE id = 90; ${rebuildParent("WHERE id = 1").join(";")}`],
    [
      "was made, under a deferred key, before the rebuild",
      `PRAGMA defer_foreign_keys = ON; INSERT INTO child VALUES (80, 8); ${rebuildChild("child")}`,
    ],
    [
      "has the same value as one, but in another key",
      `${rebuildChild("child", "WHERE id = 90").replace("parent (id)", "child (id)")}`,
    ],
    ["has the same key as one", rebuildChild("child", "UNION ALL SELECT 91, 9")],
  ])("do not hide a new one that %s", async (_, step) => {
    await expect(db.migrate([step])).rejects.toMatchObject({ result: 19 });
    expect([await db.getSchemaVersion(), (await rows("SELECT * FROM child")).length]).toEqual([0, 3]);
  });
});

it("tells apart tables whose names differ in case beyond ASCII, in a memory database too", async () => {
  db = await larder.connect().openSpecialDatabase("memory");
  await db.executeSimpleSQL(`PRAGMA foreign_keys = ON; ${tables()} DELETE FROM child;
    CREATE TABLE "Ä" (p REFERENCES parent); INSERT INTO "Ä" VALUES (2); CREATE TABLE "ä" (x)`);
  await expect(db.migrate([rebuildParent("WHERE id = 1").join(";")])).rejects.toMatchObject({ result: 19 });
  await db.migrate([rebuildParent().join(";")]);
});

it("compares a key of several columns by the parent's collation", async () => {
  const parent = (name) => `CREATE TABLE ${name} (a COLLATE NOCASE, b INTEGER, PRIMARY KEY (b, a));`;
  await db.executeSimpleSQL(`${parent("p")} CREATE TABLE c (x, y, FOREIGN KEY (y, x) REFERENCES p ON DELETE CASCADE);
    INSERT INTO p VALUES ('jam', 1); INSERT INTO c VALUES ('JAM', '1'), (NULL, 5)`);
  const rebuild = (values) =>
    `${parent("q")} INSERT INTO q SELECT ${values} FROM p; DROP TABLE p; ALTER TABLE q RENAME TO p`;
  await expect(db.migrate([rebuild("a, b + 1")])).rejects.toMatchObject({ result: 19 });
  await db.migrate([rebuild("'Jam', b")]);
  expect((await rows("SELECT * FROM c")).length).toBe(2);
});

it("keeps every row through the files that drizzle-kit generates", async () => {
  const read = (name) => readFileSync(new URL(`../../fixtures/drizzle/${name}.sql`, import.meta.url), "utf8");
  const steps = ["0000_tables", "0001_required"].map(read);
  await db.migrate(steps.slice(0, 1));
  await db.executeSimpleSQL(`INSERT INTO author VALUES (1, 'Ann'); INSERT INTO book VALUES (2, 'Jam', 1);
    INSERT INTO review VALUES (3, 2)`);
  await db.migrate(steps);
  expect(await rows("SELECT *, (SELECT * FROM pragma_foreign_keys) FROM book, review")).toEqual([
    [2, "Jam", 1, 3, 2, 1],
  ]);
  await db.query("DELETE FROM author");
  expect(await rows("SELECT * FROM review")).toEqual([]);
});

it("leaves a drop outside a migration as it is in SQLite", async () => {
  await db.migrate([tables(), rebuildParent().join(";")]);
  await db.transaction((tx) => tx.query("DROP TABLE parent"));
  expect(await rows("SELECT * FROM child")).toEqual([]);
});

it("checks nothing while foreign keys are off, and leaves them off", async () => {
  await db.executeSimpleSQL(`PRAGMA foreign_keys = OFF; ${tables()}`);
  await db.migrate([rebuildParent("WHERE id = 1").join(";")]);
  expect([await rows("SELECT * FROM child"), await rows("PRAGMA foreign_keys")]).toEqual([CHILDREN, [[0]]]);
});
