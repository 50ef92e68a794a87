import type { VNode } from "preact";
import type { Sort } from "../../log/filter";
import { t } from "../../ui/i18n";
import { Icon } from "../../ui/icon";
import { startsDescending } from "../shell/filter-bar";

const COLUMNS: [name: string, by?: Sort["by"]][] = [
  ["pick"],
  ["file", "name"],
  ["status"],
  ["size", "size"],
  ["speed", "speed"],
  ["start", "time"],
  ["end"],
  ["actions"],
];

/** The narrow layout hides it from sight, and keeps it for screen readers. The keyboard sorts by the menu. */
export function Header({ sort, onSort }: { sort: Sort; onSort(sort: Sort): void }): VNode {
  return (
    <div role="row" class="headings" aria-rowindex={1}>
      {COLUMNS.map(([name, by]) => {
        const label = t(`popupColumn_${name}`);
        const sorted = by === sort.by;
        const direction = sort.descending ? "descending" : "ascending";
        return (
          <div key={name} role="columnheader" class={name} aria-sort={sorted ? direction : undefined}>
            <span class={by ? "if-narrow" : ""}>{label}</span>
            {by && (
              <button
                class="ghost small if-wide"
                tabIndex={-1}
                onClick={() => onSort({ by, descending: sorted ? !sort.descending : startsDescending(by) })}
              >
                {label}
                {sorted && <Icon name={sort.descending ? "chevronDown" : "chevronUp"} size={12} />}
              </button>
            )}
          </div>
        );
      })}
    </div>
  );
}
