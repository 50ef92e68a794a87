import { expect } from "vitest";

/** Where Larder departs from mozStorage on purpose. Each key is the first cell of a row in docs/porting.md. */
export default {
  "A parameter left unbound": {
    scenario: async ({ db, run, attempt, first }) => [
      await run(db.createAsyncStatement("SELECT :a")),
      await attempt(async () => (await first("SELECT :a")).getVariant(0)),
    ],
    native: [[[null], "completion 0"], null],
    larder: [["error 25", "completion 2"], { error: 25 }],
  },
  "Binding `undefined`, `NaN` or an object": {
    scenario: async ({ first, attempt }) => {
      const log = [];
      for (const value of [undefined, NaN, {}])
        log.push(
          await attempt(async () =>
            (await first("SELECT :a", (s) => s.bindByName("a", value))).getVariant(0),
          ),
        );
      return log;
    },
    native: [null, null, { error: 21 }],
    larder: [{ error: 25 }, { error: 25 }, { error: 25 }],
  },
  "Binding a whole number beyond 32 bits": {
    scenario: async ({ first }) =>
      (await first("SELECT typeof(:a)", (s) => (s.params.a = 2 ** 40))).getString(0),
    native: "real",
    larder: "integer",
  },
  "Binding a bigint, bytes or a `Date` with `bindByName`": {
    scenario: async ({ first, attempt }) => {
      const log = [];
      for (const value of [5n, new Uint8Array([1]), new Date(5)])
        log.push(
          await attempt(async () =>
            (await first("SELECT quote(:a)", (s) => s.bindByName("a", value))).getString(0),
          ),
        );
      return log;
    },
    native: ["NULL", { error: 21 }, { error: 21 }],
    larder: ["5", "X'01'", "5000"],
  },
  "Parameters named with `@` or `$`": {
    scenario: async ({ db, attempt }) => {
      const s = await db.createStatement("SELECT @a, $b, :c");
      return Promise.all(["a", "b", ":c"].map((name) => attempt(() => s.getParameterIndex(name))));
    },
    native: [{ error: 25 }, { error: 25 }, { error: 25 }],
    larder: [0, 1, 2],
  },
  "Reading an integer beyond 2^53": {
    scenario: async ({ first }) => (await first("SELECT 9007199254740993")).getInt64(0),
    native: 9007199254740992,
    larder: 9007199254740993n,
  },
  "Reading a BLOB": {
    scenario: async ({ first }) => (await first("SELECT x'0102' AS b")).row.b,
    native: [1, 2],
    larder: new Uint8Array([1, 2]),
  },
  "A typed getter on a result row of another type": {
    scenario: async ({ db, run, attempt }) => {
      const [row] = await run(db.createAsyncStatement("SELECT 7, NULL"), (row) => row);
      return [await attempt(() => row.getString(0)), await attempt(() => row.getInt32(1))];
    },
    native: [{ error: "NS_ERROR_CANNOT_CONVERT_DATA" }, { error: "NS_ERROR_CANNOT_CONVERT_DATA" }],
    larder: ["7", 0],
  },
  "`getString` on a REAL with many digits": {
    scenario: async ({ first }) => (await first("SELECT 1.0 / 3")).getString(0),
    native: expect.stringMatching(/^0\.3{15}(32)?$/),
    larder: "0.3333333333333333",
  },
  "Rows in a batch": {
    scenario: ({ db, count }) =>
      new Promise((done) => {
        let largest = 0;
        db.createAsyncStatement(`${count(5000)} SELECT i FROM n`).executeAsync({
          handleResult(results) {
            for (let size = 1; results.getNextRow(); size++) largest = Math.max(largest, size);
          },
          handleCompletion: () => done(largest > 15),
        });
      }),
    native: false,
    larder: true,
  },
  "Changing rows that `executeStep` has yet to reach": {
    scenario: async ({ db, first }) => {
      const s = await first("SELECT v FROM t ORDER BY id");
      await db.executeSimpleSQL("UPDATE t SET v = 'changed' WHERE id = 2");
      await s.executeStep();
      return s.row.v;
    },
    native: "changed",
    larder: "b",
  },
  "Two statements in one `createStatement`": {
    scenario: ({ db, attempt }) =>
      attempt(async () => (await db.createStatement("SELECT 1; DELETE FROM t")).columnCount),
    native: 1,
    larder: { error: 21 },
  },
  "`beginTransaction` and other writers": {
    scenario: async ({ db, service, file, name, keep, rows }) => {
      const other = keep(await service.openUnsharedDatabase(file(name)));
      await db.beginTransaction();
      const theirs = other.executeSimpleSQL("UPDATE t SET v = v || ' theirs' WHERE id = 1");
      await db.executeSimpleSQL("UPDATE t SET v = v || ' ours' WHERE id = 1");
      await db.commitTransaction();
      await theirs;
      return rows("SELECT v FROM t WHERE id = 1");
    },
    native: [["a theirs ours"]],
    larder: [["a ours theirs"]],
  },
  "`executeAsync` with no statements": {
    scenario: ({ db, record }) => record((callback) => db.executeAsync([], callback)),
    native: ["completion 65535"],
    larder: ["completion 0"],
  },
  "One write, then SQL that does not compile": {
    scenario: async ({ db, record, rows }) => {
      const statements = ["DELETE FROM t", "SELECT * FROM nowhere"].map((sql) =>
        db.createAsyncStatement(sql),
      );
      await record((callback) => db.executeAsync(statements, callback));
      return rows("SELECT count(*) FROM t");
    },
    native: [[0]],
    larder: [[3]],
  },
  "Temporary tables in a clone": {
    scenario: async ({ db, keep }) => {
      await db.executeSimpleSQL("CREATE TEMP TABLE tt (x)");
      return keep(await db.clone()).tableExists("tt");
    },
    native: true,
    larder: false,
  },
  "Closing twice": {
    scenario: async ({ db, attempt }) => (await db.close(), attempt(() => db.close())),
    native: { error: 21 },
    larder: undefined,
  },
  "`LIKE`, `lower` and `upper` beyond ASCII": {
    scenario: ({ rows }) => rows("SELECT 'É' LIKE 'é', lower('É')"),
    native: [[1, "é"]],
    larder: [[0, "É"]],
  },
};
