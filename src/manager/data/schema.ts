import type { Connection } from "../../client";
import { quoteName } from "../sql/tokens";

export interface SchemaObject {
  type: "table" | "view" | "index" | "trigger";
  name: string;
  /** The table or view that it is, or belongs to. */
  table: string;
  sql: string;
}

export interface Column {
  name: string;
  /** As declared. It may be empty. */
  type: string;
  notNull: boolean;
  /** SQL text. */
  defaultValue: string | null;
  primaryKey: boolean;
  generated: boolean;
}

export interface Table {
  name: string;
  columns: Column[];
  /** SQL for what identifies a row. It is empty for a view, and then rows cannot be edited. */
  key: string[];
  /** The key is the rowid, so any page can be found without counting rows. */
  hasRowId: boolean;
}

/** In order of name, with SQLite's own tables last. Automatic indexes are left out. */
export async function readSchema(db: Connection): Promise<SchemaObject[]> {
  const { rows } = await db.query<SchemaObject>(
    `SELECT type, name, tbl_name AS "table", sql FROM sqlite_schema WHERE sql IS NOT NULL
     ORDER BY name GLOB 'sqlite_*', name COLLATE NOCASE`,
  );
  return rows;
}

interface ColumnInfo {
  name: string;
  type: string;
  notnull: number;
  dflt_value: string | null;
  pk: number;
  /** 1: a virtual table's hidden column. 2 and 3: generated. */
  hidden: number;
}

export async function readTable(db: Connection, name: string): Promise<Table> {
  const [info, list] = await Promise.all([
    db.query<ColumnInfo>(`PRAGMA main.table_xinfo(${quoteName(name)})`),
    db.query<{ type: string; wr: number }>(`PRAGMA main.table_list(${quoteName(name)})`),
  ]);
  const columns = info.rows
    .filter(({ hidden }) => hidden !== 1)
    .map(({ name, type, notnull, dflt_value, pk, hidden }) => ({
      name,
      type,
      notNull: notnull > 0,
      defaultValue: dflt_value,
      primaryKey: pk > 0,
      generated: hidden > 1,
    }));
  const { type, wr: withoutRowId } = list.rows[0] ?? { type: "view" };
  if (type === "view") return { name, columns, key: [], hasRowId: false };
  if (withoutRowId) {
    const key = info.rows.filter(({ pk }) => pk).sort((a, b) => a.pk - b.pk);
    return { name, columns, key: key.map(({ name }) => quoteName(name)), hasRowId: false };
  }
  // A column may have taken any of the rowid's names.
  const taken = info.rows.map(({ name }) => name.toLowerCase());
  const key = ["rowid", "_rowid_", "oid"].filter((alias) => !taken.includes(alias)).slice(0, 1);
  return { name, columns, key, hasRowId: key.length > 0 };
}
