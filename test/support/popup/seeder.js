// Bundled, and run in one of Larder's pages: it writes to the log through Larder's own code.
import { connectAs } from "../../../src/client/internal.ts";
import { deleteEntries } from "../../../src/log/deletion.ts";
import { openLog } from "../../../src/log/schema.ts";
import { addEntries, lastEntryId, toEntry } from "../../../src/log/write.ts";
import { LOG_DATABASE, LOG_OWNER } from "../../../src/shared/protocol.ts";
import { inventEntry } from "./invented.js";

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
 * Leaves the log as it is shortly before Larder rebuilds it, when it is slowest to scan: the older entries lie
 * together, and the newest went in about a page's worth at a time, which mixes the pages of tables and indexes.
 */
export const invent = (history) =>
  withLog(async (db) => {
    const { count } = history;
    // The offer of backups would otherwise push the list down, a moment after its first rows.
    await browser.runtime.sendMessage({ backups: "set", frequency: "off" });
    let next = 0;
    async function addUpTo(tx, end, step) {
      while (next < end) {
        const length = Math.min(step, end - next);
        await addEntries(
          tx,
          Array.from({ length }, () => toEntry(inventEntry(next++, history))),
        );
      }
    }
    await db.executeSimpleSQL("PRAGMA cache_size = -32000");
    await db.transaction(async (tx) => {
      // Building an index afterwards is many times quicker than keeping it up.
      const { rows } = await tx.query(
        "SELECT name, sql FROM sqlite_schema WHERE type = 'index' AND tbl_name = 'entry'",
      );
      for (const { name } of rows) await tx.query(`DROP INDEX ${name}`);
      await addUpTo(tx, count - Math.min(Math.floor(count * 0.19), 19_000), 10_000);
      for (const { sql } of rows) await tx.query(sql);
      await tx.query("REPLACE INTO setting VALUES ('rebuilt', ?)", [await lastEntryId(tx)]);
    });
    await db.transaction((tx) => addUpTo(tx, count, 50));
  });

export const clear = () =>
  withLog(async (db) => {
    await deleteEntries(db, { filter: {} });
    await db.query("DELETE FROM setting");
  });

export const query = (sql, params) => withLog(async (db) => (await db.query(sql, params)).rows);

export const maintain = () => connectAs(LOG_OWNER).maintain();

export const remove = () => connectAs(LOG_OWNER).deleteDatabase(LOG_DATABASE);
