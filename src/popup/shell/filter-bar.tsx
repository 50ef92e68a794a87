import type { VNode } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { KINDS, STATUSES } from "../../log/entry";
import type { Sort } from "../../log/filter";
import { t } from "../../ui/i18n";
import { Icon } from "../../ui/icon";
import { IconButton } from "../../ui/icon-button";
import { NO_CRITERIA, PERIODS, type Criteria } from "../data/criteria";
import { kindLabel, siteLabel, statusLabel } from "../labels";
import { isFullPage } from "./navigation";
import "./filter-bar.css";

const SORTS: Sort[] = (["time", "name", "site", "size", "speed"] as const).flatMap((by) => {
  const descending = startsDescending(by);
  return [
    { by, descending },
    { by, descending: !descending },
  ];
});

/** Words start from A; numbers start from the greatest. */
export function startsDescending(by: Sort["by"]): boolean {
  return by !== "name" && by !== "site";
}

const sortName = ({ by, descending }: Sort): string => `${by}_${descending ? "down" : "up"}`;

interface ChoiceProps<T> {
  name: string;
  value: T | "";
  values: readonly T[];
  label(value: T): string;
  onChange(value: T | ""): void;
}

function Choice<T extends string>({ name, value, values, label, onChange }: ChoiceProps<T>): VNode {
  return (
    <select
      name={name}
      class={value ? "set" : ""}
      aria-label={t(`popupFilter_${name}`)}
      value={value}
      onChange={(event) => onChange(event.currentTarget.value as T)}
    >
      <option value="">{t(`popupAny_${name}`)}</option>
      {values.map((each) => (
        <option key={each} value={each}>
          {label(each)}
        </option>
      ))}
    </select>
  );
}

interface Props {
  criteria: Criteria;
  onChange(criteria: Criteria): void;
  /** Absent where order means nothing. */
  sort?: Sort;
  onSort(sort: Sort): void;
}

export function FilterBar({ criteria, onChange, sort, onSort }: Props): VNode {
  const search = useRef<HTMLInputElement>(null);
  const [expanded, setExpanded] = useState(isFullPage);
  const { status, kind, period, site } = criteria;
  const narrowed = !!(status || kind || period || site);
  const change = (part: Partial<Criteria>): void => onChange({ ...criteria, ...part });
  /** For a button that its own click removes. */
  const clear = (part: Partial<Criteria>): void => {
    change(part);
    search.current!.focus();
  };

  useLayoutEffect(() => {
    if (sort) search.current!.focus();
    const onKeyDown = (event: KeyboardEvent): void => {
      if (event.key !== "f" || !(event.ctrlKey || event.metaKey)) return;
      event.preventDefault();
      search.current!.focus();
      search.current!.select();
    };
    addEventListener("keydown", onKeyDown);
    return () => removeEventListener("keydown", onKeyDown);
  }, []);

  const day = (name: "firstDay" | "lastDay"): VNode => (
    <label class="choice">
      {t(`popupFilter_${name}`)}
      <input
        type="date"
        name={name}
        defaultValue={criteria[name]}
        onInput={(event) => change({ [name]: event.currentTarget.value })}
      />
    </label>
  );

  return (
    <div class="filter-bar" role="search">
      <div class="search-box">
        <Icon name="search" />
        <input
          ref={search}
          type="search"
          aria-label={t("popupSearch")}
          placeholder={t("popupSearch")}
          value={criteria.search}
          onInput={(event) => change({ search: event.currentTarget.value })}
          onKeyDown={(event) => {
            if (event.key !== "ArrowDown") return;
            event.preventDefault();
            document.querySelector<HTMLElement>("[role=grid]")?.focus();
          }}
        />
        {criteria.search && (
          <IconButton
            icon="close"
            class="small"
            label={t("popupClearSearch")}
            onClick={() => clear({ search: "" })}
          />
        )}
      </div>
      {!isFullPage && (
        <IconButton
          icon="filter"
          label={t("popupFilters")}
          data-command="filters"
          aria-expanded={expanded || narrowed}
          disabled={narrowed}
          onClick={() => setExpanded(!expanded)}
        />
      )}
      {(expanded || narrowed) && (
        <div class="filters">
          <Choice
            name="status"
            value={status}
            values={STATUSES}
            label={statusLabel}
            onChange={(status) => change({ status })}
          />
          <Choice
            name="kind"
            value={kind}
            values={KINDS}
            label={kindLabel}
            onChange={(kind) => change({ kind })}
          />
          <Choice
            name="period"
            value={period}
            values={PERIODS}
            label={(each) => t(`popupPeriod_${each}`)}
            onChange={(period) => change({ period })}
          />
          {sort && (
            <select
              name="sort"
              aria-label={t("popupSort")}
              value={sortName(sort)}
              onChange={(event) => onSort(SORTS[event.currentTarget.selectedIndex])}
            >
              {SORTS.map(sortName).map((name) => (
                <option key={name} value={name}>
                  {t(`popupSort_${name}`)}
                </option>
              ))}
            </select>
          )}
          {narrowed && (
            <IconButton
              icon="close"
              label={t("popupClearFilters")}
              data-command="clear-filters"
              onClick={() => clear({ ...NO_CRITERIA, search: criteria.search })}
            />
          )}
        </div>
      )}
      {(period === "custom" || site) && (
        <div class="more-filters">
          {period === "custom" && [day("firstDay"), day("lastDay")]}
          {site && (
            <button
              class="set"
              aria-label={t("popupClearSite", { site: siteLabel(site) })}
              onClick={() => clear({ site: "" })}
            >
              <span class="truncate">{siteLabel(site)}</span>
              <Icon name="close" size={12} />
            </button>
          )}
        </div>
      )}
    </div>
  );
}
