import { Code, StorageError } from "../shared/errors";
import { Queryable, type Transaction } from "./queryable";
import type { Scope } from "./session/scope";
import { readRows } from "./statements";

/** One step of a schema's history: a script, or a function that works on the transaction. */
export type Migration = string | ((tx: Transaction) => unknown);

export interface MigrationResult {
  /** `user_version` before and after. They are equal if there was nothing to do. */
  from: number;
  to: number;
}

export async function readVersion(db: Queryable): Promise<number> {
  return (await db.query<{ user_version: number }>("PRAGMA user_version")).rows[0].user_version;
}

/** A database that is up to date is only read, so starting up never waits for a writer. */
export async function migrate(
  scope: Scope,
  steps: readonly Migration[],
  epoch: number,
): Promise<MigrationResult> {
  if (!Array.isArray(steps) || [...steps].some((step) => !/^(string|function)$/.test(typeof step)))
    throw new StorageError(Code.misuse, "migrate needs an array of SQL scripts and functions.");
  const to = steps.length;
  // Another context may have just migrated, and the caller will rely on that, so it must be stored.
  const statements = [{ sql: "PRAGMA user_version", keys: 0, sets: 1 }];
  const rows: number[][] = [];
  readRows(
    await scope.call({ op: "run", statements, stored: true }, { repeatable: true, epoch }),
    rows,
    true,
  );
  if (rows[0][0] === to) return { from: to, to };
  return new Queryable(scope).transaction(async (tx) => {
    // Another context may have migrated while this one waited for the write lock.
    const from = await readVersion(tx);
    if (from < 0 || from > to)
      throw new StorageError(
        Code.error,
        `The database is at version ${from}, but this code knows only 0 to ${to}.`,
      );
    await tx.beginMigration();
    for (const step of steps.slice(from))
      await (typeof step === "string" ? tx.executeSimpleSQL(step) : step(tx));
    if (from < to) await tx.query(`PRAGMA user_version = ${to}`);
    return { from, to };
  });
}
