import type { VNode } from "preact";
import { useEffect, useMemo, useState } from "preact/hooks";
import { t } from "../../../ui/i18n";
import { Icon } from "../../../ui/icon";
import { IconButton } from "../../../ui/icon-button";
import { addRow, openRow, removeRow } from "../../actions/rows";
import { withConnection } from "../../data/connections";
import { countRows, lastPage, nextPage, previousPage, readPage, samePage } from "../../data/paging";
import type { Page, Position, Selection } from "../../data/paging";
import type { Table } from "../../data/schema";
import { act } from "../../shell/notices";
import { useLoad } from "../../shell/use-load";
import { printable } from "../../shell/wording";
import { Failure } from "./failure";
import { Grid } from "./grid";
import type { TabProps } from "./tab-props";

const FIRST: Position = { offset: 0 };
const TYPING_PAUSE_MS = 250;

interface PagerProps {
  page: Page;
  total?: number;
  onMove(position: Position): void;
}

function Pager({ page, total, onMove }: PagerProps): VNode {
  const { offset, rows, more } = page;
  const range = { first: offset + 1, last: offset + rows.length, total: total ?? 0 };
  // `aria-disabled` keeps the focus on a button that has just led to the first or last page.
  const button = (label: string, enabled: boolean, position: () => Position): VNode => (
    <button
      type="button"
      class="small"
      aria-disabled={!enabled}
      onClick={() => enabled && onMove(position())}
    >
      {t(label)}
    </button>
  );
  return (
    <div class="pager">
      <span class="muted" role="status">
        {rows.length ? t(total === undefined ? "managerRange" : "managerRangeOf", range) : t("managerNoRows")}
      </span>
      {button("managerFirst", offset > 0, () => FIRST)}
      {button("managerPrevious", offset > 0, () => previousPage(page))}
      {button("managerNext", more, () => nextPage(page))}
      {button("managerLast", more && total !== undefined, () => lastPage(total!))}
    </div>
  );
}

export function TableBrowser({ table: given, ...props }: TabProps & { table: Table }): VNode {
  const { database, writable, revision, onChanged } = props;
  const [table] = useState(given);
  const [typed, setTyped] = useState("");
  const [filter, setFilter] = useState("");
  const [sort, setSort] = useState<Selection["sort"]>();
  const [position, setPosition] = useState(FIRST);
  const selection = useMemo(() => ({ table, filter, sort }), [filter, sort]);

  const rows = useLoad(
    (signal) => withConnection(database, "read", (db) => readPage(db, selection, position, signal)),
    [selection, position, revision],
  );
  const page = rows.value;
  const cells = useMemo(() => page?.rows.map(({ cells }) => cells) ?? [], [page]);
  // Counting may read the whole table, so it starts once rows are showing.
  const count = useLoad(
    async (signal) => page && withConnection(database, "read", (db) => countRows(db, selection, signal)),
    [filter, revision, !page],
  );

  useEffect(() => {
    if (typed === filter) return;
    const timer = setTimeout(() => {
      setFilter(typed);
      setPosition(FIRST);
    }, TYPING_PAUSE_MS);
    return () => clearTimeout(timer);
  }, [typed]);

  const total = count.loading ? undefined : count.value;
  useEffect(() => {
    // The rows of this page were deleted.
    if (page?.offset && !page.rows.length && total !== undefined && total <= page.offset)
      setPosition(lastPage(total));
  }, [page, total]);

  const reload = (): void => {
    if (page) setPosition(samePage(page, table));
    onChanged();
  };
  const change = (action: () => Promise<boolean>): void => act(async () => (await action()) && reload());
  const editable = writable && table.key.length > 0;

  return (
    <>
      <div class="toolbar">
        <input
          type="search"
          aria-label={t("managerFilter")}
          placeholder={t("managerFilter")}
          value={typed}
          onInput={(event) => setTyped(event.currentTarget.value)}
        />
        <IconButton icon="reload" label={t("managerReload")} onClick={reload} />
        <span class="spacer">{rows.loading && <progress aria-label={t("managerLoading")} />}</span>
        {editable && (
          <button type="button" onClick={() => change(() => addRow(database, table))}>
            <Icon name="add" />
            {t("managerAddRow")}
          </button>
        )}
        {writable && !editable && <span class="muted">{t("managerNotEditable")}</span>}
      </div>
      {!!rows.error && <Failure {...props} error={rows.error} />}
      {page && (
        <>
          <Grid
            label={printable(table.name)}
            columns={table.columns.map(({ name }) => name)}
            rows={cells}
            offset={page.offset}
            sort={sort}
            onSort={(next) => {
              setSort(next);
              setPosition(FIRST);
            }}
            onOpen={(row, column) =>
              change(() => openRow(database, selection, page, { row, column, editable }))
            }
            onDelete={
              editable ? (row) => change(() => removeRow(database, table, page.rows[row])) : undefined
            }
          />
          <Pager page={page} total={total} onMove={(next) => rows.loading || setPosition(next)} />
        </>
      )}
    </>
  );
}
