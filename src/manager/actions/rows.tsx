/** Looking at and changing one row. Each resolves with whether the table may have changed. */
import type { Connection } from "../../client";
import { DEFAULT_TIMEOUT_MS } from "../../shared/limits";
import { t } from "../../ui/i18n";
import type { Cell } from "../data/cell";
import { withConnection, type DatabaseRef } from "../data/connections";
import type { Field } from "../data/draft";
import { deleteRow, insertRow, updateRow, type Changes } from "../data/editing";
import { readRow, readRowAt, type Page, type Selection, type TableRow } from "../data/paging";
import type { Table } from "../data/schema";
import { Refusal } from "../../backup/refusal";
import { ask, confirmDanger } from "../shell/dialogs";
import { notify } from "../shell/notices";
import { printable } from "../shell/wording";
import { CellView } from "../views/database/cell";
import { RowEditor } from "../views/database/row-editor";

/** So many of a row's columns are shown when asking whether to delete it. */
const SUMMARY_COLUMNS = 5;

/** Foreign keys are enforced, so that an edit by hand cannot leave orphans. */
function write(database: DatabaseRef, work: (db: Connection) => Promise<void>): Promise<void> {
  const enforcing = async (db: Connection): Promise<void> => {
    await db.executeSimpleSQL("PRAGMA foreign_keys = ON");
    await work(db);
  };
  // An edit has no Cancel button, so it gives up if another writer keeps it waiting.
  return withConnection(database, "write", enforcing, DEFAULT_TIMEOUT_MS);
}

export async function addRow(database: DatabaseRef, table: Table): Promise<boolean> {
  const save = (changes: Changes): Promise<void> => write(database, (db) => insertRow(db, table, changes));
  const saved = await ask<boolean>((answer) => (
    <RowEditor title={t("managerAddRowTitle")} columns={table.columns} onSave={save} onClose={answer} />
  ));
  if (saved) notify("success", t("managerRowAdded"));
  return !!saved;
}

export async function viewRow(columns: Field[], cells: Cell[], focus?: number): Promise<void> {
  await ask((answer) => (
    <RowEditor
      title={t("managerViewRowTitle")}
      columns={columns}
      cells={cells}
      focus={focus}
      onClose={answer}
    />
  ));
}

/** The row with its values whole. One that has no key is found again by its place. */
async function wholeCells(
  database: DatabaseRef,
  selection: Selection,
  page: Page,
  index: number,
): Promise<Cell[]> {
  const { key, cells } = page.rows[index];
  if (!key.length && !cells.some(({ wholeSize }) => wholeSize)) return cells;
  const row = await withConnection(database, "read", (db) =>
    key.length ? readRow(db, selection.table, key) : readRowAt(db, selection, page.offset + index),
  );
  if (!row) throw new Refusal("managerRowGone");
  return row.cells;
}

export async function openRow(
  database: DatabaseRef,
  selection: Selection,
  page: Page,
  { row, column, editable }: { row: number; column?: number; editable: boolean },
): Promise<boolean> {
  const { table } = selection;
  const cells = await wholeCells(database, selection, page, row);
  if (!editable) return viewRow(table.columns, cells, column).then(() => false);
  const save = (changes: Changes): Promise<void> =>
    write(database, (db) => updateRow(db, table, page.rows[row].key, changes));
  const saved = await ask<boolean>((answer) => (
    <RowEditor
      title={t("managerEditRowTitle")}
      columns={table.columns}
      cells={cells}
      focus={column}
      onSave={save}
      onClose={answer}
    />
  ));
  if (saved) notify("success", t("managerRowSaved"));
  return !!saved;
}

export async function removeRow(database: DatabaseRef, table: Table, row: TableRow): Promise<boolean> {
  const body = (
    <>
      <table class="row-summary">
        {row.cells.slice(0, SUMMARY_COLUMNS).map((cell, index) => (
          <tr>
            <th scope="row">{printable(table.columns[index].name)}</th>
            <CellView cell={cell} />
          </tr>
        ))}
      </table>
      <p>{t("managerDeleteRowBody")}</p>
    </>
  );
  if (!(await confirmDanger(t("managerDeleteRowTitle"), t("managerDelete"), body))) return false;
  await write(database, (db) => deleteRow(db, table, row.key));
  notify("success", t("managerRowDeleted"));
  return true;
}
