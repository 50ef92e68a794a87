import { scalar, type Sql } from "../../log/sql";

/** Room for the search text of about 250,000 entries. Memory is taken only as pages are read. */
const CACHE_KIB = 32_768;
const STEP = 5000;
const MAX_ENTRIES = 200_000;

/**
 * Reads the newest entries' search text into the connection's cache, in the moment before the user starts to type.
 * Fetching its pages costs many times more than searching them. Small steps let the list's own queries in between.
 */
export async function warmUpSearch(db: Sql, signal: AbortSignal): Promise<void> {
  await db.executeSimpleSQL(`PRAGMA cache_size = -${CACHE_KIB}`);
  const sql = `SELECT min(startTime)
    FROM (SELECT startTime FROM search WHERE startTime < ? ORDER BY startTime DESC LIMIT ${STEP})`;
  let before: number | null | undefined = Number.MAX_SAFE_INTEGER;
  for (let read = 0; before != null && read < MAX_ENTRIES && !signal.aborted; read += STEP)
    before = await scalar<number | null>(db, sql, [before]);
}
