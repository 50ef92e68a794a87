import type { VNode } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { t } from "../../../shared/ui/i18n";
import { Icon } from "../../../shared/ui/icon";
import { IconButton } from "../../../shared/ui/icon-button";
import type { Page, Selection, TableRow } from "../../data/paging";
import type { Table } from "../../data/schema";
import { printable } from "../../shell/wording";
import { CellView } from "./cell";

type Sort = Selection["sort"];

interface Props {
  table: Table;
  page: Page;
  busy: boolean;
  editable: boolean;
  sort: Sort;
  onSort(sort: Sort): void;
  onOpen(row: TableRow, column?: number): void;
  onDelete(row: TableRow): void;
}

/** Each click goes on: ascending, descending, as stored. */
function Heading({ column, sort, onSort }: { column: string } & Pick<Props, "sort" | "onSort">): VNode {
  const own = sort?.column === column ? sort : undefined;
  return (
    <th scope="col" aria-sort={own && (own.descending ? "descending" : "ascending")}>
      <button
        type="button"
        class="ghost"
        onClick={() => onSort(own?.descending ? undefined : { column, descending: !!own })}
      >
        <bdi>{printable(column).trim() || `"${column}"`}</bdi>
        {own && <Icon name={own.descending ? "chevronDown" : "chevronUp"} size={12} />}
      </button>
    </th>
  );
}

/** Only one row's buttons are in the tab order. The arrow keys lead to the other rows. */
export function Grid({ table, page, busy, editable, sort, onSort, onOpen, onDelete }: Props): VNode {
  const scroller = useRef<HTMLDivElement>(null);
  const [focused, setFocused] = useState(0);
  const active = Math.min(focused, page.rows.length - 1);
  useEffect(() => scroller.current!.scrollTo({ top: 0 }), [page.offset, sort]);

  const move = (event: KeyboardEvent): void => {
    const last = page.rows.length - 1;
    const to = { ArrowUp: active - 1, ArrowDown: active + 1, Home: 0, End: last }[event.key];
    if (to === undefined) return;
    event.preventDefault();
    (event.currentTarget as HTMLElement).children[to]?.querySelector("button")?.focus();
  };

  return (
    <div class="grid" ref={scroller} aria-busy={busy}>
      <table aria-label={printable(table.name)}>
        <thead>
          <tr>
            <th scope="col" class="row-actions">
              <span class="visually-hidden">{t("managerRowActions")}</span>
            </th>
            {table.columns.map(({ name }) => (
              <Heading column={name} sort={sort} onSort={onSort} />
            ))}
          </tr>
        </thead>
        <tbody onKeyDown={move}>
          {page.rows.map((row, index) => {
            const number = { number: page.offset + index + 1 };
            const common = {
              class: "small",
              tabIndex: index === active ? 0 : -1,
              onFocus: () => setFocused(index),
            };
            return (
              <tr>
                <td class="row-actions">
                  <IconButton
                    {...common}
                    icon={editable ? "edit" : "search"}
                    label={t(editable ? "managerEditRowNumber" : "managerViewRowNumber", number)}
                    onClick={() => onOpen(row)}
                  />
                  {editable && (
                    <IconButton
                      {...common}
                      icon="delete"
                      label={t("managerDeleteRowNumber", number)}
                      onClick={() => onDelete(row)}
                    />
                  )}
                </td>
                {row.cells.map((cell, column) => (
                  <CellView cell={cell} onOpen={() => onOpen(row, column)} />
                ))}
              </tr>
            );
          })}
        </tbody>
      </table>
    </div>
  );
}
