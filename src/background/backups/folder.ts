import browser, { type Downloads } from "webextension-polyfill";
import { BACKUP_FOLDER, isAutomaticBackup } from "../../backup/automatic";

/** The folder of automatic backups, as far as `browser.downloads` reaches it. */
export interface Folder {
  /** Writes a new file, and replaces none: if the name is taken, Firefox numbers it. Gives the full path. */
  add(name: string, file: Blob): Promise<string>;
  has(name: string): Promise<boolean>;
  remove(name: string): Promise<void>;
}

const { downloads } = browser;

export const downloadFolder: Folder = {
  add: (name, file) => withSaved(name, file, "uniquify", async ({ filename }) => filename),
  // No extension can list a folder, but Firefox numbers an empty download if its name is taken.
  has: (name) =>
    withSaved(name, new Blob(), "uniquify", async ({ id, filename }) => {
      await downloads.removeFile(id);
      return !filename.endsWith(name);
    }),
  // Firefox removes only the files of this run's downloads, so an empty download takes the file's place first.
  remove: (name) => withSaved(name, new Blob(), "overwrite", ({ id }) => downloads.removeFile(id)),
};

/** Saves a file with no dialog, lends its item to `use`, and then takes it off Firefox's list. */
async function withSaved<T>(
  name: string,
  file: Blob,
  conflictAction: Downloads.FilenameConflictAction,
  use: (item: Downloads.DownloadItem) => Promise<T>,
): Promise<T> {
  const url = URL.createObjectURL(file);
  try {
    const id = await downloads.download({
      url,
      filename: `${BACKUP_FOLDER}/${name}`,
      conflictAction,
      saveAs: false,
      incognito: browser.extension.inIncognitoContext,
    });
    const item = await ended(id);
    if (item?.state !== "complete" || item.fileSize !== file.size) throw new Error(whyNot(item));
    return await use(item);
  } catch (error) {
    // This is all that Firefox says when it cannot make the folder or the file.
    const unexplained = /unexpected error/i.test((error as Error).message);
    throw unexplained ? new Error(browser.i18n.getMessage("alertBackupDisk")) : error;
  } finally {
    URL.revokeObjectURL(url);
    await clearFromList().catch(console.error);
  }
}

function whyNot(item: Downloads.DownloadItem | undefined): string {
  const stopped = !item || item.error === "USER_CANCELED";
  return browser.i18n.getMessage(stopped ? "alertBackupCanceled" : "alertBackupDisk");
}

/** Resolves to nothing if the item is erased first. */
function ended(id: number): Promise<Downloads.DownloadItem | undefined> {
  const events = [downloads.onChanged, downloads.onErased];
  let look: () => void;
  return new Promise<Downloads.DownloadItem | undefined>((resolve, reject) => {
    look = () =>
      void downloads.search({ id }).then(([item]) => {
        // A download that the user has stopped has no error until Firefox has let go of its file.
        if (!item || item.state === "complete" || item.error) resolve(item);
      }, reject);
    for (const event of events) event.addListener(look);
    look();
  }).finally(() => events.forEach((event) => event.removeListener(look)));
}

/** This also takes what an interrupted backup left in the list. */
async function clearFromList(): Promise<void> {
  for (const item of await downloads.search({ query: [BACKUP_FOLDER] }))
    if (isAutomaticBackup(item)) await downloads.erase({ id: item.id });
}
