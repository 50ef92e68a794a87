/** Finds rows whose foreign key has no parent, in a way that can be compared before and after tables are rebuilt. */
import { quoteName } from "../../shared/sql-text";
import type { Handle } from "./handle";

/** For each table, in lower case, how many of its rows hold each dangling key. */
export type Orphans = Map<string, Map<string, number>>;

const tablesOf = (handle: Handle): string[] =>
  handle.exec("SELECT name FROM main.sqlite_master WHERE type = 'table' AND rootpage").flat();

const keysOf = (handle: Handle, table: string): string[][] =>
  handle.exec(`PRAGMA main.foreign_key_list(${quoteName(table)})`);

/** Whether any foreign key names this table, which is given in lower case. */
export const isReferenced = (handle: Handle, table: string): boolean =>
  tablesOf(handle).some((child) =>
    keysOf(handle, child).some(([, , parent]) => parent.toLowerCase() === table),
  );

/** `PRAGMA foreign_key_check` names rows by their row ids, which a rebuild may change. So this goes by values. */
export function findOrphans(handle: Handle): Orphans {
  const orphans: Orphans = new Map();
  for (const table of tablesOf(handle)) {
    const counts = new Map<string, number>();
    orphans.set(table.toLowerCase(), counts);
    const keys = new Map<string, string[][]>();
    for (const [id, , ...column] of keysOf(handle, table)) keys.set(id, [...(keys.get(id) ?? []), column]);
    for (const columns of keys.values())
      for (const [key, count] of handle.exec(danglingKeys(handle, table, columns)))
        counts.set(key, (counts.get(key) ?? 0) + Number(count));
  }
  return orphans;
}

/** `columns` has the parent table, the child's column and the parent's, if it is named, for each part of one key. */
function danglingKeys(handle: Handle, table: string, columns: string[][]): string {
  const [[parent]] = columns;
  const parentColumns = handle.exec(`PRAGMA main.table_xinfo(${quoteName(parent)})`);
  const own = columns.map(([, from]) => `child.${quoteName(from)}`);
  const matches = columns.map(([, , to], i) => {
    const column = parentColumns.find(([, name, , , , primary]) =>
      to ? name.toLowerCase() === to.toLowerCase() : Number(primary) === i + 1,
    );
    // The plus leaves the comparison to the parent's affinity and collation, as a foreign key does.
    return column && `parent.${quoteName(column[1])} = +${own[i]}`;
  });
  const conditions = own.map((column) => `${column} IS NOT NULL`);
  if (matches.every(Boolean))
    conditions.push(
      `NOT EXISTS (SELECT 1 FROM main.${quoteName(parent)} AS parent WHERE ${matches.join(" AND ")})`,
    );
  // As text, so that a key is the same after its column has changed type.
  const key = own.map((column) => `hex(${column})`).join(" || ',' || ");
  return `SELECT ${key}, count(*) FROM main.${quoteName(table)} AS child WHERE ${conditions.join(" AND ")} GROUP BY 1`;
}

/** The first table that has orphans now that it lacked `before`, and how many. */
export function newOrphans(before: Orphans, now: Orphans): { table: string; count: number } | undefined {
  // A table that is gone may have been renamed, so its orphans may turn up in any new table.
  const homeless = new Map<string, number>();
  for (const [table, counts] of before)
    for (const [key, count] of now.has(table) ? [] : counts)
      homeless.set(key, (homeless.get(key) ?? 0) + count);
  for (const [table, counts] of now) {
    const allowed = before.get(table) ?? homeless;
    let count = 0;
    for (const [key, rows] of counts) count += Math.max(0, rows - (allowed.get(key) ?? 0));
    if (count) return { table, count };
  }
}
