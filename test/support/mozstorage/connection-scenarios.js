/** Scenarios for the service and for connections. Each must give the same result on both sides. */
export default {
  "openDatabase opens what another connection has made": async ({ open, rows }) => {
    const other = await open();
    return [other.connectionReady, await rows("SELECT * FROM t", other)];
  },
  "openUnsharedDatabase opens the same data": async ({ service, file, name, keep, rows }) =>
    rows("SELECT count(*) FROM t", keep(await service.openUnsharedDatabase(file(name)))),
  "memory databases are separate from each other": async ({ service, keep }) => {
    const [a, b] = [
      keep(await service.openSpecialDatabase("memory")),
      keep(await service.openSpecialDatabase("memory")),
    ];
    await a.executeSimpleSQL("CREATE TABLE m (x)");
    return [await a.tableExists("m"), await b.tableExists("m")];
  },
  "an unknown special database is refused": ({ service, attempt }) =>
    attempt(() => service.openSpecialDatabase("profile")),
  "openAsyncDatabase calls back later with a connection": async ({ openAsync, file, name, keep, rows }) => {
    const log = [];
    const other = await new Promise((done) => {
      openAsync(file(name), {}, { complete: (status, value) => (log.push(status), done(value)) });
      log.push("returned");
    });
    if (other.QueryInterface) other.QueryInterface(window.Ci.mozIStorageAsyncConnection);
    return [log, await rows("SELECT v FROM t", keep(other))];
  },
  "openAsyncDatabase opens memory, and read-only": async ({ openAsync, file, name, keep, run }) => {
    const log = [];
    for (const [store, options] of [
      ["memory", {}],
      [file(name), { readOnly: true }],
    ]) {
      const other = await new Promise((done) => openAsync(store, options, (status, value) => done(value)));
      if (other.QueryInterface) other.QueryInterface(window.Ci.mozIStorageAsyncConnection);
      log.push(await run(keep(other).createAsyncStatement("CREATE TABLE fresh (x)")));
    }
    return log;
  },
  "openAsyncDatabase reports a missing read-only database to its callback": ({ openAsync, file }) =>
    new Promise((done) =>
      openAsync(file("missing.sqlite"), { readOnly: true }, (status, value) => done([status !== 0, value])),
    ),
  "openDatabaseWithFileURL opens for writing": async ({ service, url, name, keep, rows }) => {
    await keep(await service.openDatabaseWithFileURL(url(name, "?cache=private"))).executeSimpleSQL(
      "DELETE FROM t WHERE id > 1",
    );
    return rows("SELECT v FROM t");
  },
  "a file URL with mode=ro reads and cannot write": async ({ service, url, name, keep, rows, attempt }) => {
    const other = keep(await service.openDatabaseWithFileURL(url(name, "?mode=ro&cache=private")));
    return [
      await rows("SELECT count(*) FROM t", other),
      await attempt(() => other.executeSimpleSQL("DELETE FROM t")),
    ];
  },
  "a file URL with mode=rw needs the database to exist": ({ service, url, attempt }) =>
    attempt(() => service.openDatabaseWithFileURL(url("absent.sqlite", "?mode=rw"))),
  "executeSimpleSQL runs a script up to its first error": async ({ db, attempt, rows }) => [
    await attempt(() =>
      db.executeSimpleSQL("INSERT INTO t VALUES (4, 'd'); INSERT INTO t VALUES (5, 'a'); DELETE FROM t"),
    ),
    await rows("SELECT id FROM t ORDER BY id"),
  ],
  "executeSimpleSQL takes nothing, comments and queries": async ({ db }) => [
    await db.executeSimpleSQL(""),
    await db.executeSimpleSQL("-- nothing"),
    await db.executeSimpleSQL("SELECT * FROM t;"),
  ],
  "executeSimpleSQLAsync reports success and failure": async ({ db, record, rows }) => [
    await record((callback) => db.executeSimpleSQLAsync("DELETE FROM t WHERE id = 1", callback)),
    await record((callback) => db.executeSimpleSQLAsync("DELETE FROM nowhere", callback)),
    await rows("SELECT count(*) FROM t"),
  ],
  "tableExists knows tables, temporary tables and schemas": async ({ db, attempt }) => {
    await db.executeSimpleSQL("CREATE VIEW w AS SELECT 1; CREATE TEMP TABLE tt (x); CREATE INDEX i ON t (v)");
    const log = [];
    for (const name of ["t", "T", "w", "tt", "main.t", "temp.tt", "temp.t", "i", "", "nowhere.t"])
      log.push(await attempt(() => db.tableExists(name)));
    return log;
  },
  "indexExists knows indexes only": async ({ db }) => {
    await db.executeSimpleSQL("CREATE INDEX i ON t (v, id)");
    return [
      await db.indexExists("i"),
      await db.indexExists("main.i"),
      await db.indexExists("t"),
      await db.indexExists("j"),
    ];
  },
  "a committed transaction stays": async ({ db, rows }) => {
    const log = [db.transactionInProgress];
    await db.beginTransaction();
    log.push(db.transactionInProgress);
    await db.executeSimpleSQL("DELETE FROM t WHERE id = 1");
    await db.commitTransaction();
    return [log, db.transactionInProgress, await rows("SELECT count(*) FROM t")];
  },
  "a rolled back transaction leaves nothing": async ({ db, rows }) => {
    await db.beginTransaction();
    await db.executeSimpleSQL("DELETE FROM t");
    await db.rollbackTransaction();
    return [db.transactionInProgress, await rows("SELECT count(*) FROM t")];
  },
  "transactionInProgress follows SQL too": async ({ db }) => {
    const log = [];
    for (const sql of ["BEGIN", "COMMIT", "SAVEPOINT s", "RELEASE s"]) {
      await db.executeSimpleSQL(sql);
      log.push(db.transactionInProgress);
    }
    return log;
  },
  "transactions do not nest": async ({ db, attempt }) => {
    await db.beginTransaction();
    return [await attempt(() => db.beginTransaction()), db.transactionInProgress];
  },
  "commit and rollback need a transaction": async ({ db, attempt }) => [
    await attempt(() => db.commitTransaction()),
    await attempt(() => db.rollbackTransaction()),
  ],
  "a failed statement leaves the transaction open": async ({ db, attempt, rows }) => {
    await db.beginTransaction();
    await db.executeSimpleSQL("INSERT INTO t VALUES (4, 'd')");
    const log = [
      await attempt(() => db.executeSimpleSQL("INSERT INTO t VALUES (5, 'd')")),
      db.transactionInProgress,
    ];
    await db.commitTransaction();
    return [log, await rows("SELECT count(*) FROM t")];
  },
  "a commit that breaks a deferred key fails and stays open": async ({ db, attempt }) => {
    await db.executeSimpleSQL(
      "PRAGMA foreign_keys = ON; CREATE TABLE c (p REFERENCES t DEFERRABLE INITIALLY DEFERRED)",
    );
    await db.beginTransaction();
    await db.executeSimpleSQL("INSERT INTO c VALUES (9)");
    const log = [await attempt(() => db.commitTransaction()), db.transactionInProgress];
    await db.rollbackTransaction();
    return [log, db.transactionInProgress];
  },
  "another connection does not see uncommitted rows": async ({ db, service, file, name, keep, rows }) => {
    const other = keep(await service.openUnsharedDatabase(file(name)));
    await db.beginTransaction();
    await db.executeSimpleSQL("DELETE FROM t");
    const during = await rows("SELECT count(*) FROM t", other);
    await db.commitTransaction();
    return [during, await rows("SELECT count(*) FROM t", other)];
  },
  "lastInsertRowID and affectedRows follow writes and ignore reads": async ({ db }) => {
    const log = [];
    for (const sql of [
      "INSERT INTO t VALUES (5000000000, 'd')",
      "UPDATE t SET v = v || '!'",
      "SELECT * FROM t",
      "DELETE FROM t WHERE 0",
    ]) {
      await db.executeSimpleSQL(sql);
      log.push([db.lastInsertRowID, db.affectedRows]);
    }
    return log;
  },
  "lastInsertRowID and affectedRows follow statements": async ({ db, run, first }) => {
    await run(db.createAsyncStatement("INSERT INTO t VALUES (7, 'd'), (8, 'e')"));
    const log = [db.lastInsertRowID, db.affectedRows];
    await first("INSERT INTO t VALUES (9, 'f')");
    return [log, db.lastInsertRowID, db.affectedRows];
  },
  "lastError and lastErrorString describe the latest call": async ({ db, attempt }) => {
    const log = [];
    for (const sql of ["SELEC 1", "SELECT 1", "INSERT INTO t VALUES (4, 'a')", "DROP TABLE nowhere"]) {
      await attempt(() => db.executeSimpleSQL(sql));
      log.push([db.lastError, db.lastErrorString]);
    }
    return log;
  },
  "the schema version is user_version": async ({ db, getSchemaVersion, setSchemaVersion, rows }) => {
    const log = [await getSchemaVersion(db)];
    for (const version of [7, -1, 2 ** 31 - 1]) {
      await setSchemaVersion(db, version);
      log.push(await getSchemaVersion(db), await rows("PRAGMA user_version"));
    }
    return log;
  },
  "a clone shares data and pragmas": async ({ db, keep, rows }) => {
    await db.executeSimpleSQL("PRAGMA foreign_keys = ON");
    const clone = keep(await db.clone());
    await clone.executeSimpleSQL("DELETE FROM t WHERE id = 1");
    return [await rows("PRAGMA foreign_keys", clone), await rows("SELECT count(*) FROM t")];
  },
  "a read-only clone, and its clone, cannot write": async ({ db, keep, attempt }) => {
    const clone = keep(await db.clone(true));
    const second = keep(await clone.clone());
    return [
      await attempt(() => clone.executeSimpleSQL("DELETE FROM t")),
      await attempt(() => second.executeSimpleSQL("DELETE FROM t")),
    ];
  },
  "a read-only connection can begin a transaction": async ({ db, keep }) => {
    const clone = keep(await db.clone(true));
    await clone.beginTransaction();
    const log = [clone.transactionInProgress, await clone.tableExists("t")];
    await clone.commitTransaction();
    return log;
  },
  "a closed connection refuses calls": async ({ db, attempt }) => {
    await db.close();
    return [
      db.connectionReady,
      await attempt(() => db.executeSimpleSQL("SELECT 1")),
      await attempt(() => db.createStatement("SELECT 1")),
      await attempt(() => db.createAsyncStatement("SELECT 1")),
      await attempt(() => db.beginTransaction()),
      await attempt(() => db.tableExists("t")),
      await attempt(() => db.clone()),
    ];
  },
  "close rolls back an open transaction": async ({ db, open, rows }) => {
    await db.beginTransaction();
    await db.executeSimpleSQL("DELETE FROM t");
    await db.close();
    return rows("SELECT count(*) FROM t", await open());
  },
  "asyncClose comes after the executions before it": async ({ db, open, recorder, rows }) => {
    const log = [];
    const statement = db.createAsyncStatement("INSERT INTO t VALUES (4, 'd')");
    statement.executeAsync(recorder(log, () => {}));
    statement.finalize();
    await new Promise((done) => {
      db.asyncClose({ complete: (status, value) => done(log.push(["closed", status, value])) });
      log.push(db.connectionReady);
    });
    return [log, await rows("SELECT count(*) FROM t", await open())];
  },
};
