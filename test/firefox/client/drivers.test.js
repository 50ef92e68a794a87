import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { launch } from "../../support/firefox/index.js";
import { bundleForGuest } from "../../support/guest-bundle.js";

const SCHEMA = `
  PRAGMA foreign_keys = ON;
  CREATE TABLE artist (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE);
  CREATE TABLE album (id INTEGER PRIMARY KEY, name TEXT NOT NULL, cover BLOB,
    artist_id INTEGER REFERENCES artist DEFERRABLE INITIALLY DEFERRED);
  INSERT INTO artist VALUES (1, 'Nina'), (2, 'Miles');
  INSERT INTO album VALUES (10, 'Pastel Blues', NULL, 1)`;

let firefox, guest, page;
beforeAll(async () => {
  const files = await bundleForGuest(`
    export { Kysely, Migrator, sql as raw } from "kysely";
    export { eq, relations, sql } from "drizzle-orm";
    export { customType, integer, numeric, sqliteTable, text } from "drizzle-orm/sqlite-core";
    export { LarderDialect } from "larder/kysely";
    export { bytes, drizzle } from "larder/drizzle";`);
  firefox = await launch();
  guest = await firefox.installGuest({ files });
  page = await guest.openPage();
});
afterAll(() => firefox?.close());

/** Runs in the guest: both libraries on a new database. */
async function setUp({ connect, load }, schemaSql) {
  const library = await load("bundle.js");
  const { Kysely, LarderDialect, drizzle, sqliteTable, integer, text, bytes, relations } = library;
  const db = await connect().openDatabase(crypto.randomUUID());
  await db.executeSimpleSQL(schemaSql);
  const artist = sqliteTable("artist", { id: integer().primaryKey(), name: text().notNull() });
  const album = sqliteTable("album", {
    id: integer().primaryKey(),
    name: text(),
    cover: bytes(),
    artistId: integer(),
  });
  const schema = {
    artist,
    album,
    artistRelations: relations(artist, ({ many }) => ({ albums: many(album) })),
    albumRelations: relations(album, ({ one }) => ({
      artist: one(artist, { fields: [album.artistId], references: [artist.id] }),
    })),
  };
  const logged = [];
  const orm = drizzle(db, { schema, casing: "snake_case", logger: { logQuery: (sql) => logged.push(sql) } });
  const kysely = new Kysely({ dialect: new LarderDialect({ database: db }) });
  const names = async () =>
    (await db.query("SELECT name FROM artist ORDER BY id")).rows.map(({ name }) => name);
  return { ...library, db, kysely, orm, artist, album, logged, names };
}
const run = (fn) => guest.run(`async (client, schema) => (${fn})(await (${setUp})(client, schema))`, SCHEMA);

describe("Kysely", () => {
  test("writes report ids and counts, and values come back whole", async () => {
    const results = await run(async ({ kysely }) => [
      {
        ...(await kysely
          .insertInto("album")
          .values({ id: 2n ** 60n, name: "é", cover: new Uint8Array([7]) })
          .executeTakeFirst()),
      },
      {
        ...(await kysely
          .insertInto("artist")
          .values({ name: "Nina" })
          .onConflict((on) => on.doNothing())
          .executeTakeFirst()),
      },
      (
        await kysely
          .updateTable("artist")
          .set({ name: (eb) => eb("name", "||", "!") })
          .executeTakeFirst()
      ).numUpdatedRows,
      await kysely.deleteFrom("album").where("name", "=", "é").returning(["id", "cover"]).execute(),
    ]);
    expect(results).toEqual([
      { insertId: 2n ** 60n, numInsertedOrUpdatedRows: 1n },
      { insertId: undefined, numInsertedOrUpdatedRows: 0n },
      2n,
      [{ id: 2n ** 60n, cover: new Uint8Array([7]) }],
    ]);
  });

  test("insertId is that of a row that the statement inserted, or is absent", async () => {
    const ids = await run(async ({ kysely, db, raw }) => {
      await db.executeSimpleSQL(`
        CREATE TABLE "a ""b" (name UNIQUE, n);
        CREATE TABLE keyed (name PRIMARY KEY) WITHOUT ROWID;
        CREATE VIRTUAL TABLE words USING fts4(content="", word)`);
      const upsert = (table, name, on = kysely) =>
        on
          .insertInto(table)
          .values({ name })
          .onConflict((conflict) => conflict.column("name").doUpdateSet({ name }))
          .executeTakeFirst();
      const rawUpsert = (name) =>
        raw`/* a */ INSERT INTO main.artist(name) VALUES (${name}) ON CONFLICT DO UPDATE SET name = name`.execute(
          kysely,
        );
      const steps = {
        "an upsert that inserts": () => upsert("artist", "Ella"),
        "one that updates another row": () => upsert("artist", "Nina"),
        "one that updates the newest row": () => upsert("artist", "Ella"),
        "one that updates in a transaction": () =>
          kysely.transaction().execute((tx) => upsert("artist", "Nina", tx)),
        "a raw one that updates": () => rawUpsert("Nina"),
        "a raw one that inserts": () => rawUpsert("Chet"),
        "a raw update": () => raw`UPDATE artist SET name = name`.execute(kysely),
        "a table without row ids": () => kysely.insertInto("keyed").values({ name: "a" }).executeTakeFirst(),
        "an upsert there": () => upsert("keyed", "b"),
        "a table that cannot be read": () =>
          kysely.insertInto("words").values({ docid: 1, word: "a" }).executeTakeFirst(),
        "the same id in another table": () => upsert('a "b', "a"),
        "a replacement of the newest row": () =>
          kysely.replaceInto('a "b').values({ rowid: 1, name: "b" }).executeTakeFirst(),
        "an update after an id that the table lacks": async () => {
          await db.query("INSERT INTO album (id, name) VALUES (99, '')");
          return upsert("artist", "Nina");
        },
      };
      const ids = {};
      for (const [name, step] of Object.entries(steps)) ids[name] = (await step()).insertId;
      const together = await Promise.all(["Sun", "Nina", "Sun", "Art"].map((name) => upsert("artist", name)));
      return { ...ids, together: together.map(({ insertId }) => insertId) };
    });
    expect(ids).toStrictEqual({
      "an upsert that inserts": 3n,
      "one that updates another row": undefined,
      "one that updates the newest row": undefined,
      "one that updates in a transaction": undefined,
      "a raw one that updates": undefined,
      "a raw one that inserts": 4n,
      "a raw update": undefined,
      "a table without row ids": undefined,
      "an upsert there": undefined,
      "a table that cannot be read": 1n,
      "the same id in another table": 1n,
      "a replacement of the newest row": 1n,
      "an update after an id that the table lacks": undefined,
      together: [5n, undefined, undefined, 6n],
    });
  });

  test.each([false, true])(
    "a migration may open transactions, with disableTransactions %s",
    async (disableTransactions) => {
      const results = await run(`async ({ kysely, Migrator, names, db }) => {
      const add = (on, name) => on.insertInto("artist").values({ name }).execute();
      const fail = () => Promise.reject(new Error("on purpose"));
      const migrations = {
        1: {
          async up(db) {
            await db.transaction().execute((tx) => add(tx, "kept"));
            await db.transaction().execute((tx) => add(tx, "undone").then(fail)).catch(() => {});
            await db.withSchema("main").transaction().setIsolationLevel("serializable").execute((tx) => add(tx, "set up"));
            await db.connection().execute((one) => one.transaction().execute((tx) => add(tx, "connection")));
            const controlled = await db.startTransaction().execute();
            await add(controlled, "rolled back");
            await controlled.rollback().execute();
          },
          down: (db) => db.transaction().execute((tx) => tx.deleteFrom("artist").where("id", ">", 2).execute()),
        },
        2: { up: (db) => db.transaction().execute((tx) => add(tx, "before a failure")).then(fail) },
      };
      const migrator = new Migrator({ db: kysely, provider: { getMigrations: async () => migrations }, disableTransactions: ${disableTransactions} });
      const results = [];
      for (const step of ["migrateUp", "migrateUp", "migrateDown"])
        results.push([(await migrator[step]()).error?.message, (await names()).slice(2)]);
      return [...results, db.transactionInProgress];
    }`);
      const first = ["kept", "set up", "connection"];
      expect(results).toEqual([
        [undefined, first],
        ["on purpose", disableTransactions ? [...first, "before a failure"] : first],
        [undefined, []],
        false,
      ]);
    },
  );

  test("in a join, aliases keep columns of one name apart, and otherwise the last wins", async () => {
    const results = await run(({ kysely }) => {
      const join = kysely.selectFrom("artist").innerJoin("album", "artist_id", "artist.id");
      return Promise.all([
        join.select(["artist.name as artist", "album.name"]).execute(),
        join.selectAll().execute(),
      ]);
    });
    expect(results).toEqual([
      [{ artist: "Nina", name: "Pastel Blues" }],
      [{ id: 10, name: "Pastel Blues", cover: null, artist_id: 1 }],
    ]);
  });

  test("a failed transaction is undone, and takes no other call with it", async () => {
    const results = await run(async ({ kysely, db, names }) => {
      let outside;
      const error = await kysely
        .transaction()
        .execute(async (tx) => {
          await tx.insertInto("artist").values({ name: "undone" }).execute();
          outside = [
            db.query("INSERT INTO artist (name) VALUES ('client')"),
            kysely.insertInto("artist").values({ name: "kysely" }).execute(),
          ];
          await tx.insertInto("artist").values({ name: "Nina" }).execute();
        })
        .catch((error) => error);
      await Promise.all(outside);
      return [error.name, error.result, await names()];
    });
    expect(results).toEqual(["StorageError", 19, ["Nina", "Miles", "client", "kysely"]]);
  });

  test("a commit that fails is reported, and the connection goes on", async () => {
    const results = await run(async ({ kysely, db }) => [
      await kysely
        .transaction()
        .execute((tx) => tx.insertInto("album").values({ name: "orphan", artist_id: 9 }).execute())
        .catch((error) => error.result),
      db.transactionInProgress,
      await kysely.selectFrom("album").select("id").execute(),
    ]);
    expect(results).toEqual([19, false, [{ id: 10 }]]);
  });

  test("controlled transactions have savepoints", async () => {
    const names = await run(async ({ kysely, names }) => {
      const tx = await kysely.startTransaction().execute();
      await tx.insertInto("artist").values({ name: "kept" }).execute();
      const inner = await tx.savepoint('a "b"').execute();
      await inner.deleteFrom("artist").where("id", ">", 1).execute();
      await inner.rollbackToSavepoint('a "b"').execute();
      await inner.releaseSavepoint('a "b"').execute();
      await tx.commit().execute();
      return names();
    });
    expect(names).toEqual(["Nina", "Miles", "kept"]);
  });

  test("a stream is lazy, lets other queries run, and ends with its loop", async () => {
    const seen = await run(async ({ kysely, raw }) => {
      const endless =
        raw`(WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT i FROM n)`.as("n");
      const seen = [];
      for await (const { i } of kysely.selectFrom(endless).select("i").stream()) {
        if (i % 10000 === 0) seen.push([i, (await kysely.selectFrom("artist").selectAll().execute()).length]);
        if (i === 20000) break;
      }
      return seen;
    });
    expect(seen).toEqual([
      [10000, 2],
      [20000, 2],
    ]);
  });

  test("introspection lists tables and columns, and destroy closes the connection", async () => {
    const [tables, ready] = await run(async ({ kysely, db }) => [
      await kysely.introspection.getTables(),
      (await kysely.destroy(), db.connectionReady),
    ]);
    expect(tables).toMatchObject([
      { name: "album" },
      {
        name: "artist",
        columns: [
          { name: "id", isAutoIncrementing: true },
          { name: "name", dataType: "TEXT", isNullable: false },
        ],
      },
    ]);
    expect(ready).toBe(false);
  });

  test("the migrator runs each step once when two contexts start together, and undoes a failure", async () => {
    const migrate = async ({ connect, load }, broken) => {
      const { Kysely, LarderDialect, Migrator } = await load("bundle.js");
      const db = new Kysely({
        dialect: new LarderDialect({ database: () => connect().openDatabase("kysely") }),
      });
      const migrations = {
        1: {
          up: async (db) => (
            await db.schema.createTable("t").addColumn("n", "integer").execute(),
            new Promise((resolve) => setTimeout(resolve, 500))
          ),
        },
        2: { up: (db) => db.insertInto("t").values({ n: 1 }).execute() },
        ...(broken && {
          3: { up: async (db) => (await db.deleteFrom("t").execute(), db.deleteFrom("nowhere").execute()) },
        }),
      };
      const { error, results } = await new Migrator({
        db,
        provider: { getMigrations: async () => migrations },
      }).migrateToLatest();
      return {
        error: error?.result,
        steps: results.length,
        rows: await db.selectFrom("t").selectAll().execute(),
      };
    };
    const both = await Promise.all([guest.run(migrate), page.run(migrate)]);
    expect(both.toSorted((a, b) => a.steps - b.steps)).toEqual([
      { steps: 0, rows: [{ n: 1 }] },
      { steps: 2, rows: [{ n: 1 }] },
    ]);
    expect(await guest.run(migrate, true)).toEqual({ error: 1, steps: 1, rows: [{ n: 1 }] });
  });
});

describe("Drizzle", () => {
  test("columns of one name stay apart in a join", async () => {
    const rows = await run(({ orm, artist, album, eq }) =>
      orm.select().from(artist).leftJoin(album, eq(album.artistId, artist.id)).orderBy(artist.id),
    );
    expect(rows).toEqual([
      { artist: { id: 1, name: "Nina" }, album: { id: 10, name: "Pastel Blues", cover: null, artistId: 1 } },
      { artist: { id: 2, name: "Miles" }, album: null },
    ]);
  });

  test("writes, returning, bytes, counts, prepared queries and the logger", async () => {
    const results = await run(async ({ orm, album, eq, sql, logged }) => {
      const byId = orm
        .select({ cover: album.cover })
        .from(album)
        .where(eq(album.id, sql.placeholder("id")))
        .prepare();
      return [
        await orm.insert(album).values({ name: "Kind of Blue", cover: new Uint8Array([0, 255]) }),
        await orm.update(album).set({ artistId: 2 }).where(eq(album.id, 11)).returning({ name: album.name }),
        await byId.get({ id: 11 }),
        await byId.get({ id: 12 }),
        await orm.$count(album),
        logged.length,
      ];
    });
    expect(results).toEqual([
      { changes: 1, lastInsertRowId: 11 },
      [{ name: "Kind of Blue" }],
      { cover: new Uint8Array([0, 255]) },
      undefined,
      2,
      5,
    ]);
  });

  test("relational queries, and raw SQL", async () => {
    const results = await run(async ({ orm, artist, eq, sql }) => [
      await orm.query.artist.findMany({ with: { albums: { columns: { name: true } } }, orderBy: artist.id }),
      await orm.query.artist.findFirst({ where: eq(artist.id, 9) }),
      await orm.all(sql`SELECT ${1} AS a`),
      await orm.get(sql`SELECT 2 AS b`),
      await orm.values(sql`SELECT 3 AS c, 4 AS c`),
    ]);
    expect(results).toEqual([
      [
        { id: 1, name: "Nina", albums: [{ name: "Pastel Blues" }] },
        { id: 2, name: "Miles", albums: [] },
      ],
      undefined,
      [{ a: 1 }],
      { b: 2 },
      [[3, 4]],
    ]);
  });

  test("a batch gives each kind of query its own kind of result", async () => {
    const results = await run(async ({ orm, artist, album, eq, sql, logged }) => [
      await orm.batch([
        orm.insert(artist).values({ name: "Ella" }),
        orm.update(artist).set({ name: "Chet" }).where(eq(artist.id, 3)).returning(),
        orm
          .select({ a: artist.name, b: album.name })
          .from(artist)
          .innerJoin(album, eq(album.artistId, artist.id)),
        orm.query.artist.findFirst({ with: { albums: { columns: { id: true } } } }),
        orm.query.artist.findFirst({ where: eq(artist.id, 9) }),
        orm.query.album.findMany({ columns: { id: true } }),
        orm.run(sql`DELETE FROM artist WHERE id = ${3}`),
        orm.all(sql`SELECT 1 AS a`),
        orm.get(sql`SELECT 2 AS b`),
        orm.values(sql`SELECT 3 AS c, 4 AS c`),
      ]),
      logged.length,
    ]);
    expect(results).toEqual([
      [
        { changes: 1, lastInsertRowId: 3 },
        [{ id: 3, name: "Chet" }],
        [{ a: "Nina", b: "Pastel Blues" }],
        { id: 1, name: "Nina", albums: [{ id: 10 }] },
        undefined,
        [{ id: 10 }],
        { changes: 1, lastInsertRowId: 3 },
        [{ a: 1 }],
        { b: 2 },
        [[3, 4]],
      ],
      10,
    ]);
  });

  test("a batch that fails keeps nothing, and takes no other call with it", async () => {
    const results = await run(async ({ orm, artist, names, sql }) => {
      const add = (name) => orm.insert(artist).values({ name });
      const failures = [
        orm.batch([add("before"), add("Nina"), add("after")]),
        orm.batch([add("before"), orm.run(sql`INSERT OR ROLLBACK INTO artist VALUES (1, '')`), add("after")]),
        orm.batch([add("before"), add(sql.placeholder("name"))]),
        orm.batch([add("before"), Promise.resolve()]),
      ].map((batch) => batch.catch((error) => error.cause?.result ?? error.message));
      await add("outside");
      return [await Promise.all(failures), await names()];
    });
    expect(results).toEqual([
      [19, 19, expect.stringMatching(/placeholder "name"/), expect.stringMatching(/^batch needs an array/)],
      ["Nina", "Miles", "outside"],
    ]);
  });

  test("bytes in nested relations come back whole, also those that SQLite could take for JSONB", async () => {
    const covers = [[0x13, 0x37], [0], [], [255, 0, 1], null].map((bytes) => bytes && new Uint8Array(bytes));
    const [nested, twice] = await run(`async ({ orm, album, sql }) => {
      const covers = ${JSON.stringify(covers.map((bytes) => bytes && [...bytes]))};
      await orm.insert(album).values(covers.map((bytes) => ({ name: "", artistId: 2, cover: bytes && new Uint8Array(bytes) })));
      const where = (table, { eq }) => eq(table.id, 2);
      const newest = { orderBy: (table, { desc }) => desc(table.id), limit: 1, offset: 4 };
      const extras = (table) => ({ copy: sql\`\${table.cover}\`.as("copy"), list: sql\`json_array(\${1})\`.as("list") });
      return [
        await orm.query.artist.findFirst({ where, with: { albums: true } }),
        await orm.query.artist.findFirst({
          where,
          with: { albums: { ...newest, columns: { name: false }, extras, with: { artist: { with: { albums: { ...newest, columns: { cover: true } } } } } } },
        }),
      ];
    }`);
    expect(nested.albums).toStrictEqual(
      covers.map((cover, i) => ({ id: 11 + i, name: "", cover, artistId: 2 })),
    );
    const [cover] = covers;
    expect(twice.albums).toStrictEqual([
      {
        id: 11,
        cover,
        artistId: 2,
        copy: cover,
        list: [1],
        artist: { id: 2, name: "Miles", albums: [{ cover }] },
      },
    ]);
  });

  test("a custom column and a bigint are decoded in a nested relation as they are outside one", async () => {
    const results = await run(
      async ({ db, drizzle, sqliteTable, integer, numeric, customType, relations }) => {
        await db.executeSimpleSQL(`CREATE TABLE node (id, parent, big, word);
        INSERT INTO node VALUES (1, 1, 9007199254740993, x'1337'), (2, 2, -5, x'')`);
        const hex = customType({ dataType: () => "blob", fromDriver: (bytes) => bytes.toHex() });
        const node = sqliteTable("node", {
          id: integer(),
          parent: integer(),
          big: numeric({ mode: "bigint" }),
          word: hex(),
        });
        const up = relations(node, ({ one }) => ({
          up: one(node, { fields: [node.parent], references: [node.id] }),
        }));
        return drizzle(db, { schema: { node, up } }).query.node.findMany({ with: { up: true } });
      },
    );
    const rows = [
      { id: 1, parent: 1, big: 9007199254740993n, word: "1337" },
      { id: 2, parent: 2, big: -5n, word: "" },
    ];
    expect(results).toStrictEqual(rows.map((row) => ({ ...row, up: row })));
  });

  test("transactions nest, roll back, and take no other call with them", async () => {
    const results = await run(async ({ orm, artist, names }) => {
      const count = await orm.transaction(async (tx) => {
        await tx.insert(artist).values({ name: "kept" });
        await tx
          .transaction(
            async (inner) => (await inner.insert(artist).values({ name: "inner" }), inner.rollback()),
          )
          .catch(() => {});
        return (await tx.query.artist.findMany()).length;
      });
      let outside;
      const error = await orm
        .transaction(async (tx) => {
          await tx.insert(artist).values({ name: "undone" });
          outside = orm.insert(artist).values({ name: "outside" }).execute();
          await tx.insert(artist).values({ name: "Nina" });
        })
        .catch((error) => error);
      await outside;
      return [count, error.cause.result, await names()];
    });
    expect(results).toEqual([3, 19, ["Nina", "Miles", "kept", "outside"]]);
  });
});
