import * as v from "valibot";
import { FREQUENCIES } from "../../backup/automatic";
import { Code, type StorageError } from "../../shared/errors";
import type { StorageArea } from "../../shared/format/area";
import { encodeCopies, readCopies } from "../../shared/format/records";

const KEY = "larder:backups";
const WHAT = "Larder's record of automatic backups";

const FileSchema = v.object({
  /** Within the backup folder. */
  name: v.string(),
  path: v.string(),
  time: v.number(),
  size: v.number(),
  fingerprint: v.string(),
  /** What could not be read, as `owner/database`, or `owner/` for all of an owner's. */
  omitted: v.optional(v.array(v.string())),
});

const StateSchema = v.object({
  /** Absent until the user has decided. */
  frequency: v.optional(v.picklist(FREQUENCIES)),
  /** The backups that are kept until newer ones take their place, newest first. */
  files: v.array(FileSchema),
  /** Names of files to remove: old backups, and any that was begun and may be incomplete. */
  leftovers: v.array(v.string()),
  failure: v.optional(v.string()),
});

export type BackupFile = v.InferOutput<typeof FileSchema>;
export type BackupState = v.InferOutput<typeof StateSchema>;
export type StateArea = Pick<StorageArea, "get" | "set">;

const NO_BACKUPS: BackupState = { files: [], leftovers: [] };

/** `lost` words the failure for a record that is damaged. */
export async function readState(area: StateArea, lost: () => string): Promise<BackupState> {
  try {
    return (await readCopies(area, KEY, StateSchema, WHAT)) ?? NO_BACKUPS;
  } catch (error) {
    // Backups are needed most when storage is damaged, so the user must be able to turn them on again.
    if ((error as StorageError).result === Code.corrupt) return { ...NO_BACKUPS, failure: lost() };
    throw error;
  }
}

export const writeState = (area: StateArea, state: BackupState): Promise<void> =>
  area.set(encodeCopies(KEY, state));
