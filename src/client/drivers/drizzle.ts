import { createTableRelationsHelpers, DefaultLogger, extractTablesRelationalConfig } from "drizzle-orm";
import type { DrizzleConfig, Logger } from "drizzle-orm";
import type { RelationalSchemaConfig, TablesRelationalConfig } from "drizzle-orm";
import {
  BaseSQLiteDatabase,
  customType,
  SQLiteAsyncDialect,
  SQLiteSession,
  SQLiteTransaction,
} from "drizzle-orm/sqlite-core";
import { SQLiteRemoteSession, type RemoteCallback } from "drizzle-orm/sqlite-proxy";
import type { Connection, QueryResult, Transaction } from "../index";

/** What a write without `returning()` gives. */
export type LarderRunResult = Pick<QueryResult, "changes" | "lastInsertRowId">;

export type LarderDatabase<Schema extends Tables = Record<string, never>> = BaseSQLiteDatabase<
  "async",
  LarderRunResult,
  Schema
> & { $client: Connection };

type Tables = Record<string, unknown>;
type Remote = SQLiteRemoteSession<Tables, TablesRelationalConfig>;

interface Setup {
  dialect: SQLiteAsyncDialect;
  schema?: RelationalSchemaConfig<TablesRelationalConfig>;
  logger?: Logger;
}

/** A BLOB column as a `Uint8Array`. Drizzle's own `blob()` needs Node's `Buffer`, which Firefox lacks. */
export const bytes = /* @__PURE__ */ customType<{ data: Uint8Array }>({ dataType: () => "blob" });

/** A Drizzle database on one Larder connection, which other code may go on using. */
export function drizzle<Schema extends Tables = Record<string, never>>(
  connection: Connection,
  { schema, logger, casing }: Omit<DrizzleConfig<Schema>, "cache"> = {},
): LarderDatabase<Schema> {
  const setup: Setup = {
    dialect: new SQLiteAsyncDialect({ casing }),
    logger: logger === true ? new DefaultLogger() : logger || undefined,
  };
  if (schema) {
    const { tables, tableNamesMap } = extractTablesRelationalConfig(schema, createTableRelationsHelpers);
    setup.schema = { fullSchema: schema, schema: tables, tableNamesMap };
  }
  const db = new BaseSQLiteDatabase(
    "async",
    setup.dialect,
    new LarderSession(connection, setup),
    setup.schema,
  );
  return Object.assign(db as object, { $client: connection }) as LarderDatabase<Schema>;
}

const callback =
  (target: Transaction, arrays: boolean): RemoteCallback =>
  async (sql, params, method) => {
    const { rows, changes, lastInsertRowId } = await target.query<never>(sql, params, {
      arrays: arrays || method === "values",
    });
    if (method === "run") return { changes, lastInsertRowId } as never;
    return { rows: method === "get" ? rows[0] : rows };
  };

/** Drizzle's proxy session maps the rows. Its transactions are not used: other calls could fall into them. */
class LarderSession extends SQLiteSession<"async", unknown, Tables, TablesRelationalConfig> {
  readonly #target: Transaction;
  readonly #setup: Setup;
  readonly #built: Remote;
  readonly #raw: Remote;

  constructor(target: Transaction, setup: Setup) {
    const { dialect, schema, logger } = setup;
    const remote = (arrays: boolean): Remote =>
      new SQLiteRemoteSession(callback(target, arrays), dialect, schema, undefined, { logger });
    super(dialect);
    this.#target = target;
    this.#setup = setup;
    this.#built = remote(true);
    this.#raw = remote(false);
  }

  /** Built queries read rows by position, which keeps columns that share a name apart. Raw SQL gets objects. */
  prepareQuery(...args: Parameters<Remote["prepareQuery"]>): ReturnType<Remote["prepareQuery"]> {
    const [, fields, , , mapper] = args;
    return (fields || mapper ? this.#built : this.#raw).prepareQuery(...args);
  }

  transaction<T>(work: (tx: LarderTransaction) => T | Promise<T>): Promise<T> {
    return this.#target.transaction((tx) => work(new LarderTransaction(tx, this.#setup)));
  }
}

/** It inherits `transaction()`, which nests through its own session. */
class LarderTransaction extends SQLiteTransaction<"async", unknown, Tables, TablesRelationalConfig> {
  constructor(tx: Transaction, setup: Setup) {
    super("async", setup.dialect, new LarderSession(tx, setup), setup.schema);
  }
}
