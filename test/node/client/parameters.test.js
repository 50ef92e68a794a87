import { runInNewContext } from "node:vm";
import { afterAll, beforeAll, expect, test } from "vitest";
import { TestLarder } from "../../support/node.js";

let larder, db;
beforeAll(async () => {
  larder = new TestLarder();
  db = await larder.connect().openDatabase("main");
});
afterAll(() => larder.crash());

class Entry {
  id = 7;
  _größe = 2;
  created = new Date();
  save = () => {};
  get größe() {
    return this._größe;
  }
  get broken() {
    throw new Error("A getter that the SQL does not name was read.");
  }
}
class Note extends Entry {
  #body = "jam";
  "@tag" = "food";
  get body() {
    return this.#body;
  }
}
const row = async (sql, params) => (await db.query(sql, params, { arrays: true })).rows[0];

test("an instance gives the fields and getters that the SQL names, inherited ones too", async () => {
  expect(await row("SELECT :id, $body, @größe, @tag, :id", new Note())).toEqual([7, "jam", 2, "food", 7]);
});

test("what only looks like a parameter is not read from an instance", async () => {
  const sql = `SELECT 'it''s :broken' AS ":broken", 1 AS [:broken], 2 AS \`:broken\`, 3 AS a$broken, -- it's :broken
    /* it's
    :broken */ :id /* :broken`;
  expect(await row(sql, new Note())).toEqual(["it's :broken", 1, 2, 3, 7]);
});

test.each(["missing", "created", "save"])("an instance's %s member is error 25, by name", async (name) => {
  await expect(row(`SELECT :${name}`, new Note())).rejects.toMatchObject({
    result: 25,
    message: expect.stringContaining(name),
  });
});

test.each([
  ["a literal", { id: 1, spare: 2 }],
  ["an object with no prototype", Object.assign(Object.create(null), { id: 1, spare: 2 })],
  ["another realm's literal", runInNewContext("({ id: 1, spare: 2 })")],
])("a key that the SQL lacks is error 25 in %s", async (_, params) => {
  await expect(row("SELECT :id", params)).rejects.toMatchObject({
    result: 25,
    message: expect.stringContaining("spare"),
  });
});
