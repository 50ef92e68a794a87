/** Scenarios for executeAsync, binding arrays and result rows. */
export default {
  "rows come after executeAsync returns, and completion last": ({ db, recorder }) =>
    new Promise((done) => {
      const log = [];
      db.createAsyncStatement("SELECT * FROM t ORDER BY id").executeAsync(recorder(log, done));
      log.push("returned");
    }),
  "no rows, no handleResult": ({ db, run }) => run(db.createAsyncStatement("SELECT * FROM t WHERE 0")),
  "a long result arrives whole, in batches that are never empty": async ({ db, run, count }) => {
    const log = await run(
      db.createAsyncStatement(`${count(20000)} SELECT i, printf('%50d', i) FROM n`),
      (row) => row.getInt32(0),
    );
    return [log.length, log.filter((value, index) => value !== index + 1)];
  },
  "getNextRow stays null at the end": ({ db }) =>
    new Promise((done) =>
      db.createAsyncStatement("SELECT 1").executeAsync({
        handleResult: (results) => done([!!results.getNextRow(), results.getNextRow(), results.getNextRow()]),
        handleCompletion() {},
      }),
    ),
  "the callback is optional": async ({ db, rows }) => {
    db.createAsyncStatement("DELETE FROM t WHERE id = 1").executeAsync();
    db.executeAsync([db.createAsyncStatement("DELETE FROM t WHERE id = 2")]);
    db.executeSimpleSQLAsync("UPDATE t SET v = 'z'");
    return rows("SELECT * FROM t");
  },
  "bad SQL goes to handleError, with SQLite's message": ({ db }) =>
    new Promise((done) => {
      const log = [];
      db.createAsyncStatement("SELECT * FROM nowhere").executeAsync({
        handleError: ({ result, message }) => log.push(result, message),
        handleCompletion: (reason) => done([log, reason]),
      });
    }),
  "a constraint failure is error 19": ({ db, run }) =>
    run(db.createAsyncStatement("INSERT INTO t VALUES (1, 'z')")),
  "a datatype mismatch is error 20": ({ db, run }) =>
    run(db.createAsyncStatement("INSERT INTO t VALUES ('x', 'z')")),
  "an async statement reports an unknown name or index later": async ({ db, run }) => {
    const s = db.createAsyncStatement("SELECT :a");
    const log = [];
    for (const bind of [
      () => s.bindByName("b", 1),
      () => s.bindByIndex(3, 1),
      () => (s.params.b = 1),
      () => {},
    ]) {
      s.params.a = 1;
      bind();
      log.push(await run(s));
    }
    return log;
  },
  "an async statement binds by name, index and params": async ({ db, run }) => {
    const s = db.createAsyncStatement("SELECT :a, :b, :c, quote(:d), quote(:e)");
    s.bindByIndex(0, 1.5);
    s.bindByName("b", "two");
    s.params.c = null;
    s.bindBlobByName("d", [1]);
    s.bindBlobByIndex(4, [2]);
    return run(s);
  },
  "an async statement is ready until finalized": async ({ db, run, attempt }) => {
    const s = db.createAsyncStatement("SELECT 1");
    const log = [s.state];
    const running = run(s);
    log.push(s.state);
    s.finalize();
    return [log, s.state, await running, await attempt(() => s.executeAsync())];
  },
  "a statement is reusable right after executeAsync": async ({ db, recorder }) => {
    const log = [];
    for (const s of [
      await db.createStatement("SELECT v FROM t WHERE id = :id"),
      db.createAsyncStatement("SELECT v FROM t WHERE id = :id"),
    ])
      await Promise.all(
        [3, 1, 2].map(
          (id) =>
            new Promise((done) => {
              s.params.id = id;
              s.executeAsync(recorder(log, done));
            }),
        ),
      );
    return log;
  },
  "a statement can step right after executeAsync": async ({ db, run }) => {
    const s = await db.createStatement("SELECT v FROM t WHERE id = :id");
    s.params.id = 1;
    const running = run(s);
    s.params.id = 2;
    return [s.state, await s.executeStep(), s.row.v, await running];
  },
  "executions complete in the order made, failures among them": async ({ db, recorder }) => {
    const log = [];
    const queries = [
      "INSERT INTO t VALUES (4, 'd')",
      "SELECT count(*) FROM t",
      "SELEC",
      "DELETE FROM t",
      "SELECT count(*) FROM t",
    ];
    await Promise.all(
      queries.map(
        (sql) => new Promise((done) => db.createAsyncStatement(sql).executeAsync(recorder(log, done))),
      ),
    );
    return log;
  },
  "an execution started in a callback runs after it": ({ db, recorder }) =>
    new Promise((done) => {
      const log = [];
      db.createAsyncStatement("SELECT 1").executeAsync({
        handleResult: () => db.createAsyncStatement("SELECT 2").executeAsync(recorder(log, done)),
        handleCompletion: () => log.push("first"),
      });
    }),
  "a callback that throws still gets its completion": async ({ db }) => {
    const fail = () => {
      throw new Error("thrown on purpose");
    };
    const log = [];
    for (const sql of ["SELECT * FROM t", "SELEC"])
      log.push(
        await new Promise((handleCompletion) =>
          db
            .createAsyncStatement(sql)
            .executeAsync({ handleResult: fail, handleError: fail, handleCompletion }),
        ),
      );
    return log;
  },
  "several statements give their rows in order": ({ db, record }) =>
    record((callback) =>
      db.executeAsync(
        ["SELECT 1, 2", "DELETE FROM t WHERE id > 1", "SELECT v FROM t"].map((sql) =>
          db.createAsyncStatement(sql),
        ),
        callback,
      ),
    ),
  "a later statement may use a table that an earlier one makes": ({ db, record }) =>
    record((callback) =>
      db.executeAsync(
        ["CREATE TABLE u (x)", "INSERT INTO u VALUES (5)", "SELECT x FROM u"].map((sql) =>
          db.createAsyncStatement(sql),
        ),
        callback,
      ),
    ),
  "several statements are one transaction": async ({ db, record, rows }) => {
    const statements = [
      await db.createStatement("INSERT INTO t VALUES (4, 'd')"),
      db.createAsyncStatement("INSERT INTO t VALUES (5, 'a')"),
      db.createAsyncStatement("DELETE FROM t"),
    ];
    return [
      await record((callback) => db.executeAsync(statements, callback)),
      await rows("SELECT count(*) FROM t"),
      db.transactionInProgress,
    ];
  },
  "in an open transaction, a failure undoes only its own statement": async ({ db, record, rows }) => {
    await db.beginTransaction();
    const statements = ["INSERT INTO t VALUES (4, 'd')", "INSERT INTO t VALUES (5, 'a')"].map((sql) =>
      db.createAsyncStatement(sql),
    );
    const log = [await record((callback) => db.executeAsync(statements, callback)), db.transactionInProgress];
    await db.commitTransaction();
    return [log, await rows("SELECT count(*) FROM t")];
  },
  "in an open transaction, a failing set keeps the sets before it": async ({ db, bindSets, run, rows }) => {
    await db.beginTransaction();
    const insert = bindSets(db.createAsyncStatement("INSERT INTO t (v) VALUES (?)"), [["d"], ["a"], ["e"]]);
    const log = [await run(insert), db.transactionInProgress];
    await db.commitTransaction();
    return [log, await rows("SELECT v FROM t ORDER BY id")];
  },
  "in an open transaction, cancel keeps the sets that have run": async ({ db, bindSets, count, rows }) => {
    await db.beginTransaction();
    const statements = [
      bindSets(db.createAsyncStatement("INSERT INTO t (v) VALUES (?)"), [["d"], ["e"]]),
      db.createAsyncStatement(`${count(-1)} SELECT i FROM n`),
      db.createAsyncStatement("DELETE FROM t"),
    ];
    const reason = await new Promise((handleCompletion) => {
      const pending = db.executeAsync(statements, { handleResult: () => pending.cancel(), handleCompletion });
    });
    const open = db.transactionInProgress;
    await db.commitTransaction();
    return [reason, open, await rows("SELECT v FROM t ORDER BY id")];
  },
  "a read that fails undoes two writes, but not one": async ({ db, record, rows }) => {
    const sql = {
      write: "INSERT INTO t (v) VALUES (NULL)",
      read: "SELECT 1 WHERE 0",
      badRead: "SELECT abs(-9223372036854775808)",
      badWrite: "INSERT INTO t (v) VALUES ('a')",
    };
    const log = [];
    for (const list of [
      "write badRead",
      "read write badRead",
      "read badWrite",
      "write write badRead",
      "write read badWrite",
    ]) {
      const statements = list.split(" ").map((name) => db.createAsyncStatement(sql[name]));
      log.push(await record((callback) => db.executeAsync(statements, callback)));
      log.push(db.transactionInProgress, await rows("SELECT count(*) FROM t"));
    }
    return log;
  },
  "cancel during a read keeps a single write before it": async ({ db, count, rows }) => {
    const statements = ["DELETE FROM t WHERE id = 1", `${count(-1)} SELECT i FROM n`].map((sql) =>
      db.createAsyncStatement(sql),
    );
    const reason = await new Promise((handleCompletion) => {
      const pending = db.executeAsync(statements, { handleResult: () => pending.cancel(), handleCompletion });
    });
    return [reason, db.transactionInProgress, await rows("SELECT count(*) FROM t")];
  },
  "cancel stops a long query without an error": ({ db, count }) =>
    new Promise((done) => {
      const log = [];
      const pending = db.createAsyncStatement(`${count(-1)} SELECT i FROM n`).executeAsync({
        handleResult: () => (log.push("rows"), pending.cancel()),
        handleError: () => log.push("error"),
        handleCompletion: (reason) => done([log, reason]),
      });
    }),
  "cancel keeps a waiting write from running": async ({ db, count, recorder, rows }) => {
    const log = [];
    await new Promise((done) => {
      const endless = db
        .createAsyncStatement(`${count(-1)} SELECT i FROM n`)
        .executeAsync(recorder([], () => log.push("first")));
      db.createAsyncStatement("DELETE FROM t").executeAsync(recorder(log, done)).cancel();
      endless.cancel();
    });
    return [log, await rows("SELECT count(*) FROM t")];
  },
  "cancel rolls back the writes of the same execution": async ({ db, count, rows }) => {
    const statements = ["DELETE FROM t WHERE id = 1", "DELETE FROM t", `${count(-1)} SELECT i FROM n`].map(
      (sql) => db.createAsyncStatement(sql),
    );
    const reason = await new Promise((handleCompletion) => {
      const pending = db.executeAsync(statements, { handleResult: () => pending.cancel(), handleCompletion });
    });
    return [reason, await rows("SELECT count(*) FROM t")];
  },
  "cancel after completion does nothing": async ({ db, record, rows }) => {
    let pending;
    const log = await record(
      (callback) => (pending = db.createAsyncStatement("DELETE FROM t").executeAsync(callback)),
    );
    pending.cancel();
    return [await rows("SELECT count(*) FROM t"), log];
  },
  "a binding array runs once for each set": async ({ db, bindSets, run, rows }) => [
    await run(
      bindSets(await db.createStatement("INSERT INTO t VALUES (?, ?)"), [
        [4, "d"],
        [5, null],
      ]),
    ),
    await run(
      bindSets(db.createAsyncStatement("INSERT INTO t VALUES (:id, :v)"), [
        { id: 6, v: 0.5 },
        { v: "g", id: 7 },
      ]),
    ),
    await rows("SELECT * FROM t WHERE id > 3"),
  ],
  "sets may mix names and indexes": ({ db, bindSets, run }) =>
    run(
      bindSets(db.createAsyncStatement("SELECT v FROM t WHERE id = :id"), [{ id: 3 }, [1], { id: 9 }, [2]]),
    ),
  "sets take blobs": ({ db, run }) => {
    const s = db.createAsyncStatement("SELECT quote(:a), quote(:b)");
    const array = s.newBindingParamsArray();
    const bytes = new Uint8Array(1);
    for (bytes[0] of [1, 2]) {
      const params = array.newBindingParams();
      params.bindBlobByName("a", bytes);
      params.bindBlobByIndex(1, bytes);
      array.addParams(params);
    }
    s.bindParameters(array);
    return run(s);
  },
  "a failing set rolls back the whole array": async ({ db, bindSets, run, rows }) => [
    await run(bindSets(db.createAsyncStatement("INSERT INTO t (v) VALUES (?)"), [["d"], ["a"], ["e"]])),
    await rows("SELECT count(*) FROM t"),
  ],
  "length counts the sets that were added": async ({ db }) => {
    const array = db.createAsyncStatement("SELECT ?").newBindingParamsArray();
    const params = array.newBindingParams();
    const before = array.length;
    array.addParams(params);
    return [before, array.length];
  },
  "an empty array cannot be bound": async ({ db, attempt }) => {
    const s = await db.createStatement("SELECT ?");
    return attempt(() => s.bindParameters(s.newBindingParamsArray()));
  },
  "sets and arrays are locked once handed on": async ({ db, attempt }) => {
    const s = await db.createStatement("SELECT ?");
    const array = s.newBindingParamsArray();
    const [params, spare] = [array.newBindingParams(), array.newBindingParams()];
    array.addParams(params);
    const log = [await attempt(() => params.bindByIndex(0, 1))];
    s.bindParameters(array);
    return [log, await attempt(() => array.addParams(spare)), await attempt(() => array.newBindingParams())];
  },
  "sets and arrays belong to what made them": async ({ db, attempt }) => {
    const [a, b] = [await db.createStatement("SELECT ?"), await db.createStatement("SELECT ?")];
    const array = a.newBindingParamsArray();
    array.addParams(array.newBindingParams());
    return [
      await attempt(() => b.bindParameters(array)),
      await attempt(() => a.newBindingParamsArray().addParams(array.newBindingParams())),
    ];
  },
  "executeStep takes an array of one set, and no more": async ({ db, bindSets, attempt }) => {
    const s = bindSets(await db.createStatement("SELECT ?"), [[5]]);
    const log = [await s.executeStep(), s.getInt32(0)];
    s.reset();
    return [log, await attempt(() => bindSets(s, [[1], [2]]).executeStep())];
  },
  "a row gives values by index and by name, the last of a name": ({ db, run }) =>
    run(
      db.createAsyncStatement(
        "SELECT NULL AS n, 5000000000 AS i, 0.5 AS f, 'é😀' AS s, 1 AS twice, 2 AS twice",
      ),
      (row) => [
        row.numEntries,
        ["n", "i", "f", "s", "twice"].map((name) => row.getResultByName(name)),
        [0, 1, 2, 3, 4, 5].map((index) => row.getResultByIndex(index)),
      ],
    ),
  "a row knows its types": ({ db, run }) =>
    run(db.createAsyncStatement("SELECT NULL, 1, 1.0, '1', x'31'"), (row) => [
      [
        row.VALUE_TYPE_NULL,
        row.VALUE_TYPE_INTEGER,
        row.VALUE_TYPE_FLOAT,
        row.VALUE_TYPE_TEXT,
        row.VALUE_TYPE_BLOB,
      ],
      [0, 1, 2, 3, 4].map((i) => [row.getTypeOfIndex(i), row.getIsNull(i)]),
    ]),
  "a row's typed getters": ({ db, run }) =>
    run(db.createAsyncStatement("SELECT -7, 5000000000, 0.5, 'é', NULL, x'41004200'"), (row) => {
      const [size, data] = [{}, {}];
      row.getBlob(5, size, data);
      return [
        [row.getInt32(0), row.getInt64(1), row.getDouble(1), row.getDouble(2)],
        [row.getString(3), row.getUTF8String(3), row.getString(4)],
        [
          size.value,
          [...data.value],
          [...row.getResultByIndex(5)],
          row.getBlobAsString(5),
          row.getBlobAsUTF8String(5),
        ],
      ];
    }),
  "a row outlasts its callback, and refuses an index past the end": async ({ db, run, attempt }) => {
    const [first, second] = await run(db.createAsyncStatement("SELECT v FROM t ORDER BY id"), (row) => row);
    return [
      first.getResultByName("v"),
      second.getString(0),
      await attempt(() => first.getResultByIndex(1)),
      await attempt(() => first.getTypeOfIndex(1)),
    ];
  },
};
