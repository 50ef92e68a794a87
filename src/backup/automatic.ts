/** What the background page, which makes automatic backups, shares with the pages that show them. */
import { LARDER_ID } from "../shared/protocol";

export const FREQUENCIES = ["off", "daily", "weekly"] as const;
export type Frequency = (typeof FREQUENCIES)[number];

/** Under Firefox's download folder. */
export const BACKUP_FOLDER = "Larder backups";
/** How many of the newest files are kept. */
export const KEPT_BACKUPS = 3;

const BACKUP_PATH = new RegExp(`[\\\\/]${BACKUP_FOLDER}[\\\\/][^\\\\/]+$`);

/** Whether an item of Firefox's download list is an automatic backup. */
export const isAutomaticBackup = (item: { byExtensionId?: string; url: string; filename: string }): boolean =>
  item.byExtensionId === LARDER_ID && item.url.startsWith("blob:") && BACKUP_PATH.test(item.filename);

export interface BackupStatus {
  frequency: Frequency;
  /** The user has answered the offer of backups, or has changed the setting. */
  decided: boolean;
  running: boolean;
  last?: { time: number; size: number; path: string };
  /** Why the latest attempt gave no whole backup. */
  failure?: string;
}

/** From Larder's pages to its background page. Each is answered with a `BackupStatus`. */
export type BackupRequest = { backups: "status" | "run" } | { backups: "set"; frequency: Frequency };

/** Sent as a message to Larder's pages when the status has changed. */
export const BACKUPS_CHANGED = "backups-changed";
