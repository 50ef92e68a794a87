// Bundled, and run in one of Larder's pages.
import { connect } from "../../src/client/index.ts";
import { connectAs } from "../../src/client/internal.ts";
import { deleteEntries } from "../../src/log/deletion.ts";
import { exportLog } from "../../src/log/export.ts";
import { importLog } from "../../src/log/import/index.ts";
import { openLog } from "../../src/log/schema.ts";
import { LOG_OWNER } from "../../src/shared/protocol.ts";

async function withLog(work) {
  const db = await openLog(connectAs(LOG_OWNER));
  return work(db).finally(() => db.close());
}

export const remove = (filter) => withLog((db) => deleteEntries(db, { filter }));
export const importBytes = (bytes) => withLog((db) => importLog(db, connect(), new Blob([bytes])));

/** Leaves the file in `window.exported`. */
export async function exportAs(format) {
  window.exported = await withLog((db) => exportLog(db, connect(), { format }));
}
