/** `unknown`: an import does not tell how it ended, or it left Firefox's list while it ran. */
export const STATUSES = ["running", "paused", "finished", "failed", "canceled", "unknown"] as const;
export type Status = (typeof STATUSES)[number];

/** `interrupted`: the browser closed or crashed during the download. */
export const FAILURES = ["network", "file", "blocked", "interrupted"] as const;
export type Failure = (typeof FAILURES)[number];

export const KINDS = ["document", "image", "audio", "video", "archive", "program", "other"] as const;
export type Kind = (typeof KINDS)[number];

/** A row of the `downloads` view. Times are milliseconds since 1970, and null means unknown. */
export interface Entry {
  /** Never reused. */
  id: number;
  name: string;
  path: string | null;
  url: string;
  /** The page that the download started from. */
  page: string | null;
  /** A host name without `www.`, or "" if there is none. */
  site: string;
  mime: string | null;
  kind: Kind;
  status: Status;
  /** Why it failed. */
  error: Failure | null;
  /** The file's bytes; until it has finished, the bytes announced. */
  size: number | null;
  /** Bytes that had arrived at the last change of status. */
  received: number | null;
  startTime: number;
  endTime: number | null;
  /** Milliseconds spent transferring, without pauses. Set when it finishes. */
  duration: number | null;
  /** Bytes per second. Set when it finishes. */
  speed: number | null;
}

/** In the order of the view and of exports. */
export const FIELDS = [
  "name",
  "status",
  "size",
  "startTime",
  "endTime",
  "duration",
  "speed",
  "url",
  "page",
  "site",
  "mime",
  "kind",
  "path",
  "received",
  "error",
] as const satisfies readonly (keyof Entry)[];

export type NewEntry = Omit<Entry, "id">;

/** An entry as the list shows it. */
export interface ListedEntry extends Entry {
  /** When the same URL was last downloaded in full before this entry, if it was. */
  repeatOf: number | null;
  /** Its place in the list's order: pass the entry as `after` to get the rows that follow. */
  sortKey: number | string;
  /** For `live.ts` alone: Firefox's id means nothing outside the run that gave it. */
  run: string | null;
  downloadId: number | null;
}

export const isActive = (status: Status): boolean => status === "running" || status === "paused";
