import { connectAs } from "../../client/internal";
import type { ImportOptions, ImportReport } from "../../log/import";
import { openLog } from "../../log/schema";
import { LARDER_ID, LOG_OWNER } from "../../shared/protocol";
import type { Progress } from "../../backup/progress";

/** Adds a file's downloads to the live log. Those that it has already stay as they are. */
export async function mergeIntoLog(
  file: Blob,
  { signal, report }: Progress,
  options: Pick<ImportOptions, "restoreSettings" | "wal"> = {},
): Promise<ImportReport> {
  const { importLog } = await import("../../log/import");
  const log = await openLog(connectAs(LOG_OWNER));
  try {
    return await importLog(log, connectAs(LARDER_ID), file, { ...options, signal, onProgress: report });
  } finally {
    log.close().catch(() => {});
  }
}
