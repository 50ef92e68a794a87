import type { VNode } from "preact";
import { useEffect, useLayoutEffect, useMemo, useState } from "preact/hooks";
import type { ListedEntry } from "../../log/entry";
import type { Sort } from "../../log/filter";
import { plural, t } from "../../ui/i18n";
import { NO_CRITERIA, type Criteria } from "../data/criteria";
import type { Log } from "../data/log";
import { Pager, type Excerpt, type Query } from "../data/pager";
import { isEverything } from "../data/slices";
import type { Target } from "../data/use-deletion";
import { warmUpSearch } from "../data/warm-up";
import { BusyBar } from "../shell/busy-bar";
import { Failure } from "../shell/failure";
import { NoEntries } from "../shell/no-entries";
import { Grid } from "./grid";
import { useSelection } from "./use-selection";
import "./list.css";

interface Props {
  log: Log;
  query: Query;
  criteria: Criteria;
  onCriteria(criteria: Criteria): void;
  onSort(sort: Sort): void;
  onDelete(target: Target): void;
  onRetry(): void;
}

export function ListView({ log, query, criteria, onCriteria, onSort, onDelete, onRetry }: Props): VNode {
  const [excerpt, setExcerpt] = useState<Excerpt>();
  const [error, setError] = useState<unknown>();
  const selection = useSelection(log.db, excerpt, setError);
  const pager = useMemo(() => {
    const onExcerpt = (next: Excerpt): void => {
      setExcerpt(next);
      setError(undefined);
    };
    return new Pager(log.db, onExcerpt, setError);
  }, [log.db]);

  useLayoutEffect(() => () => pager.close(), [pager]);
  useLayoutEffect(() => pager.refresh(), [log]);
  useLayoutEffect(() => pager.setQuery(query), [pager, query]);

  const shown = !!excerpt;
  useEffect(() => {
    if (!shown) return;
    const controller = new AbortController();
    // If it fails, so will the search, which says why.
    warmUpSearch(log.db, controller.signal).catch(() => {});
    return () => controller.abort();
  }, [log.db, shown]);

  if (error) return <Failure error={error} onRetry={onRetry} />;
  if (!excerpt) return <BusyBar />;

  const busy = excerpt.query !== query;
  const filtered = !isEverything(excerpt.query.filter);
  const summary = selection.size ? "popupSelected" : filtered ? "popupMatches" : "popupCount";

  function remove(entry?: ListedEntry): void {
    onDelete(entry ? { ids: [entry.id] } : selection.target());
    if (entry) selection.drop(entry.id);
    else selection.clear();
  }

  /** For a button that goes with the selection. */
  const thenFocusList = (work: () => void) => (): void => {
    work();
    document.querySelector<HTMLElement>("[role=grid]")?.focus();
  };

  return (
    <>
      {busy && <BusyBar />}
      {excerpt.length ? (
        <Grid
          excerpt={excerpt}
          selection={selection}
          busy={busy}
          onRange={(first, end) => pager.show(first, end)}
          onSort={onSort}
          onSite={(site) => onCriteria({ ...criteria, site })}
          onDelete={remove}
        />
      ) : (
        <NoEntries filtered={filtered} onClear={() => onCriteria(NO_CRITERIA)} />
      )}
      <div class={excerpt.length ? "list-footer" : "visually-hidden"}>
        <span role="status" class="count">
          {excerpt.counted ? plural(summary, selection.size || excerpt.length) : t("popupCounting")}
        </span>
        {selection.size > 0 && (
          <>
            <button class="ghost small" data-command="select-all" onClick={selection.setAll}>
              {t("popupSelectAll")}
            </button>
            <button class="ghost small" data-command="select-none" onClick={thenFocusList(selection.clear)}>
              {t("popupSelectNone")}
            </button>
            <button class="danger small" data-command="delete-selection" onClick={thenFocusList(remove)}>
              {t("popupDelete")}
            </button>
          </>
        )}
      </div>
    </>
  );
}
