import type { VNode } from "preact";
import { useEffect, useMemo, useRef, useState } from "preact/hooks";
import { t } from "../../../ui/i18n";
import { Icon } from "../../../ui/icon";
import { IconButton } from "../../../ui/icon-button";
import type { Cell } from "../../data/cell";
import type { Selection } from "../../data/paging";
import { printable } from "../../shell/wording";
import { CellView } from "./cell";

type Sort = Selection["sort"];

interface Props {
  label: string;
  columns: string[];
  rows: Cell[][];
  /** How many rows come before these. */
  offset?: number;
  sort?: Sort;
  onSort?(sort: Sort): void;
  onOpen(row: number, column?: number): void;
  /** Present if rows can be edited. */
  onDelete?(row: number): void;
}

interface HeadingProps extends Pick<Props, "sort" | "onSort"> {
  column: string;
  sample?: Cell;
}

/** Each click goes on: ascending, descending, as stored. */
function Heading({ column, sample, sort, onSort }: HeadingProps): VNode {
  const own = sort?.column === column ? sort : undefined;
  const name = <bdi>{printable(column).trim() || `"${column}"`}</bdi>;
  const numeric = sample?.type === "integer" || sample?.type === "real";
  return (
    <th
      scope="col"
      class={numeric ? "number" : undefined}
      aria-sort={own && (own.descending ? "descending" : "ascending")}
    >
      {onSort ? (
        <button
          type="button"
          class="ghost"
          onClick={() => onSort(own?.descending ? undefined : { column, descending: !!own })}
        >
          {name}
          {own && <Icon name={own.descending ? "chevronDown" : "chevronUp"} size={12} />}
        </button>
      ) : (
        name
      )}
    </th>
  );
}

/** Only one row's buttons are in the tab order. The arrow keys lead to the other rows. */
export function Grid({ label, columns, rows, offset = 0, sort, onSort, onOpen, onDelete }: Props): VNode {
  const scroller = useRef<HTMLDivElement>(null);
  const [focused, setFocused] = useState(0);
  const active = Math.min(focused, rows.length - 1);
  useEffect(() => void scroller.current!.scrollTo({ top: 0 }), [offset, sort]);

  // Moving the focus must not draw every cell again.
  const drawn = useMemo(() => rows.map((cells) => cells.map((cell) => <CellView cell={cell} />)), [rows]);

  const open = ({ target }: MouseEvent): void => {
    const cell = (target as HTMLElement).closest("td");
    if (cell?.cellIndex) onOpen(cell.closest("tr")!.sectionRowIndex, cell.cellIndex - 1);
  };
  const move = (event: KeyboardEvent): void => {
    const from = (event.target as HTMLElement).closest("tr")!.sectionRowIndex;
    const to = { ArrowUp: from - 1, ArrowDown: from + 1, Home: 0, End: rows.length - 1 }[event.key];
    if (to === undefined) return;
    event.preventDefault();
    (event.currentTarget as HTMLElement).children[to]?.querySelector("button")?.focus();
  };

  return (
    <div class="grid" ref={scroller}>
      <table aria-label={label}>
        <thead>
          <tr>
            <th scope="col" class="row-actions">
              <span class="visually-hidden">{t("managerRowActions")}</span>
            </th>
            {columns.map((column, index) => (
              <Heading column={column} sample={rows[0]?.[index]} sort={sort} onSort={onSort} />
            ))}
          </tr>
        </thead>
        <tbody onKeyDown={move} onDblClick={open}>
          {rows.map((_, index) => {
            const number = { number: offset + index + 1 };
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
                    icon={onDelete ? "edit" : "search"}
                    label={t(onDelete ? "managerEditRowNumber" : "managerViewRowNumber", number)}
                    onClick={() => onOpen(index)}
                  />
                  {onDelete && (
                    <IconButton
                      {...common}
                      icon="delete"
                      label={t("managerDeleteRowNumber", number)}
                      onClick={() => onDelete(index)}
                    />
                  )}
                </td>
                {drawn[index]}
              </tr>
            );
          })}
        </tbody>
      </table>
    </div>
  );
}
