// Plain SQLite, which says what each call should give.
import { crc32 } from "node:zlib";
import initSqlJs from "sql.js";
import { MIGRATION, ownSchema, RESET, SHARED_SCHEMA } from "./statements.js";

const SQL = await initSqlJs();
const QUICK = "PRAGMA journal_mode = MEMORY; PRAGMA locking_mode = EXCLUSIVE";

/** Rows as text that can be compared. */
export const digest = (rows) =>
  JSON.stringify(
    rows.map((row) =>
      row.map((value) => (value?.length > 40 || value?.buffer ? `${value.length}#${crc32(value)}` : value)),
    ),
  );

const open = (file) =>
  new SQL.Database(file).create_function("regexp", (pattern, text) => new RegExp(pattern).test(text));

const rowsOf = (db, sql, params) => db.exec(sql, params)[0]?.values ?? [];

/** Runs queries on a database file. */
export function readFile(bytes, queries) {
  const db = new SQL.Database(bytes);
  try {
    return queries.map((sql) => rowsOf(db, sql));
  } finally {
    db.close();
  }
}

/** One caller's connection. */
export class Model {
  #db;

  /** It starts with the tables that `statements` leave. */
  constructor(caller, statements) {
    this.#db = open().run(QUICK);
    this.#db.run(`BEGIN; ${SHARED_SCHEMA} ${ownSchema(caller)} ${MIGRATION.join(";")}`);
    for (const { sql, params } of statements) this.#db.run(sql, params);
    this.#db.run(`COMMIT; ${RESET}`);
  }

  /** Becomes a new connection, with its counters at zero. */
  reopen() {
    const file = this.#db.export();
    this.#db.close();
    this.#db = open(file).run(`${QUICK}; ${RESET}`);
  }

  /** Gives `{ rows }` or `{ error }`, the message. The statements stop at the first error. */
  run(statements, atomically = false) {
    const rows = [];
    if (atomically) this.#db.run("BEGIN");
    try {
      for (const { sql, params } of statements) rows.push(...rowsOf(this.#db, sql, params));
      if (atomically) this.#db.run("COMMIT");
      return { rows };
    } catch (error) {
      if (atomically) this.#db.run("ROLLBACK");
      return { error: error.message };
    }
  }

  exec(sql) {
    return this.run([{ sql }]);
  }

  close() {
    this.#db.close();
  }
}
