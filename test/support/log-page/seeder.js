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

const insert = (db, facts) => db.transaction((tx) => addEntries(tx, facts.map(toEntry)));

export const add = (facts) => withLog((db) => insert(db, facts));

export const invent = (history) =>
  withLog(async (db) => {
    let stored;
    for (let from = 0; from < history.count; from += BATCH) {
      const length = Math.min(BATCH, history.count - from);
      const facts = Array.from({ length }, (_, at) => inventEntry(from + at, history));
      await stored;
      stored = insert(db, facts);
    }
    await stored;
  });

export const clear = () =>
  withLog(async (db) => {
    await deleteEntries(db, { filter: {} });
    await db.query("DELETE FROM setting");
  });

export const query = (sql, params) => withLog(async (db) => (await db.query(sql, params)).rows);

export const maintain = () => connectAs(LOG_OWNER).maintain();

export const remove = () => connectAs(LOG_OWNER).deleteDatabase(LOG_DATABASE);
