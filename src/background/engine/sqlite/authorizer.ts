import { Code, StorageError } from "../../../shared/errors";
import { PINNED, REFUSED, REMEMBERED } from "./pragmas";
import type { Sqlite } from "./sqlite";

const ALLOW = 0;
const DENY = 1;
const IGNORE = 2;

const CREATE_TEMP_INDEX = 3;
const CREATE_TEMP_VIEW = 6;
const DELETE = 9;
const INSERT = 18;
const PRAGMA = 19;
const READ = 20;
const SELECT = 21;
const TRANSACTION = 22;
const UPDATE = 23;
const ATTACH = 24;
const CREATE_VIRTUAL_TABLE = 29;
const FUNCTION = 31;
const SAVEPOINT = 32;
const RECURSIVE = 33;

/** Readable by anyone who may read anything: they hold no user's data. */
const HARMLESS_TABLES = ["sqlite_master", "sqlite_schema", "json_each", "json_tree"];

/** What compiling a statement showed about it. */
export interface Traits {
  /** BEGIN, COMMIT or ROLLBACK, or SAVEPOINT for any of the savepoint statements. */
  control?: string;
  selects?: boolean;
  updates?: boolean;
  deletes?: boolean;
  /** It sets something that lasts as long as the connection. */
  stateful?: boolean;
  /** Part of its work is done, or noted, when it is compiled, so it must be compiled for each run. */
  singleUse?: boolean;
  /** The pinned pragma that it tried to set. */
  pinned?: string;
}

/** Decides what SQL may do on one connection, and notes what the connection must remember. */
export class Authorizer {
  traits: Traits = {};
  /** Counts decisions. It moves when SQLite recompiles a statement. */
  decisions = 0;
  /** The statement will not be run, so a pragma must not take effect. */
  describing = false;
  /** Statements that would change the connection are going to be refused, so the same goes for them. */
  stateless = false;
  /** Why the last statement was refused. */
  refusal?: StorageError;
  /** The connection may have temporary objects. */
  usedTemporary = false;
  readonly pragmasSet = new Map<string, string>();
  /** Makes the connection read-only, and hides all other tables. In lower case. */
  onlyTables?: readonly string[];

  constructor(readonly sqlite: Sqlite) {}

  decide(action: number, first: number, second: number): number {
    this.decisions++;
    switch (action) {
      case SELECT:
        this.traits.selects = true;
        return ALLOW;
      case FUNCTION:
      case RECURSIVE:
        return ALLOW;
      case READ:
        return this.onlyTables ? this.#read(this.sqlite.string(first), this.sqlite.string(second)) : ALLOW;
      case TRANSACTION:
      case SAVEPOINT:
        this.traits.control = action === SAVEPOINT ? "SAVEPOINT" : this.sqlite.string(first);
        return ALLOW;
    }
    if (this.onlyTables) {
      if (action === PRAGMA || action === ATTACH)
        return this.#refuse(Code.notPermitted, "The download log allows only SELECT statements.");
      // Setting up json_each and its like counts as an update of the schema table.
      if (action === UPDATE && this.sqlite.string(first) === "sqlite_master") return ALLOW;
      return this.#refuse(Code.readOnly, "The download log is read-only.");
    }
    if (action === UPDATE) this.traits.updates = true;
    if (action === DELETE) this.traits.deletes = true;
    if (action === INSERT || action === UPDATE || action === DELETE) return ALLOW;
    this.traits.singleUse = true;
    if (action === PRAGMA)
      return second
        ? this.#pragma(this.sqlite.string(first).toLowerCase(), this.sqlite.string(second))
        : ALLOW;
    // VACUUM attaches '', and VACUUM INTO its file.
    if (action === ATTACH && !(first && ["", ":memory:"].includes(this.sqlite.string(first))))
      return this.#refuse(
        Code.notPermitted,
        "SQL cannot name a file: ATTACH takes only ':memory:'. For a copy, use backupDatabaseFile or exportDatabase.",
      );
    const temporary = action === ATTACH || (action >= CREATE_TEMP_INDEX && action <= CREATE_TEMP_VIEW);
    if (temporary) this.traits.stateful = true;
    if (temporary || action === CREATE_VIRTUAL_TABLE) this.usedTemporary = true;
    return ALLOW;
  }

  /** With no column, the name may be a common table expression's. `Handle` checks those by their pages. */
  #read(table: string, column: string): number {
    const name = table.toLowerCase();
    if (!column || this.onlyTables!.includes(name) || HARMLESS_TABLES.includes(name)) return ALLOW;
    this.refusal = hiddenTable();
    return DENY;
  }

  #pragma(name: string, value: string): number {
    if (REFUSED.has(name) && !(name === "writable_schema" && /^(0|off|no|false|reset)$/i.test(value)))
      return this.#refuse(Code.notPermitted, `PRAGMA ${name} cannot be set: it could endanger stored data.`);
    if (PINNED.has(name)) {
      this.traits.pinned = name;
      return IGNORE;
    }
    if (!REMEMBERED.has(name)) return ALLOW;
    this.traits.stateful = true;
    if (this.describing || this.stateless) return IGNORE;
    this.pragmasSet.set(name, value);
    return ALLOW;
  }

  #refuse(result: number, message: string): number {
    this.refusal = new StorageError(result, message);
    return DENY;
  }
}

export const hiddenTable = (): StorageError =>
  new StorageError(Code.notPermitted, "Only the `downloads` view of the download log may be read.");
