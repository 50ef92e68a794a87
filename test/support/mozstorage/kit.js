/* global Services */
// Everything here is sent to the browser as text, so each function uses nothing outside itself.

/** Firefox's mozStorage. It takes files where Larder takes names, and throws nsresults. */
function nativeSide() {
  const service = Services.storage;
  const file = (name) => {
    const file = Services.dirsvc.get("ProfD", window.Ci.nsIFile);
    file.append(name);
    return file;
  };
  // The table in docs/porting.md.
  const codes = {
    NS_ERROR_FAILURE: 1,
    NS_ERROR_STORAGE_BUSY: 5,
    NS_ERROR_FILE_READ_ONLY: 8,
    NS_ERROR_FILE_ACCESS_DENIED: 14,
    NS_ERROR_STORAGE_CONSTRAINT: 19,
    NS_ERROR_UNEXPECTED: 21,
    NS_ERROR_NOT_INITIALIZED: 21,
    NS_ERROR_NOT_AVAILABLE: 21,
    NS_ERROR_ILLEGAL_VALUE: 25,
  };
  return {
    service,
    file,
    url: (name, query) =>
      Services.io
        .newURI(Services.io.newFileURI(file(name)).spec + query)
        .QueryInterface(window.Ci.nsIFileURL),
    openAsync: (store, { readOnly }, callback) =>
      service.openAsyncDatabase(store, readOnly ? service.OPEN_READONLY : 0, 0, callback),
    getSchemaVersion: (db) => db.schemaVersion,
    setSchemaVersion: (db, version) => void (db.schemaVersion = version),
    code: (error) => codes[error.name] ?? error.name,
  };
}

function larderSide({ connect, StorageError }, engine) {
  const service = connect();
  const open = service.openDatabase.bind(service);
  service.openDatabase = (name, options) => open(name, { engine, ...options });
  return {
    service,
    file: (name) => name,
    url: (name, query) => `file:${name}${query}`,
    openAsync: (store, options, callback) => service.openAsyncDatabase(store, options, callback),
    getSchemaVersion: (db) => db.getSchemaVersion(),
    setSchemaVersion: (db, version) => db.setSchemaVersion(version),
    code: (error) => (error instanceof StorageError ? error.result : `${error}`),
  };
}

/** Runs a scenario on a new database with the table `t`. Awaiting a native, synchronous call is harmless. */
async function play(side, scenario) {
  const name = `${crypto.randomUUID()}.sqlite`;
  const connections = [];
  const keep = (db) => (connections.push(db), db);
  const open = async () => keep(await side.service.openDatabase(side.file(name)));
  // Unshared, since a native connection on a shared cache may write even if it was opened read-only.
  const db = keep(await side.service.openUnsharedDatabase(side.file(name)));
  await db.executeSimpleSQL(
    "CREATE TABLE t (id INTEGER PRIMARY KEY, v UNIQUE); INSERT INTO t VALUES (1, 'a'), (2, 'b'), (3, 'c')",
  );

  /** The value of `action`, or the code of its error. */
  const attempt = async (action) => {
    try {
      return await action();
    } catch (error) {
      return { error: side.code(error) };
    }
  };
  /** A callback that writes what it hears to `log`, row by row, since batch sizes differ. */
  const recorder = (log, done, read) => ({
    handleResult(results) {
      let count = 0;
      for (let row; (row = results.getNextRow()); count++)
        log.push(
          read ? read(row) : Array.from({ length: row.numEntries }, (_, i) => row.getResultByIndex(i)),
        );
      if (!count) log.push("empty batch");
    },
    handleError: (error) => log.push(`error ${error.result}`),
    handleCompletion: (reason) => (log.push(`completion ${reason}`), done(log)),
  });
  /** Starts something asynchronous with a recorder, and gives the log once it has completed. */
  const record = (start, read) => new Promise((done) => start(recorder([], done, read)));
  const run = (statement, read) => record((callback) => statement.executeAsync(callback), read);
  const rows = async (sql, on = db) => (await run(on.createAsyncStatement(sql))).slice(0, -1);
  /** A statement that stands on its first row. */
  const first = async (sql, bind) => {
    const statement = await db.createStatement(sql);
    await bind?.(statement);
    await statement.executeStep();
    return statement;
  };
  /** Binds one set for each object, by name or by index. */
  const bindSets = (statement, sets) => {
    const array = statement.newBindingParamsArray();
    for (const set of sets) {
      const params = array.newBindingParams();
      if (Array.isArray(set)) set.forEach((value, index) => params.bindByIndex(index, value));
      else for (const [key, value] of Object.entries(set)) params.bindByName(key, value);
      array.addParams(params);
    }
    statement.bindParameters(array);
    return statement;
  };
  const count = (limit) => `WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n LIMIT ${limit})`;

  try {
    return await scenario({
      ...side,
      db,
      name,
      open,
      keep,
      attempt,
      recorder,
      record,
      run,
      rows,
      first,
      bindSets,
      count,
    });
  } finally {
    for (const each of connections) await attempt(() => new Promise((done) => each.asyncClose(done)));
  }
}

export const onNative = (firefox, scenario) =>
  firefox.chrome(`() => (${play})((${nativeSide})(), ${scenario})`);

export const onLarder = (guest, scenario, engine = "sql.js") =>
  guest.run(`(client) => (${play})((${larderSide})(client, "${engine}"), ${scenario})`);
