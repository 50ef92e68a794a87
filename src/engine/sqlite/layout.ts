/**
 * Where SQLite's structures keep what sql.js does not export: the VFS, the authorizer, the progress handler and
 * a few fields. The offsets hold for one build only, which is why package.json pins sql.js exactly.
 * `checkLayout` refuses to run on any other, and test/node/engine/layout.test.js proves each one by its effect.
 *
 * To upgrade, find the new offsets in `wasm2wat` output (the authorizer's beside the string "authorizer
 * malfunction", the progress handler's in `sqlite3VdbeExec`), or by comparing a handle's bytes before and after.
 */
import type { Sqlite } from "./sqlite";

export const SQLITE_VERSION = "3.54.1";

/** `struct sqlite3` */
export const DB = {
  vfs: 0,
  flags: 32,
  lastRowId: 40,
  autoCommit: 85,
  changes: 104,
  totalChanges: 112,
  lengthLimit: 120,
  authorizer: 372,
  authorizerArgument: 376,
  progress: 380,
  progressArgument: 384,
  progressInterval: 388,
} as const;

/** In `DB.flags`: SQL can neither write the schema table nor a virtual table's own tables. */
export const DEFENSIVE_FLAG = 0x10000000;

/** In `DB.flags`: what `PRAGMA foreign_keys` sets. Unlike the pragma, it can change inside a transaction. */
export const FOREIGN_KEYS_FLAG = 0x4000;

/** `struct Vdbe`, which is a `sqlite3_stmt` */
export const STATEMENT = { flags: 152, readOnlyFlag: 0x40 } as const;

/** `struct sqlite3_vfs` */
export const VFS = { name: 16, open: 24, delete: 28, access: 32, fullPathname: 36 } as const;

/** `db` must be a fresh handle, and `version` its `sqlite_version()`. */
export function checkLayout(sqlite: Sqlite, db: number, version: string): void {
  const expected =
    version === SQLITE_VERSION &&
    sqlite.string(sqlite.getInt(sqlite.getInt(db + DB.vfs) + VFS.name)) === "unix" &&
    sqlite.heap[db + DB.autoCommit] === 1 &&
    sqlite.getInt(db + DB.lengthLimit) === 1e9 &&
    sqlite.getInt(db + DB.authorizer) === 0 &&
    sqlite.getInt(db + DB.progress) === 0;
  if (!expected)
    throw new Error(`This sql.js (SQLite ${version}) is not the build that Larder's layout.ts describes.`);
}
