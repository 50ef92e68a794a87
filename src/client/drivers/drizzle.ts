import { createTableRelationsHelpers, DefaultLogger, DrizzleQueryError } from "drizzle-orm";
import { extractTablesRelationalConfig, fillPlaceholders } from "drizzle-orm";
import type { DrizzleConfig, Logger, Query } from "drizzle-orm";
import type { RelationalSchemaConfig, TablesRelationalConfig } from "drizzle-orm";
import type { BatchItem, BatchResponse } from "drizzle-orm/batch";
import { BaseSQLiteDatabase, customType, SQLiteSession, SQLiteTransaction } from "drizzle-orm/sqlite-core";
import { SQLiteRemoteSession, type RemoteCallback } from "drizzle-orm/sqlite-proxy";
import type { Connection, QueryResult, Transaction } from "../index";
import { DrizzleDialect } from "./drizzle-dialect";

/** What a write without `returning()` gives. */
export type LarderRunResult = Pick<QueryResult, "changes" | "lastInsertRowId">;

export type LarderDatabase<Schema extends Tables = Record<string, never>> = BaseSQLiteDatabase<
  "async",
  LarderRunResult,
  Schema
> & {
  $client: Connection;
  /** Runs the queries in order, as one transaction, and gives the result of each. */
  batch<Item extends BatchItem<"sqlite">, Items extends Readonly<[Item, ...Item[]]>>(
    queries: Items,
  ): Promise<BatchResponse<Items>>;
};

type Tables = Record<string, unknown>;
type Remote = SQLiteRemoteSession<Tables, TablesRelationalConfig>;

/** What Drizzle's own drivers use of a query in a batch. Its published types leave this out. */
interface Batchable {
  _prepare(): {
    getQuery(): Query & { method: Parameters<RemoteCallback>[2] };
    isResponseInArrayMode(): boolean;
    mapResult(result: unknown, isFromBatch: true): unknown;
  };
}

interface Setup {
  dialect: DrizzleDialect;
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
    dialect: new DrizzleDialect({ casing }),
    logger: logger === true ? new DefaultLogger() : logger || undefined,
  };
  if (schema) {
    const { tables, tableNamesMap } = extractTablesRelationalConfig(schema, createTableRelationsHelpers);
    setup.schema = { fullSchema: schema, schema: tables, tableNamesMap };
  }
  const session = new LarderSession(connection, setup);
  const db = new BaseSQLiteDatabase("async", setup.dialect, session, setup.schema);
  const batch = (queries: readonly Batchable[]): Promise<unknown[]> => session.batch(queries);
  return Object.assign(db as object, { $client: connection, batch }) as unknown as LarderDatabase<Schema>;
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

const rowsOf = ({ rows }: { rows: unknown }): unknown => rows;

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

  /** The queries are sent together. Those behind a failure still run, and are rolled back with the rest. */
  async batch(queries: readonly Batchable[]): Promise<unknown[]> {
    if (!Array.isArray(queries) || !queries.every((query) => query?._prepare))
      throw new TypeError("batch needs an array of queries that have not been awaited or executed.");
    const steps = queries.map((query: Batchable) => {
      const prepared = query._prepare();
      const { sql, params: unfilled, method } = prepared.getQuery();
      const params = fillPlaceholders(unfilled, {});
      return async (tx: Transaction): Promise<unknown> => {
        this.#setup.logger?.logQuery(sql, params);
        const result = await callback(tx, prepared.isResponseInArrayMode())(sql, params, method).catch(
          (error) => {
            throw new DrizzleQueryError(sql, params, error);
          },
        );
        return prepared.mapResult(result, true);
      };
    });
    return this.#target.transaction((tx) => Promise.all(steps.map((step) => step(tx))));
  }

  /** Drizzle calls these three for the raw SQL in a batch. */
  extractRawAllValueFromBatchResult = rowsOf;
  extractRawGetValueFromBatchResult = rowsOf;
  extractRawValuesValueFromBatchResult = rowsOf;
}

/** It inherits `transaction()`, which nests through its own session. */
class LarderTransaction extends SQLiteTransaction<"async", unknown, Tables, TablesRelationalConfig> {
  constructor(tx: Transaction, setup: Setup) {
    super("async", setup.dialect, new LarderSession(tx, setup), setup.schema);
  }
}
