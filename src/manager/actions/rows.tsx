/** Looking at and changing one row. Each resolves with whether the table may have changed. */
import type { Connection } from "../../client";
import { t } from "../../shared/ui/i18n";
import { withConnection, type DatabaseRef } from "../data/connections";
import { deleteRow, insertRow, updateRow, type Changes } from "../data/editing";
import { readRow, type TableRow } from "../data/paging";
import type { Table } from "../data/schema";
import { Refusal } from "../refusal";
import { ask, confirmDanger } from "../shell/dialogs";
import { notify } from "../shell/notices";
import { printable } from "../shell/wording";
import { CellView } from "../views/database/cell";
import { RowEditor } from "../views/database/row-editor";

/** So many of a row's columns are shown when asking whether to delete it. */
const SUMMARY_COLUMNS = 5;

/** Foreign keys are enforced, so that an edit by hand cannot leave orphans. */
function write(database: DatabaseRef, work: (db: Connection) => Promise<void>): Promise<void> {
  return withConnection(database, "write", async (db) => {
    await db.executeSimpleSQL("PRAGMA foreign_keys = ON");
    await work(db);
  });
}

export async function addRow(database: DatabaseRef, table: Table): Promise<boolean> {
  const save = (changes: Changes): Promise<void> => write(database, (db) => insertRow(db, table, changes));
  const saved = await ask<boolean>((answer) => (
    <RowEditor title={t("managerAddRowTitle")} columns={table.columns} onSave={save} onClose={answer} />
  ));
  if (saved) notify("success", t("managerRowAdded"));
  return !!saved;
}

export async function openRow(
  database: DatabaseRef,
  table: Table,
  row: TableRow,
  { editable, column }: { editable: boolean; column?: number },
): Promise<boolean> {
  const whole = table.key.length
    ? await withConnection(database, "read", (db) => readRow(db, table, row.key))
    : row;
  if (!whole) throw new Refusal("managerRowGone");
  const save = (changes: Changes): Promise<void> =>
    write(database, (db) => updateRow(db, table, row.key, changes));
  const saved = await ask<boolean>((answer) => (
    <RowEditor
      title={t(editable ? "managerEditRowTitle" : "managerViewRowTitle")}
      columns={table.columns}
      cells={whole.cells}
      focus={column}
      onSave={editable ? save : undefined}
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
