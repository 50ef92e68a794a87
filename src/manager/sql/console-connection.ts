/** The console's connection. It lasts from one run to the next, and moves to the other engine when SQL needs that. */
import type { Connection } from "../../client";
import {
  openConnection,
  openOnBestEngine,
  release,
  type Access,
  type DatabaseRef,
  type Opened,
} from "../data/connections";
import { otherEngineMayHelp } from "../data/engine";

/** The settings that decide what a write does. */
const CARRIED_PRAGMAS = [
  "foreign_keys",
  "recursive_triggers",
  "ignore_check_constraints",
  "legacy_alter_table",
  "query_only",
];

/** A transaction, a temporary table or an attached database cannot move to another connection. */
async function canMove(db: Connection): Promise<boolean> {
  if (db.transactionInProgress) return false;
  const temporary = await db.query("SELECT 1 FROM temp.sqlite_schema LIMIT 1");
  const { rows } = await db.query("PRAGMA database_list");
  return !temporary.rows.length && rows.every(({ name }) => name === "main" || name === "temp");
}

/** Gives a new connection the state that decides what the next statement does. */
async function carryOver(from: Connection, to: Connection): Promise<void> {
  const [{ id, ignoresCase }] = (
    await from.query("SELECT last_insert_rowid() AS id, 'a' LIKE 'A' AS ignoresCase")
  ).rows;
  // SQL has no other way to set the last rowid.
  if (id)
    await to.executeSimpleSQL(`CREATE TEMP TABLE carried (id INTEGER PRIMARY KEY);
      INSERT INTO temp.carried VALUES (${id}); DROP TABLE temp.carried`);
  // This pragma cannot be read.
  if (!ignoresCase) await to.query("PRAGMA case_sensitive_like = ON");
  for (const name of CARRIED_PRAGMAS)
    if ((await from.query(`PRAGMA ${name}`)).rows[0][name]) await to.query(`PRAGMA ${name} = ON`);
}

export class ConsoleConnection {
  #opened?: Promise<Opened>;

  constructor(
    readonly database: DatabaseRef,
    readonly access: Access,
  ) {}

  /** `sql` is about to be run, and picks the engine if there is no connection yet. */
  async open(sql?: string): Promise<Connection> {
    this.#opened ??= openOnBestEngine(this.database, this.access, { sql });
    return (await this.#opened).db;
  }

  /** This rolls back a transaction that was left open. */
  close(): void {
    this.#opened?.then(({ db }) => release(db)).catch(() => {});
    this.#opened = undefined;
  }

  /** Runs one statement's work. It stays on the other engine only if the work succeeds there. */
  async run<T>(work: (db: Connection) => Promise<T>): Promise<T> {
    const opened = this.#opened!;
    const { db, engine, fallback } = await opened;
    try {
      return await work(db);
    } catch (error) {
      if (!fallback || !otherEngineMayHelp(error, engine) || !(await canMove(db))) throw error;
      const other = await openConnection(this.database, this.access, { engine: fallback });
      try {
        await carryOver(db, other);
        const result = await work(other);
        // It may have been closed meanwhile.
        if (this.#opened === opened)
          this.#opened = Promise.resolve({ db: other, engine: fallback, fallback: engine });
        else release(other);
        release(db);
        return result;
      } catch (again) {
        release(other);
        throw otherEngineMayHelp(again, fallback) ? error : again;
      }
    }
  }
}
