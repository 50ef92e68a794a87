import type { Downloads } from "webextension-polyfill";
import type { Failure, Status } from "../../log/entry";
import { cleanUrl } from "../../log/urls";

/** Firefox's record of a download, with nothing in it that may not be stored. */
export interface Snapshot {
  url: string;
  page: string | null;
  path: string;
  mime: string | null;
  status: Status;
  error: Failure | null;
  size: number | null;
  received: number | null;
  /** Of the latest attempt. */
  startTime: number | null;
}

export interface Signal {
  /** `resumed` goes on from the bytes so far; `retried` starts again; `changed` leaves the state as it was. */
  type: "created" | "resumed" | "retried" | "stopped" | "completed" | "changed" | "erased";
  time: number;
  /** It waited for the background page to load, so it happened some time before `time`. */
  late?: boolean;
}

/** What happened to a download since the last look, and how it stands now. */
export interface Observation {
  id: number;
  signals: Signal[];
  snapshot?: Snapshot;
  /** Firefox no longer lists it. Any snapshot is from when it was created. */
  gone?: boolean;
}

export type DownloadsApi = Pick<Downloads.Static, "search" | "onCreated" | "onChanged" | "onErased">;

const FAILURES: Record<string, Failure> = {
  NETWORK_FAILED: "network",
  FILE_FAILED: "file",
  CRASH: "blocked",
};
/** Firefox hands a page the events that woke it within this time of its loading. */
const WAKING_MS = 100;
/** Past this many downloads, one search for all costs less than a search for each. */
const MANY = 50;

function statusOf({ state, paused, error }: Downloads.DownloadItem): Status {
  if (state === "complete") return "finished";
  if (state === "in_progress") return "running";
  if (paused) return "paused";
  return !error || error === "USER_CANCELED" ? "canceled" : "failed";
}

function snapshotOf(item: Downloads.DownloadItem): Snapshot {
  const status = statusOf(item);
  // `bytesReceived` lags, and `totalBytes` counts compressed bytes: only `fileSize` is exact at the end.
  const fileSize = status === "finished" && item.fileSize >= 0 ? item.fileSize : null;
  return {
    url: cleanUrl(item.url),
    page: item.referrer ? cleanUrl(item.referrer) : null,
    path: item.filename,
    mime: item.mime ?? null,
    status,
    error: FAILURES[item.error ?? ""] ?? null,
    size: fileSize ?? (item.totalBytes > 0 ? item.totalBytes : null),
    received: fileSize ?? (item.bytesReceived > 0 ? item.bytesReceived : null),
    startTime: item.startTime ? Date.parse(item.startTime) : null,
  };
}

function typeOf({ state, canResume }: Downloads.OnChangedDownloadDeltaType): Signal["type"] {
  if (!state) return "changed";
  if (state.current === "in_progress") return canResume?.previous ? "resumed" : "retried";
  return state.current === "complete" ? "completed" : "stopped";
}

/**
 * Turns Firefox's events, which carry no sizes, into observations. It looks a download up at once, whatever the
 * log is busy with, because another extension may erase it the moment it ends. Private downloads end here.
 */
export class Observer {
  readonly #downloads: DownloadsApi;
  readonly #report: (observations: Observation[]) => void;
  readonly #hold: (work: Promise<void>) => unknown;
  readonly #waiting = new Map<number, Observation>();
  readonly #loadTime = Date.now();
  #looking?: Promise<void>;

  constructor(
    downloads: DownloadsApi,
    report: (observations: Observation[]) => void,
    hold: (work: Promise<void>) => unknown,
  ) {
    this.#downloads = downloads;
    this.#report = report;
    this.#hold = hold;
    downloads.onCreated.addListener((item) => {
      if (!item.incognito) this.#note(item.id, "created", snapshotOf(item));
    });
    downloads.onChanged.addListener((delta) => {
      if (delta.state || delta.paused || delta.error) this.#note(delta.id, typeOf(delta));
    });
    downloads.onErased.addListener((id) => this.#note(id, "erased"));
  }

  /** Reports every download that Firefox lists, for the sake of events that never came. */
  async survey(): Promise<void> {
    const items = await this.#downloads.search({});
    const quiet = items.filter((item) => !item.incognito && !this.#waiting.has(item.id));
    this.#report(quiet.map((item) => ({ id: item.id, signals: [], snapshot: snapshotOf(item) })));
    await this.#looking;
  }

  #note(id: number, type: Signal["type"], snapshot?: Snapshot): void {
    const time = Date.now();
    const observation = this.#waiting.get(id) ?? { id, signals: [], snapshot };
    observation.signals.push({ type, time, late: time - this.#loadTime < WAKING_MS });
    this.#waiting.set(id, observation);
    if (!this.#looking) this.#hold((this.#looking = this.#look()));
  }

  /** Firefox sends events and answers in order, so an answer reflects every event that came before it. */
  async #look(): Promise<void> {
    while (this.#waiting.size) {
      const ids = [...this.#waiting.keys()];
      const queries = ids.length > MANY ? [{}] : ids.map((id) => ({ id, limit: 1 }));
      await Promise.all(
        queries.map(async (query) => {
          const items = await this.#downloads.search(query).catch(console.error);
          this.#settle("id" in query ? [query.id as number] : ids, items ?? []);
        }),
      );
    }
    this.#looking = undefined;
  }

  #settle(ids: number[], items: Downloads.DownloadItem[]): void {
    const byId = new Map(items.map((item) => [item.id, item]));
    const observations = ids.flatMap((id) => {
      const observation = this.#waiting.get(id)!;
      const item = byId.get(id);
      this.#waiting.delete(id);
      if (!item) return { ...observation, gone: true };
      return item.incognito ? [] : { ...observation, snapshot: snapshotOf(item) };
    });
    this.#report(observations);
  }
}
