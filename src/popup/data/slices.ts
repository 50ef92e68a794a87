import type { Connection } from "../../client";
import { countSql, idsSql, NEWEST_FIRST, type Filter } from "../../log/filter";
import type { Statement } from "../../log/sql";

export const SLICE = 10_000;

/**
 * Splits a filter by time into filters that each cover about `SLICE` entries. The worker runs one statement at a
 * time, so work on the whole log goes slice by slice, and a keystroke's search gets in between.
 */
export async function* slices(db: Connection, filter: Filter, signal?: AbortSignal): AsyncGenerator<Filter> {
  for (let to = filter.to; ;) {
    signal?.throwIfAborted();
    const { sql, params } = idsSql({ from: filter.from, to }, NEWEST_FIRST, { limit: 1, offset: SLICE });
    const [edge] = (await db.query<{ sortKey: number }>(sql, params)).rows;
    yield { ...filter, from: edge?.sortKey ?? filter.from, to };
    if (!edge) return;
    to = edge.sortKey;
  }
}

export const isEverything = ({ search, statuses, kinds, site, from, to }: Filter): boolean =>
  !search?.trim() && !statuses?.length && !kinds?.length && !site && from === undefined && to === undefined;

export async function countEntries(db: Connection, filter: Filter, signal?: AbortSignal): Promise<number> {
  const ask = async ({ sql, params }: Statement): Promise<number> =>
    (await db.query<{ count: number }>(sql, params, { signal })).rows[0].count;
  // SQLite answers this one from its smallest index, page by page rather than row by row.
  if (isEverything(filter)) return ask({ sql: "SELECT count(*) AS count FROM entry", params: [] });
  let count = 0;
  for await (const slice of slices(db, filter, signal)) count += await ask(countSql(slice));
  return count;
}
