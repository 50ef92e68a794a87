/** The origin's private file system, the one place that a worker can write to synchronously. */

export interface SyncFile {
  getSize(): number;
  read(target: Uint8Array, options: { at: number }): number;
  write(source: Uint8Array, options: { at: number }): number;
  truncate(size: number): void;
  close(): void;
}

/** A worker that has just been ended holds its files a moment longer. */
const LOCKED_RETRY_MS = 100;
const LOCKED_RETRIES = 100;

const nameOf = (store: string): string => `larder-journal-${store}`;

/** Firefox has no such file system in private windows, or when a preference turns it off. */
const root = async (): Promise<FileSystemDirectoryHandle | undefined> =>
  globalThis.navigator?.storage?.getDirectory?.().catch((error) => {
    if (error.name !== "SecurityError") throw error;
    return undefined;
  });

/** Resolves to nothing if there is no such file, or no file system. It rejects if the file may be there. */
export async function openJournalFile(store: string, create: boolean): Promise<SyncFile | undefined> {
  for (let retries = 0; ; retries++)
    try {
      const file = await (await root())?.getFileHandle(nameOf(store), { create });
      return await (
        file as { createSyncAccessHandle(): Promise<SyncFile> } | undefined
      )?.createSyncAccessHandle();
    } catch (error) {
      const { name } = error as DOMException;
      if (name === "NotFoundError") return undefined;
      if (name !== "NoModificationAllowedError" || retries === LOCKED_RETRIES) throw error;
      await new Promise((resolve) => setTimeout(resolve, LOCKED_RETRY_MS));
    }
}

/** A file that stays does no harm, since no head names it. */
export async function removeJournalFile(store: string): Promise<void> {
  try {
    await (await root())?.removeEntry(nameOf(store));
  } catch {
    // Most stores never had one.
  }
}
