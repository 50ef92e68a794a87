import { LONG_TIMEOUT_MS } from "../../backup/progress";
import type { Connection } from "../../client";
import { connectAs } from "../../client/internal";
import { LOG_DATABASE, LOG_OWNER, type EngineName } from "../../shared/protocol";
import { blameTriggers, enginesFor, otherEngineMayHelp } from "./engine";

export interface DatabaseRef {
  owner: string;
  name: string;
}

export type Access = "read" | "write";

export const isLog = ({ owner, name }: DatabaseRef): boolean => owner === LOG_OWNER && name === LOG_DATABASE;

export function openConnection(
  { owner, name }: DatabaseRef,
  access: Access,
  { timeout = LONG_TIMEOUT_MS, engine }: { timeout?: number; engine?: EngineName } = {},
): Promise<Connection> {
  return connectAs(owner).openDatabase(name, { readOnly: access === "read", timeout, engine });
}

/** Commits are strict, so no outcome depends on this. */
export const release = (db: Connection): void => void db.close().catch(() => {});

export interface Opened {
  db: Connection;
  engine: EngineName;
  /** The other engine, if it can read this database too. */
  fallback?: EngineName;
}

/** Opens a database on the engine that it needs, or that `sql` does. */
export async function openOnBestEngine(
  database: DatabaseRef,
  access: Access,
  { timeout, sql }: { timeout?: number; sql?: string },
): Promise<Opened> {
  const db = await openConnection(database, access, { timeout });
  const [engine, fallback] = await enginesFor(db, sql).catch((error) => {
    release(db);
    throw error;
  });
  if (engine === "sql.js") return { db, engine, fallback };
  release(db);
  return { db: await openConnection(database, access, { timeout, engine }), engine, fallback };
}

/**
 * A connection for one piece of work, so that the page holds little of another extension's. A file may have tables for
 * each engine, so `work` may be tried on both, and must change nothing if it fails.
 */
export async function withConnection<T>(
  database: DatabaseRef,
  access: Access,
  work: (db: Connection) => Promise<T>,
  timeout?: number,
): Promise<T> {
  const { db, engine, fallback } = await openOnBestEngine(database, access, { timeout });
  let other: Connection | undefined;
  try {
    return await work(db);
  } catch (error) {
    if (fallback && otherEngineMayHelp(error, engine)) {
      other = await openConnection(database, access, { timeout, engine: fallback });
      try {
        return await work(other);
      } catch (again) {
        if (!otherEngineMayHelp(again, fallback)) throw again;
      }
    }
    throw access === "write" ? await blameTriggers(db, error) : error;
  } finally {
    release(db);
    if (other) release(other);
  }
}
