// Bundled, and run in one of Larder's pages: it writes to the log through Larder's own code.
import { connectAs } from "../../../src/client/internal.ts";
import { deleteEntries } from "../../../src/shared/log/deletion.ts";
import { openLog } from "../../../src/shared/log/schema.ts";
import { addEntries, toEntry } from "../../../src/shared/log/write.ts";
import { LOG_DATABASE, LOG_OWNER } from "../../../src/shared/protocol.ts";
import { inventEntry } from "./invented.js";

const BATCH = 10_000;

async function withLog(work) {
  const db = await openLog(connectAs(LOG_OWNER));
  try {
    return await work(db);
  } finally {
    await db.close();
  }
}

export const add = (facts) => withLog((db) => db.transaction((tx) => addEntries(tx, facts.map(toEntry))));

/**
 * A log that grows one download at a time has its tables' pages mixed, which makes it slower to scan. So the newest
 * 100,000 entries go in about a page's worth at a time.
 */
export const invent = (history) =>
  withLog(async (db) => {
    const { count } = history;
    await db.executeSimpleSQL("PRAGMA cache_size = -48000");
    for (let next = 0; next < count;)
      await db.transaction(async (tx) => {
        for (const end = Math.min(next + BATCH, count); next < end;) {
          const length = Math.min(count - next > 100_000 ? BATCH : 50, end - next);
          await addEntries(
            tx,
            Array.from({ length }, () => toEntry(inventEntry(next++, history))),
          );
        }
      });
  });

export const clear = () =>
  withLog(async (db) => {
    await deleteEntries(db, { filter: {} });
    await db.query("DELETE FROM setting");
  });

export const query = (sql, params) => withLog(async (db) => (await db.query(sql, params)).rows);

export const maintain = () => connectAs(LOG_OWNER).maintain();

export const remove = () => connectAs(LOG_OWNER).deleteDatabase(LOG_DATABASE);
