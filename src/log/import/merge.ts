import { START_SLACK_MS, type NewEntry } from "../entry";
import type { Sql } from "../sql";
import { urlKey } from "../urls";
import { addEntries, updateEntry } from "../write";

export interface Incoming {
  entry: NewEntry;
  slack: number;
}

type Existing = Pick<NewEntry, "name" | "startTime" | "foundLate" | "fileState"> & {
  id: number;
  urlKey: number;
};

/**
 * Adds what the log lacks. A row is a duplicate if an entry has its URL and, within the row's slack, its start
 * time. Each entry stands for one row only, so a URL downloaded twice in a minute stays two entries.
 * An entry that was found late in Firefox's list has no end or speed, so a row that knows them fills it in.
 */
export class Merger {
  /** One byte for each entry id: 1 once a row of this import has matched or made that entry. */
  #claimed = new Uint8Array(1024);

  /** Gives the number of entries added. */
  async merge(tx: Sql, rows: Incoming[]): Promise<number> {
    const windows = [...groupBy(rows, ({ entry }) => urlKey(entry.url))].map(([key, group]) => [
      key,
      Math.min(...group.map(({ entry, slack }) => entry.startTime - Math.max(slack, START_SLACK_MS))),
      Math.max(...group.map(({ entry, slack }) => entry.startTime + Math.max(slack, START_SLACK_MS))),
    ]);
    const found = await tx.query<Existing>(
      `SELECT entry.id, name, startTime, urlKey, foundLate, fileState
       FROM json_each(?) AS wanted CROSS JOIN entry INDEXED BY entry_url
       ON urlKey = wanted.value ->> 0 AND startTime BETWEEN wanted.value ->> 1 AND wanted.value ->> 2
       ORDER BY entry.id`,
      [JSON.stringify(windows)],
    );
    const existing = groupBy(
      found.rows.filter(({ id }) => !this.#claimed[id]),
      (each) => each.urlKey,
    );
    const fuller = new Map<number, NewEntry>();
    const match = ({ entry, slack }: Incoming, byName: boolean): boolean => {
      const candidates = existing.get(urlKey(entry.url)) ?? [];
      const at = candidates.findIndex(
        ({ name, startTime, foundLate }) =>
          Math.abs(startTime - entry.startTime) <= Math.max(slack, foundLate ? START_SLACK_MS : 0) &&
          (!byName || name === entry.name),
      );
      if (at < 0) return false;
      const [{ id, foundLate, fileState }] = candidates.splice(at, 1);
      this.#claim(id);
      // A row with slack is another program's, or has lost precision.
      if (foundLate && !slack && entry.endTime !== null)
        fuller.set(id, { ...entry, fileState: entry.fileState ?? fileState });
      return true;
    };
    // Rows that agree in name too have the first pick.
    const fresh = rows.filter((row) => !match(row, true)).filter((row) => !match(row, false));
    await Promise.all([...fuller].map(([id, entry]) => updateEntry(tx, id, entry)));
    const entries = fresh.map(({ entry }) => entry);
    for (const id of await addEntries(tx, entries)) this.#claim(id);
    return fresh.length;
  }

  #claim(id: number): void {
    if (id >= this.#claimed.length) {
      const larger = new Uint8Array(id * 2);
      larger.set(this.#claimed);
      this.#claimed = larger;
    }
    this.#claimed[id] = 1;
  }
}

/** `Map.groupBy`, which Node 20 lacks. */
function groupBy<T>(items: T[], keyOf: (item: T) => number): Map<number, T[]> {
  const groups = new Map<number, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.get(key)?.push(item)) groups.set(key, [item]);
  }
  return groups;
}
