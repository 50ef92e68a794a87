/** What the list does to a download's file. Firefox does not look at a file until it is asked to use it. */
import browser from "webextension-polyfill";
import type { FileState, ListedEntry } from "../../log/entry";
import { liveDownloads, type LiveDownload } from "../../log/live";
import { setFileState } from "../../log/write";
import { describe } from "../../shared/errors";
import { t } from "../../ui/i18n";
import { withWriter } from "../data/log";

export const hasFile = (entry: ListedEntry, item: LiveDownload | undefined): item is LiveDownload =>
  item?.state === "complete" && item.exists && !entry.fileState;

const mark = ({ id }: ListedEntry, state: FileState): Promise<void> =>
  withWriter((db) => setFileState(db, id, state));

async function reportMissing(entry: ListedEntry): Promise<never> {
  await mark(entry, "missing");
  throw new Error(t("popupFileGone", { name: entry.name }));
}

export async function openFile(entry: ListedEntry, item: LiveDownload): Promise<void> {
  try {
    await browser.downloads.open(item.id);
  } catch (error) {
    // These are Firefox's words for a file that is not there. It hands any file that is to the system.
    if (/unexpected error/i.test(describe(error))) await reportMissing(entry);
    throw error;
  }
}

export async function deleteFile(entry: ListedEntry): Promise<void> {
  // Another download may have taken the file's place while the user was being asked.
  const item = (await liveDownloads([entry])).get(entry.id);
  if (!hasFile(entry, item)) throw new Error(t("popupFileOutOfReach"));
  try {
    await browser.downloads.removeFile(item.id);
  } catch (error) {
    if (/doesn't exist/.test(describe(error))) await reportMissing(entry);
    throw /unexpected error/i.test(describe(error)) ? new Error(t("popupFileLocked")) : error;
  }
  await mark(entry, "deleted");
}
