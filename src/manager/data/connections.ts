import type { Connection } from "../../client";
import { connectAs } from "../../client/internal";
import { LOG_DATABASE, LOG_OWNER } from "../../shared/protocol";
import { LONG_TIMEOUT_MS } from "../../backup/progress";

export interface DatabaseRef {
  owner: string;
  name: string;
}

export const isLog = ({ owner, name }: DatabaseRef): boolean => owner === LOG_OWNER && name === LOG_DATABASE;

export function openConnection(
  { owner, name }: DatabaseRef,
  access: "read" | "write",
  timeout = LONG_TIMEOUT_MS,
): Promise<Connection> {
  return connectAs(owner).openDatabase(name, { readOnly: access === "read", timeout });
}

/** A connection for one piece of work, so that an idle page holds nothing of another extension's. */
export async function withConnection<T>(
  database: DatabaseRef,
  access: "read" | "write",
  work: (db: Connection) => Promise<T>,
  timeout?: number,
): Promise<T> {
  const db = await openConnection(database, access, timeout);
  try {
    return await work(db);
  } finally {
    // Commits are strict, so the work's outcome does not depend on this.
    db.close().catch(() => {});
  }
}
