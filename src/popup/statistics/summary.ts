import type { Connection } from "../../client";
import type { Kind, Status } from "../../log/entry";
import { matching, type Filter } from "../../log/filter";
import { slices } from "../data/slices";

/** A number of downloads. Only those that finished add to the bytes and the speed. */
export class Tally {
  count = 0;
  bytes = 0;
  #timedBytes = 0;
  #seconds = 0;

  add(bytes: number, speed: number | null): void {
    this.count++;
    this.bytes += bytes;
    if (!speed) return;
    this.#timedBytes += bytes;
    this.#seconds += bytes / speed;
  }

  /** All the bytes over all the time, so that a thousand tiny files do not drown out one large one. */
  get speed(): number | null {
    return this.#seconds ? this.#timedBytes / this.#seconds : null;
  }
}

export interface Summary {
  total: Tally;
  statuses: Map<Status, Tally>;
  kinds: Map<Kind, Tally>;
  sites: Map<string, Tally>;
  /** By the local hour at which downloads started. */
  hours: Map<number, Tally>;
  /** By local midnight. */
  days: Map<number, Tally>;
}

type Fact = [
  startTime: number,
  status: Status,
  kind: Kind,
  site: string,
  size: number | null,
  speed: number | null,
];

function tallyOf<K>(tallies: Map<K, Tally>, key: K): Tally {
  let tally = tallies.get(key);
  if (!tally) tallies.set(key, (tally = new Tally()));
  return tally;
}

/**
 * Reads the matching entries once, from an index, a slice at a time. They are added up here because SQL would
 * need a pass and a sort for each grouping, and knows nothing of the user's time zone.
 */
export async function summarize(db: Connection, filter: Filter, signal?: AbortSignal): Promise<Summary> {
  const summary: Summary = {
    total: new Tally(),
    statuses: new Map(),
    kinds: new Map(),
    sites: new Map(),
    hours: new Map(),
    days: new Map(),
  };
  for await (const slice of slices(db, filter, signal)) {
    const from = matching(slice);
    const sql = `SELECT entry.startTime, entry.status, entry.kind, entry.site, entry.size, entry.speed ${from.sql}`;
    const { rows } = await db.query<Fact>(sql, from.params, { arrays: true });
    for (const [startTime, status, kind, site, size, speed] of rows) {
      const bytes = status === "finished" ? (size ?? 0) : 0;
      const date = new Date(startTime);
      summary.total.add(bytes, speed);
      tallyOf(summary.statuses, status).add(bytes, speed);
      tallyOf(summary.kinds, kind).add(bytes, speed);
      if (site) tallyOf(summary.sites, site).add(bytes, speed);
      tallyOf(summary.hours, date.getHours()).add(bytes, speed);
      tallyOf(summary.days, date.setHours(0, 0, 0, 0)).add(bytes, speed);
    }
  }
  return summary;
}
