import { relations, sql } from "drizzle-orm";
import { integer, numeric, sqliteTable, text } from "drizzle-orm/sqlite-core";
import { Kysely, sql as raw } from "kysely";
import { expect, onTestFinished, test } from "vitest";
import { TestLarder } from "../../support/node.js";
import { bytes, drizzle } from "../../../src/client/drivers/drizzle.ts";
import { LarderDialect } from "../../../src/client/drivers/kysely.ts";

async function open(script) {
  const larder = new TestLarder();
  onTestFinished(() => larder.crash());
  const db = await larder.connect().openDatabase("main");
  await db.executeSimpleSQL(script);
  return db;
}

test.each([
  ["UPDATE t SET name = 'insert into t' WHERE id = 1", undefined],
  ["/* insert into t */ DELETE FROM t WHERE id = 1", undefined],
  ["INSERT INTO t (name) VALUES ('a') ON CONFLICT DO /* only */ UPDATE SET name = name", undefined],
  ["REPLACE INTO t VALUES (2, 'do update')", 2n],
  ["INSERT /* one */ INTO main /* two */ . t (name) VALUES ('c')", 3n],
  ["-- Don't insert into other.\nINSERT INTO t (name) VALUES ('c')", 3n],
  ['WITH "into" AS (SELECT \'insert into other\') INSERT INTO t (name) SELECT * FROM "into"', 3n],
  ["INSERT INTO 't' (name) VALUES ('c')", 3n],
])("Kysely's insertId is not misled by comments and strings in %j", async (statement, expected) => {
  const database = await open(`CREATE TABLE t (id INTEGER PRIMARY KEY, name UNIQUE); CREATE TABLE other (x);
    INSERT INTO t VALUES (1, 'a'), (2, 'b')`);
  const kysely = new Kysely({ dialect: new LarderDialect({ database }) });
  const { insertId, numAffectedRows } = await raw.raw(statement).execute(kysely);
  expect([insertId, numAffectedRows]).toEqual([expected, 1n]);
});

async function openNodes() {
  const db = await open(`CREATE TABLE node (id, parent, big, digits, word, data);
    INSERT INTO node VALUES (1, 1, 9007199254740993, -9007199254740993, x'1337', x'01')`);
  const node = sqliteTable("node", {
    id: integer(),
    parent: integer(),
    big: integer(),
    digits: numeric(),
    word: text(),
    data: bytes(),
  });
  const up = relations(node, ({ one }) => ({
    up: one(node, { fields: [node.parent], references: [node.id] }),
  }));
  return drizzle(db, { schema: { node, up } }).query.node;
}

test("Drizzle's nested relations keep large integers and bytes in a column of any type", async () => {
  const nodes = await openNodes();
  const columns = { big: true, digits: true, word: true };
  const row = { big: 9007199254740993n, digits: "-9007199254740993", word: new Uint8Array([0x13, 0x37]) };
  expect(await nodes.findFirst({ columns, with: { up: { columns } } })).toStrictEqual({ ...row, up: row });
});

test("an extra with the name of a column replaces it in a nested relation, and moves no other", async () => {
  const nodes = await openNodes();
  const up = {
    columns: { id: true, data: true },
    extras: { id: sql`'own'`.as("own"), 7: sql`8`.as("eight") },
  };
  expect(await nodes.findFirst({ columns: {}, with: { up } })).toStrictEqual({
    up: { id: "own", data: new Uint8Array([1]), 7: 8 },
  });
});
