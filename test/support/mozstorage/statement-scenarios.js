/** Scenarios for compiled statements: metadata, binding, stepping and getters. */
export default {
  "bad SQL fails in createStatement": async ({ db, attempt }) => [
    await attempt(() => db.createStatement("SELEC 1")),
    await attempt(() => db.createStatement("SELECT * FROM nowhere")),
    db.lastError,
    db.lastErrorString,
  ],
  "columns have names and indexes before any step": async ({ db, attempt }) => {
    const s = await db.createStatement("SELECT id, v AS naïve, 1 + 1, id FROM t");
    return [
      s.columnCount,
      s.numEntries,
      [0, 1, 2, 3].map((i) => s.getColumnName(i)),
      ["id", "naïve"].map((name) => s.getColumnIndex(name)),
      await attempt(() => s.getColumnName(4)),
      await attempt(() => s.getColumnIndex("ID")),
    ];
  },
  "a write has no columns": async ({ db }) => (await db.createStatement("DELETE FROM t")).columnCount,
  "parameter names keep their prefix, and lookups take none": async ({ db, attempt }) => {
    const s = await db.createStatement("SELECT :a, ?, :b, :a, ?5, @c, $d");
    return [
      s.parameterCount,
      Array.from({ length: s.parameterCount }, (_, i) => s.getParameterName(i)),
      [s.getParameterIndex("a"), s.getParameterIndex("b")],
      await attempt(() => s.getParameterName(7)),
      await attempt(() => s.getParameterIndex("z")),
    ];
  },
  "the constants": async ({ db }) => {
    const s = await db.createStatement("SELECT 1");
    return [
      [s.MOZ_STORAGE_STATEMENT_INVALID, s.MOZ_STORAGE_STATEMENT_READY, s.MOZ_STORAGE_STATEMENT_EXECUTING],
      [s.VALUE_TYPE_NULL, s.VALUE_TYPE_INTEGER, s.VALUE_TYPE_FLOAT, s.VALUE_TYPE_TEXT, s.VALUE_TYPE_BLOB],
    ];
  },
  "state through stepping, the end, reset and finalize": async ({ db }) => {
    const s = await db.createStatement("SELECT v FROM t WHERE id = 1");
    const log = [s.state];
    for (const act of [
      () => s.executeStep(),
      () => s.executeStep(),
      () => s.executeStep(),
      () => s.reset(),
      () => s.finalize(),
    ])
      log.push([await act(), s.state]);
    return log;
  },
  "a finalized statement refuses to run, and finalizes again": async ({ db, attempt }) => {
    const s = await db.createStatement("SELECT 1");
    s.finalize();
    return [
      await attempt(() => s.executeStep()),
      await attempt(() => s.execute()),
      await attempt(() => s.columnCount),
      await attempt(() => s.getParameterName(0)),
      await attempt(() => s.finalize()),
    ];
  },
  "stepping gives every row of a long result, in order": async ({ db, count }) => {
    const s = await db.createStatement(`${count(30000)} SELECT i, 'row ' || i FROM n`);
    let [rows, hash] = [0, 0];
    for (; await s.executeStep(); rows++)
      hash = (hash * 31 + s.getInt32(0) + s.getString(1).length) % 1000003;
    return [rows, hash];
  },
  "no rows gives false at once": async ({ db }) => {
    const s = await db.createStatement("SELECT * FROM t WHERE 0");
    return [await s.executeStep(), s.state];
  },
  "reset starts again from the first row": async ({ first }) => {
    const s = await first("SELECT v FROM t ORDER BY id");
    await s.executeStep();
    const second = s.getString(0);
    s.reset();
    await s.executeStep();
    return [second, s.getString(0)];
  },
  "after the last row it starts again with the same values": async ({ first }) => {
    const s = await first("SELECT :a", (s) => (s.params.a = 5));
    return [await s.executeStep(), await s.executeStep(), s.getInt32(0)];
  },
  "two statements step in turn": async ({ db }) => {
    const [a, b] = [
      await db.createStatement("SELECT id FROM t ORDER BY id"),
      await db.createStatement("SELECT id FROM t ORDER BY id"),
    ];
    const log = [];
    while (await a.executeStep()) {
      while (await b.executeStep()) log.push(a.row.id * 10 + b.row.id);
      b.reset();
    }
    return log;
  },
  "writing to another table while stepping": async ({ db, count, rows }) => {
    await db.executeSimpleSQL(
      `CREATE TABLE big (i); CREATE TABLE copy (i); ${count(20000)} INSERT INTO big SELECT i FROM n`,
    );
    const [read, write] = [
      await db.createStatement("SELECT i FROM big"),
      await db.createStatement("INSERT INTO copy VALUES (:i)"),
    ];
    while (await read.executeStep()) {
      if (read.row.i % 4000) continue;
      write.params.i = read.row.i;
      await write.execute();
    }
    return rows("SELECT i FROM copy");
  },
  "executeStep runs a write, and gives false": async ({ db, rows }) => {
    const s = await db.createStatement("DELETE FROM t WHERE id < 3");
    return [await s.executeStep(), s.state, db.affectedRows, await rows("SELECT v FROM t")];
  },
  "executeStep gives the rows of RETURNING": async ({ db, rows }) => {
    const s = await db.createStatement("INSERT INTO t (v) VALUES ('d'), ('e') RETURNING id");
    const log = [];
    while (await s.executeStep()) log.push(s.row.id);
    return [log, await rows("SELECT count(*) FROM t")];
  },
  "a reset after the first row of RETURNING keeps the write": async ({ first, rows }) => {
    (await first("DELETE FROM t RETURNING id")).reset();
    return rows("SELECT count(*) FROM t");
  },
  "a failed step can be followed by a good one": async ({ db, attempt, rows }) => {
    const s = await db.createStatement("INSERT INTO t (v) VALUES (:v)");
    s.params.v = "a";
    const log = [await attempt(() => s.executeStep()), db.lastError, s.state];
    s.reset();
    s.params.v = "d";
    return [log, await s.executeStep(), await rows("SELECT count(*) FROM t")];
  },
  "the rows before an error are stepped through": async ({ db, attempt }) => {
    const s = await db.createStatement(
      "SELECT iif(id < 3, id, abs(-9223372036854775807 - 1)) FROM t ORDER BY id",
    );
    const log = [];
    log.push(
      await attempt(async () => {
        while (await s.executeStep()) log.push(s.getInt32(0));
      }),
    );
    return log;
  },
  "execute runs and resets": async ({ db, rows }) => {
    const s = await db.createStatement("INSERT INTO t (v) VALUES (?)");
    const log = [];
    for (const value of ["d", "e"]) {
      s.bindByIndex(0, value);
      log.push(await s.execute(), s.state);
    }
    const query = await db.createStatement("SELECT * FROM t");
    return [log, await query.execute(), query.state, await rows("SELECT v FROM t ORDER BY id")];
  },
  "a statement outlives a change of schema": async ({ db, attempt }) => {
    const s = await db.createStatement("SELECT v FROM t WHERE id = 2");
    await db.executeSimpleSQL("ALTER TABLE t ADD COLUMN w");
    const log = [await s.executeStep(), s.row.v];
    s.reset();
    await db.executeSimpleSQL("DROP TABLE t");
    return [log, await attempt(() => s.executeStep())];
  },
  "a clone is ready, and steps by itself": async ({ first }) => {
    const s = await first("SELECT v FROM t WHERE id >= :id ORDER BY id", (s) => (s.params.id = 1));
    const clone = s.clone();
    const log = [clone.state, clone.parameterCount];
    clone.params.id = 3;
    await clone.executeStep();
    s.finalize();
    return [log, clone.row.v];
  },
  "bindByIndex counts from zero": async ({ first, attempt }) => {
    const s = await first("SELECT ?2, ?1", (s) => (s.bindByIndex(0, "one"), s.bindByIndex(1, "two")));
    const log = [s.getString(0), s.getString(1)];
    s.reset();
    return [log, await attempt(() => s.bindByIndex(2, "three"))];
  },
  "only the numbered parameters in use need values": async ({ first }) =>
    (await first("SELECT ?3", (s) => s.bindByIndex(2, "third"))).getString(0),
  "the last value bound wins, by name or by index": async ({ first }) => {
    const s = await first("SELECT :a, :a, :b", (s) => {
      s.bindByName("a", 1);
      s.bindByIndex(0, 2);
      s.params.b = 3;
      s.bindByName("b", 4);
    });
    return [0, 1, 2].map((i) => s.getInt32(i));
  },
  "bound values keep their types": async ({ first }) => {
    const log = [];
    for (const value of [null, 0, -7, 2 ** 31 - 1, 1.5, 1e300, true, false, "", "7", "é😀"])
      for (const bind of [
        (s) => (s.params.a = value),
        (s) => s.bindByName("a", value),
        (s) => s.bindByIndex(0, value),
      ]) {
        const s = await first("SELECT typeof(:a), :a", bind);
        log.push([s.getString(0), s.getTypeOfIndex(1), s.getVariant(1)]);
      }
    return log;
  },
  "a Date in params binds as microseconds": async ({ first }) =>
    (await first("SELECT typeof(:d) || :d", (s) => (s.params.d = new Date(1700000000123)))).getString(0),
  "blobs bind by name and by index": async ({ first }) => {
    const s = await first("SELECT quote(:a), quote(?2)", (s) => {
      s.bindBlobByName("a", [0, 255, 16]);
      s.bindBlobByIndex(1, new Uint8Array([1, 2]));
    });
    return [s.getString(0), s.getString(1)];
  },
  "params takes indexes, and lists its names": async ({ db }) => {
    const s = await db.createStatement("SELECT ? || :name");
    const log = [new Set(Object.keys(s.params)), s.params.length];
    s.params[0] = "x";
    s.params.name = "y";
    await s.executeStep();
    return [log, s.getString(0)];
  },
  "params refuses an unknown name or index": async ({ db, attempt }) => {
    const s = await db.createStatement("SELECT :a");
    return [await attempt(() => (s.params.b = 1)), await attempt(() => (s.params[1] = 1))];
  },
  "binding while executing spoils the next step": async ({ first, attempt }) => {
    const s = await first("SELECT :a FROM t", (s) => (s.params.a = 1));
    s.params.a = 2;
    return attempt(() => s.executeStep());
  },
  "row follows the statement, and lists its columns": async ({ first }) => {
    const s = await first("SELECT id, v, NULL AS n, 0.5 AS f, 9 AS id FROM t ORDER BY 1");
    const { row } = s;
    const log = [new Set(Object.keys(row)), { ...row }, row.nothing];
    await s.executeStep();
    return [log, row.v];
  },
  "there is no row before the first step or after the last": async ({ db, attempt }) => {
    const s = await db.createStatement("SELECT 1 AS a");
    const look = async () => [
      await attempt(() => s.row.a),
      await attempt(() => s.getInt32(0)),
      await attempt(() => s.getTypeOfIndex(0)),
    ];
    const before = await look();
    while (await s.executeStep());
    return [before, await look()];
  },
  "getters refuse an index past the end": async ({ first, attempt }) => {
    const s = await first("SELECT 1");
    const log = [];
    for (const get of [
      s.getInt32,
      s.getInt64,
      s.getDouble,
      s.getString,
      s.getUTF8String,
      s.getIsNull,
      s.getTypeOfIndex,
      s.getVariant,
    ])
      log.push(await attempt(() => get.call(s, 1)));
    return log;
  },
  "value types and getIsNull": async ({ first }) => {
    const s = await first("SELECT NULL, 1, 1.0, '1', x'31'");
    return [0, 1, 2, 3, 4].map((i) => [s.getTypeOfIndex(i), s.getIsNull(i)]);
  },
  "numeric getters convert every type": async ({ first }) => {
    const s =
      await first(`SELECT NULL, 7, -7.9, -0.5, 4294967297, 2147483648, '12abc', ' 1.5e2x', '+3', '-.5', 'abc', '',
      '0x10', 'Infinity', x'3132', x''`);
    return Array.from({ length: s.columnCount }, (_, i) => [s.getInt32(i), s.getInt64(i), s.getDouble(i)]);
  },
  "getInt32 wraps what is too large": async ({ first }) => {
    const s = await first("SELECT 9007199254740993, 1e20, -1e20, 1e999, '99999999999999999999'");
    return Array.from({ length: s.columnCount }, (_, i) => [s.getInt32(i), s.getDouble(i)]);
  },
  "text getters convert every type": async ({ first }) => {
    const s =
      await first(`SELECT NULL, 7, 9007199254740993, 2.0, -7.9, 0.0, 0.1, 1e-4, 1e-5, 1.5e-7, 1e14, 1e17, 1e20,
      1.5e300, 1e999, -1e999, 'é😀', '', x'c3a9', x''`);
    return Array.from({ length: s.columnCount }, (_, i) => [s.getString(i), s.getUTF8String(i)]);
  },
  "blob getters convert every type": async ({ first }) => {
    const s = await first("SELECT NULL, 7, 2.5, 'é', x'41004200', x''");
    return Array.from({ length: s.columnCount }, (_, i) => {
      const [size, data] = [{}, {}];
      s.getBlob(i, size, data);
      return [size.value, [...data.value], s.getBlobAsUTF8String(i), s.getBlobAsString(i)];
    });
  },
  "text with a NUL comes back whole": async ({ first }) => {
    const s = await first("SELECT :a AS a", (s) => (s.params.a = "a\0b"));
    return [s.getString(0), s.getUTF8String(0), s.row.a];
  },
  "escapeStringForLIKE escapes wildcards and itself": async ({ db }) => {
    const s = await db.createStatement("SELECT :text LIKE :pattern ESCAPE '/'");
    const log = [
      s.escapeStringForLIKE("a/b%c_d😀", "/"),
      s.escapeStringForLIKE("", "/"),
      db.createAsyncStatement("SELECT 1").escapeStringForLIKE("$%\\", "$"),
    ];
    for (const text of ["5%_", "5xy"]) {
      Object.assign(s.params, { text, pattern: s.escapeStringForLIKE("5%_", "/") });
      log.push(await s.executeStep(), s.getInt32(0));
      s.reset();
    }
    return log;
  },
};
