import { SqliteAdapter, SqliteIntrospector, SqliteQueryCompiler } from "kysely";
import type {
  CompiledQuery,
  DatabaseConnection,
  DatabaseIntrospector,
  Dialect,
  DialectAdapter,
} from "kysely";
import type { Driver, Kysely, QueryCompiler, QueryResult } from "kysely";
import type { Connection, Params, Transaction } from "../index";

export interface LarderDialectConfig {
  /** A connection, or a function that opens one on first use. `destroy()` closes it. */
  database: Connection | (() => Promise<Connection>);
}

/** A Kysely dialect on one Larder connection, which other code may go on using. */
export class LarderDialect implements Dialect {
  readonly #config: LarderDialectConfig;

  constructor(config: LarderDialectConfig) {
    this.#config = { ...config };
  }

  createDriver(): Driver {
    return new LarderDriver(this.#config);
  }

  createAdapter(): DialectAdapter {
    return new LarderAdapter();
  }

  createQueryCompiler(): QueryCompiler {
    return new SqliteQueryCompiler();
  }

  createIntrospector(db: Kysely<unknown>): DatabaseIntrospector {
    return new SqliteIntrospector(db);
  }
}

class LarderAdapter extends SqliteAdapter {
  /** The migrator then works in one transaction, whose turn to write is the lock between contexts. */
  override get supportsTransactionalDdl(): boolean {
    return true;
  }
}

class LarderDriver implements Driver {
  readonly #config: LarderDialectConfig;
  #db?: Connection;

  constructor(config: LarderDialectConfig) {
    this.#config = config;
  }

  async init(): Promise<void> {
    const { database } = this.#config;
    this.#db = typeof database === "function" ? await database() : database;
  }

  async acquireConnection(): Promise<DatabaseConnection> {
    return new Lease(this.#db!);
  }

  beginTransaction(lease: Lease): Promise<void> {
    return lease.begin();
  }

  commitTransaction(lease: Lease): Promise<void> {
    return lease.commit();
  }

  rollbackTransaction(lease: Lease): Promise<void> {
    return lease.rollback();
  }

  savepoint(lease: Lease, name: string): Promise<void> {
    return lease.onSavepoint("SAVEPOINT", name);
  }

  rollbackToSavepoint(lease: Lease, name: string): Promise<void> {
    return lease.onSavepoint("ROLLBACK TO", name);
  }

  releaseSavepoint(lease: Lease, name: string): Promise<void> {
    return lease.onSavepoint("RELEASE", name);
  }

  releaseConnection(lease: Lease): Promise<void> {
    return lease.rollback();
  }

  async destroy(): Promise<void> {
    await this.#db?.close();
  }
}

/** Kysely's begin, commit and rollback, mapped onto `transaction()`, which keeps every other call out. */
class Lease implements DatabaseConnection {
  readonly #db: Connection;
  #open?: { tx: Transaction; commit(): void; rollback(): void };
  #ended?: Promise<void>;

  constructor(db: Connection) {
    this.#db = db;
  }

  get #target(): Transaction {
    return this.#open?.tx ?? this.#db;
  }

  async executeQuery<R>({ sql, parameters }: CompiledQuery): Promise<QueryResult<R>> {
    const { rows, columns, changes, lastInsertRowId } = await this.#target.query<R>(
      sql,
      parameters as Params,
    );
    if (columns.length && !changes) return { rows };
    // With no row changed, the id would be that of some earlier insert.
    return {
      rows,
      numAffectedRows: BigInt(changes),
      insertId: changes ? BigInt(lastInsertRowId) : undefined,
    };
  }

  async *streamQuery<R>({ sql, parameters }: CompiledQuery): AsyncIterableIterator<QueryResult<R>> {
    for await (const row of this.#target.stream<R>(sql, parameters as Params)) yield { rows: [row] };
  }

  begin(): Promise<void> {
    return new Promise((begun, failed) => {
      this.#ended = this.#db.transaction(
        (tx) =>
          new Promise<void>((commit, rollback) => {
            this.#open = { tx, commit, rollback };
            begun();
          }),
      );
      this.#ended.catch(failed);
    });
  }

  /** If this fails, the transaction is rolled back, and its queries fail until Kysely calls `rollback`. */
  async commit(): Promise<void> {
    this.#open?.commit();
    await this.#ended;
    this.#open = undefined;
  }

  async rollback(): Promise<void> {
    this.#open?.rollback();
    await this.#ended?.catch(() => {});
    this.#open = undefined;
  }

  async onSavepoint(command: string, name: string): Promise<void> {
    await this.#target.query(`${command} "${name.replaceAll('"', '""')}"`);
  }
}
