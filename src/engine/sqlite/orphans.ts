/** Finds rows whose foreign key has no parent, in a way that can be compared before and after tables are rebuilt. */
import { foldName, quoteName } from "../../shared/sql-text";
import type { Handle } from "./handle";

/** Names are folded to lower case. */
export interface Orphans {
  tables: Set<string>;
  /** How many of a table's rows hold each dangling key. */
  groups: { table: string; parent: string; key: string; count: number }[];
}

const tablesOf = (handle: Handle): string[] =>
  handle.exec("SELECT name FROM main.sqlite_master WHERE type = 'table' AND rootpage").flat();

const keysOf = (handle: Handle, table: string): string[][] =>
  handle.exec(`PRAGMA main.foreign_key_list(${quoteName(table)})`);

/** Whether any foreign key names this table, which is given in lower case. */
export const isReferenced = (handle: Handle, table: string): boolean =>
  tablesOf(handle).some((child) => keysOf(handle, child).some(([, , parent]) => foldName(parent) === table));

/** `PRAGMA foreign_key_check` names rows by their row ids, which a rebuild may change. So this goes by values. */
export function findOrphans(handle: Handle): Orphans {
  const tables = tablesOf(handle);
  const groups: Orphans["groups"] = [];
  for (const table of tables) {
    const keys = new Map<string, string[][]>();
    for (const [id, , ...column] of keysOf(handle, table)) keys.set(id, [...(keys.get(id) ?? []), column]);
    for (const columns of keys.values())
      for (const [key, count] of handle.exec(danglingKeys(handle, table, columns)))
        groups.push({ table: foldName(table), parent: foldName(columns[0][0]), key, count: Number(count) });
  }
  return { tables: new Set(tables.map(foldName)), groups };
}

/** `columns` has the parent table, the child's column and the parent's, if it is named, for each part of one key. */
function danglingKeys(handle: Handle, table: string, columns: string[][]): string {
  const [[parent]] = columns;
  const parentColumns = handle.exec(`PRAGMA main.table_xinfo(${quoteName(parent)})`);
  const own = columns.map(([, from]) => `child.${quoteName(from)}`);
  const matches = columns.map(([, , to], i) => {
    const column = parentColumns.find(([, name, , , , primary]) =>
      to ? foldName(name) === foldName(to) : Number(primary) === i + 1,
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
  const asText = (value: string): string =>
    `hex(iif(typeof(${value}) = 'real' AND ${value} = round(${value}), CAST(${value} AS INTEGER), ${value}))`;
  const key = own.map(asText).join(" || ',' || ");
  return `SELECT ${key}, count(*) FROM main.${quoteName(table)} AS child WHERE ${conditions.join(" AND ")} GROUP BY 1`;
}

/** The first table that has orphans now that it lacked `before`, and how many. */
export function newOrphans(before: Orphans, now: Orphans): { table: string; count: number } | undefined {
  // A name that only one side has may be a table's old or new name, so all such count as one.
  const lasting = (name: string): string => (before.tables.has(name) && now.tables.has(name) ? name : "");
  const idOf = (table: string, parent: string, key: string): string =>
    JSON.stringify([table, lasting(parent), key]);
  const unmatched = new Map<string, number>();
  const add = (id: string, count: number): unknown => unmatched.set(id, (unmatched.get(id) ?? 0) + count);
  for (const { table, parent, key, count } of before.groups) {
    add(idOf(table, parent, key), count);
    add(idOf("", parent, key), count);
  }
  const excess = new Map<string, number>();
  for (const { table, parent, key, count } of now.groups) {
    // A new table may have taken over any table's orphans. An old one may have only its own.
    const ids = [...new Set([lasting(table), ""])].map((name) => idOf(name, parent, key));
    const matched = Math.min(count, ...ids.map((id) => unmatched.get(id) ?? 0));
    for (const id of ids) add(id, -matched);
    if (matched < count) excess.set(table, (excess.get(table) ?? 0) + count - matched);
  }
  for (const [table, count] of excess) return { table, count };
}
