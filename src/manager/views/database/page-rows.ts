/** A page of a table, as rows for the grid. */
import { cellText, type Cell } from "../../data/cell";
import { filterFor } from "../../data/column-filter";
import { withConnection, type DatabaseRef } from "../../data/connections";
import { readRow, readRowAt, type Page, type Selection, type TableRow } from "../../data/paging";
import type { Table } from "../../data/schema";
import { databaseLink } from "../../route";
import type { GridRow } from "./grid/row";

export type PageRow = GridRow & TableRow;

function linksOf(database: DatabaseRef, { columns, foreignKeys }: Table, cells: Cell[]): GridRow["links"] {
  const links: string[] = [];
  for (const { parent, from, to } of foreignKeys) {
    const indexes = from.map((name) => columns.findIndex((column) => column.name === name));
    // A key with a NULL in it refers to nothing.
    if (indexes.some((at) => !cells[at] || cells[at].type === "null" || cells[at].wholeSize)) continue;
    const filters = to.map((name, part): [string, string] => [name, filterFor(cells[indexes[part]])]);
    for (const at of indexes) links[at] ??= databaseLink(database, "rows", { table: parent, filters });
  }
  return links;
}

export function pageRows(database: DatabaseRef, selection: Selection, { rows, offset }: Page): PageRow[] {
  const { table } = selection;
  return rows.map(({ key, cells }, index) => ({
    key,
    cells,
    id: key.length
      ? JSON.stringify(key.map((value) => typeof value + cellText({ type: "text", value })))
      : String(offset + index),
    links: linksOf(database, table, cells),
    // A row that has no key is found again by its place.
    readWhole: () =>
      withConnection(database, "read", async (db) => {
        const row = await (key.length ? readRow(db, table, key) : readRowAt(db, selection, offset + index));
        return row?.cells;
      }),
  }));
}
