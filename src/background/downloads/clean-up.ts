import { CHUNK, chunks, UNDO_MS } from "../../shared/log/deletion";
import { oldestKept, readSettings } from "../../shared/log/settings";
import { IN_LIST, scalar, type Sql } from "../../shared/log/sql";

/** A setting that is present from the moment an entry is gone for good until its bytes are too. */
const ERASE = "erase";

/**
 * Erases entries that are too old, and deletions that can no longer be undone, from the tables and then from
 * storage. It is safe to interrupt. Gives the time at which the next deletion is due, if one waits.
 */
export async function cleanUp(
  db: Sql,
  purge: () => Promise<void>,
  { now, runStart }: { now: number; runStart: number },
): Promise<number | undefined> {
  await applyRetention(db, now);
  await emptyTrash(db, Math.max(now - UNDO_MS, runStart), now);
  if (await scalar(db, "SELECT 1 FROM setting WHERE key = ?", [ERASE])) {
    try {
      // secure_delete zeroes a row where it lies, but not the copies left behind when pages were split.
      await db.executeSimpleSQL("VACUUM");
    } finally {
      await purge();
    }
    await db.query("DELETE FROM setting WHERE key = ?", [ERASE]);
  }
  const oldest = await scalar<number | null>(db, "SELECT min(time) FROM deletion");
  return oldest ? oldest + UNDO_MS : undefined;
}

function erase(db: Sql, sql: string, params: string[] = []): Promise<number> {
  return db.transaction(async (tx) => {
    const { changes } = await tx.query(sql, params);
    if (changes) await tx.query("INSERT OR IGNORE INTO setting VALUES (?, 1)", [ERASE]);
    return changes;
  });
}

async function applyRetention(db: Sql, now: number): Promise<void> {
  const to = oldestKept(await readSettings(db), now);
  if (to === undefined) return;
  const sql = `DELETE FROM entry WHERE id ${IN_LIST} AND status NOT IN ('running', 'paused')`;
  for await (const ids of chunks(db, { filter: { to } })) await erase(db, sql, [JSON.stringify(ids)]);
}

async function emptyTrash(db: Sql, before: number, now: number): Promise<void> {
  // A time far ahead means that the clock was set back.
  await db.query("DELETE FROM deletion WHERE time <= ? OR time > ?", [before, now + 86_400_000]);
  const sql = `DELETE FROM trash WHERE id IN (
    SELECT id FROM trash WHERE deletion NOT IN (SELECT id FROM deletion) LIMIT ${CHUNK})`;
  while ((await erase(db, sql)) === CHUNK);
}
