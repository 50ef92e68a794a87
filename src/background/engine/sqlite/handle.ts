import { Code, StorageError } from "../../../shared/errors";
import { MAX_SQL_BYTES, MAX_VALUE_BYTES } from "../../../shared/limits";
import { Authorizer, hiddenTable } from "./authorizer";
import { DB, DEFENSIVE_FLAG } from "./layout";
import { isPlainValue, REMEMBERED, settingFor, WRITE_ONLY } from "./pragmas";
import type { Runtime } from "./runtime";
import { DONE, OK, ROW, type Sqlite } from "./sqlite";
import { Statement } from "./statement";
import type { DatabaseFile } from "./vfs";

export interface HandleOptions {
  unicode?: boolean;
  pragmas?: Record<string, string>;
  /** The only tables and views that it may read. */
  onlyTables?: readonly string[];
}

const CACHED_STATEMENTS = 128;
const CACHED_SQL_LENGTH = 8192;
const PROGRESS_INTERVAL = 10_000;
const CACHE_KIB = 8192;
/** SQLite's length limit covers a whole row, which needs room beside its largest value. */
const ROW_ALLOWANCE = 1 << 16;

const ADVICE: Record<number, string> = {
  [Code.noMemory]: ": this extension's SQLite may use 512 MiB, memory databases included",
  [Code.tooBig]: ": a value or a row may hold 64 MiB",
};

const encoder = new TextEncoder();

/** An open `sqlite3` handle, with its cache of statements. */
export class Handle {
  readonly sqlite: Sqlite;
  readonly authorizer: Authorizer;
  /** Asked every few thousand instructions what the running statement should do. */
  onProgress?: () => number;
  readonly #db: number;
  /** Least recently used first. */
  readonly #cache = new Map<string, Statement>();
  #newest?: Statement;
  #pragmas: Record<string, string> = {};

  /** Without a file, it is a memory database. */
  constructor(
    readonly runtime: Runtime,
    file: DatabaseFile | undefined,
    { unicode, pragmas = {}, onlyTables }: HandleOptions = {},
  ) {
    const sqlite = (this.sqlite = runtime.sqlite);
    this.authorizer = new Authorizer(sqlite);
    const open = (name: string): number =>
      sqlite.withString(name, (text) => sqlite.c._sqlite3_open(text, sqlite.out));
    const result = file ? runtime.vfs.withFile(file, open) : open(":memory:");
    const db = (this.#db = sqlite.getInt(sqlite.out));
    try {
      if (result !== OK) throw this.error(result);
      runtime.handles.set(db, this);
      sqlite.setInt(db + DB.flags, sqlite.getInt(db + DB.flags) | DEFENSIVE_FLAG);
      sqlite.setInt(db + DB.lengthLimit, MAX_VALUE_BYTES + ROW_ALLOWANCE);
      if (unicode) runtime.unicode.register(db);
      this.exec(`PRAGMA cache_size=-${CACHE_KIB}`);
      sqlite.setInt(db + DB.authorizer, runtime.authorizer);
      sqlite.setInt(db + DB.authorizerArgument, db);
      sqlite.setInt(db + DB.progress, runtime.pauser.pointer);
      sqlite.setInt(db + DB.progressArgument, db);
      sqlite.setInt(db + DB.progressInterval, PROGRESS_INTERVAL);
      for (const [name, value] of Object.entries(onlyTables ? {} : pragmas))
        if (REMEMBERED.has(name) && isPlainValue(value)) this.exec(`PRAGMA ${name}=${value}`);
      this.authorizer.onlyTables = onlyTables?.map((name) => name.toLowerCase());
    } catch (error) {
      this.close();
      throw error;
    }
  }

  get inTransaction(): boolean {
    return !this.sqlite.heap[this.#db + DB.autoCommit];
  }

  get changes(): number {
    return this.sqlite.getInt(this.#db + DB.changes);
  }

  get totalChanges(): number {
    return this.sqlite.getInt(this.#db + DB.totalChanges);
  }

  /** In decimal if it is no safe integer. */
  get lastRowId(): number | string {
    const { sqlite } = this;
    const at = this.#db + DB.lastRowId;
    const rowId = sqlite.getInt(at + 4) * 2 ** 32 + (sqlite.getInt(at) >>> 0);
    return Number.isSafeInteger(rowId) ? rowId : String(sqlite.view.getBigInt64(at, true));
  }

  set lastRowId(rowId: number | string) {
    this.sqlite.view.setBigInt64(this.#db + DB.lastRowId, BigInt(rowId), true);
  }

  /** The remembered pragmas that SQL has set. It stays the same object until one changes. */
  get pragmas(): Record<string, string> {
    const { pragmasSet } = this.authorizer;
    for (const [name, given] of pragmasSet) {
      const value = WRITE_ONLY.has(name) ? given : settingFor(name, this.exec(`PRAGMA ${name}`)[0][0]);
      if (isPlainValue(value)) this.#pragmas = { ...this.#pragmas, [name]: value };
      pragmasSet.delete(name);
    }
    return this.#pragmas;
  }

  get hasTemporaryObjects(): boolean {
    const sql =
      "SELECT 1 FROM sqlite_temp_master UNION ALL SELECT 1 FROM pragma_database_list WHERE seq > 1 LIMIT 1";
    return this.authorizer.usedTemporary && this.exec(sql).length > 0;
  }

  /** Runs one of Larder's own statements, and gives its rows as text. */
  exec(sql: string): string[][] {
    const statement = this.acquire(sql);
    try {
      return this.#rowsOf(statement);
    } finally {
      statement.release();
    }
  }

  /** Compiles one statement, or takes it from the cache. The caller releases it. */
  acquire(sql: string, describing = false): Statement {
    const cache = this.#cache;
    let statement = cache.get(sql);
    const known = !!statement;
    if (!statement || statement.inUse) {
      // These are not run, so SQLite never notices that another connection has changed the schema.
      const inspecting = describing || /^\s*explain\b/i.test(sql);
      if (inspecting) this.exec("SELECT 1 FROM sqlite_master LIMIT 1");
      statement = this.#compileOne(sql, describing);
      statement.cached =
        !known && !inspecting && !statement.traits.singleUse && sql.length <= CACHED_SQL_LENGTH;
    }
    statement.inUse = true;
    if (statement.cached && statement !== this.#newest) {
      cache.delete(sql);
      cache.set(sql, (this.#newest = statement));
      if (cache.size > CACHED_STATEMENTS) this.uncache(cache.keys().next().value!);
    }
    return statement;
  }

  uncache(sql: string): void {
    const statement = this.#cache.get(sql);
    if (!statement) return;
    this.#cache.delete(sql);
    statement.cached = false;
    if (!statement.inUse) statement.release();
  }

  /** Copies SQL into SQLite's memory. The caller frees it. */
  load(sql: string | Uint8Array): number {
    const bytes = typeof sql === "string" ? encoder.encode(sql) : sql;
    if (bytes.includes(0))
      throw new StorageError(
        Code.error,
        "The SQL text contains a NUL character. Bind such text as a parameter.",
      );
    if (bytes.length > MAX_SQL_BYTES)
      throw new StorageError(Code.tooBig, "The SQL text is larger than 32 MiB. Send it in parts.");
    return this.sqlite.allocate(bytes);
  }

  /** Compiles the first statement at `text`. There is none if only space and comments are left. */
  compile(text: number, sql?: string, describing = false): { statement?: Statement; rest: number } {
    const { sqlite, authorizer } = this;
    const traits = (authorizer.traits = {} as Statement["traits"]);
    authorizer.describing = describing;
    const result = sqlite.c._sqlite3_prepare_v2(this.#db, text, -1, sqlite.out, sqlite.out + 4);
    const pointer = sqlite.getInt(sqlite.out);
    const rest = sqlite.getInt(sqlite.out + 4);
    authorizer.describing = false;
    authorizer.traits = {};
    if (result !== OK) throw this.error(result);
    if (!pointer) return { rest };
    if (traits.pinned) {
      // It answers with the setting that stays in force, as SQLite does when it cannot change one.
      sqlite.c._sqlite3_finalize(pointer);
      return { statement: this.#compileOne(`PRAGMA ${traits.pinned}`, false), rest };
    }
    const statement = new Statement(this, pointer, sql ?? "", traits);
    if (authorizer.onlyTables) this.#checkPages(statement, text, rest);
    return { statement, rest };
  }

  /** The error for a result code, with the cause that the file layer or the authorizer noted. */
  error(result: number): StorageError {
    const { vfs } = this.runtime;
    const cause = vfs.failure ?? this.authorizer.refusal;
    vfs.failure = this.authorizer.refusal = undefined;
    const code = result & 0xff;
    return (
      cause ??
      new StorageError(
        code,
        this.sqlite.string(this.sqlite.c._sqlite3_errmsg(this.#db)) + (ADVICE[code] ?? ""),
      )
    );
  }

  /** Makes the running statement's next step ask the progress handler at once. */
  pollingClosely<T>(step: () => T): T {
    this.sqlite.setInt(this.#db + DB.progressInterval, 1);
    try {
      return step();
    } finally {
      this.sqlite.setInt(this.#db + DB.progressInterval, PROGRESS_INTERVAL);
    }
  }

  /** Rolls back an open transaction. Statements in use must have been released. */
  close(): void {
    for (const sql of this.#cache.keys()) this.uncache(sql);
    this.sqlite.c._sqlite3_close_v2(this.#db);
    this.runtime.handles.delete(this.#db);
    this.runtime.vfs.failure = undefined;
  }

  #compileOne(sql: string, describing: boolean): Statement {
    const text = this.load(sql);
    try {
      const { statement, rest } = this.compile(text, sql, describing);
      if (!statement) throw new StorageError(Code.error, "The SQL text holds no statement.");
      if (!this.sqlite.heap[rest] || isBlank(this.sqlite.string(rest))) return statement;
      statement.release();
      throw new StorageError(
        Code.misuse,
        "The SQL text holds more than one statement. Use executeSimpleSQL.",
      );
    } finally {
      this.sqlite.c._free(text);
    }
  }

  #rowsOf({ pointer }: Statement): string[][] {
    const { sqlite } = this;
    const rows: string[][] = [];
    let result;
    while ((result = sqlite.c._sqlite3_step(pointer)) === ROW)
      rows.push(
        Array.from({ length: sqlite.c._sqlite3_column_count(pointer) }, (_, i) =>
          sqlite.string(sqlite.c._sqlite3_column_text(pointer, i)),
        ),
      );
    if (result !== DONE || this.runtime.vfs.failure) throw this.error(result);
    return rows;
  }

  /** SQLite does not ask the authorizer about the columns of a NATURAL or USING join, so the program is checked. */
  #checkPages(statement: Statement, start: number, end: number): void {
    const { authorizer, sqlite } = this;
    const tables = authorizer.onlyTables!;
    const sql = new TextDecoder().decode(sqlite.bytes(start, end - start)).replace(LEADING_BLANK, "");
    authorizer.onlyTables = undefined;
    try {
      const hidden = this.exec("SELECT rootpage, lower(tbl_name) FROM sqlite_master")
        .filter(([, table]) => !tables.includes(table))
        .map(([page]) => page);
      const program = this.#compileOne(/^explain\b/i.test(sql) ? sql : `EXPLAIN ${sql}`, false);
      try {
        for (const [, opcode, , page] of this.#rowsOf(program))
          if ((opcode === "OpenRead" || opcode === "ReopenIdx") && hidden.includes(page)) throw hiddenTable();
      } finally {
        program.release();
      }
    } catch (error) {
      statement.release();
      throw error;
    } finally {
      authorizer.onlyTables = tables;
    }
  }
}

const LEADING_BLANK = /^(?:[\s;]+|--.*|\/\*[^]*?(?:\*\/|$))*/;

const isBlank = (sql: string): boolean => !sql.replace(LEADING_BLANK, "");
