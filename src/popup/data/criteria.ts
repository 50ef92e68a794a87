import { KINDS, STATUSES, type Kind, type Status } from "../../log/entry";
import type { Filter } from "../../log/filter";

export const PERIODS = ["today", "yesterday", "week", "month", "year", "custom"] as const;

/** What the search box and the filters hold. An empty string lets everything through. */
export interface Criteria {
  search: string;
  status: Status | "";
  kind: Kind | "";
  site: string;
  period: (typeof PERIODS)[number] | "";
  /** The first and last day of a custom period, as a date input gives them. */
  firstDay: string;
  lastDay: string;
}

export const NO_CRITERIA: Criteria = {
  search: "",
  status: "",
  kind: "",
  site: "",
  period: "",
  firstDay: "",
  lastDay: "",
};

/** The local midnight that is `days` after the start of `date`'s day. Not every day has 24 hours. */
function midnight(date: Date, days = 0): number | undefined {
  const moved = new Date(date);
  moved.setDate(moved.getDate() + days);
  const time = moved.setHours(0, 0, 0, 0);
  return Number.isNaN(time) ? undefined : time;
}

function bounds({ period, firstDay, lastDay }: Criteria, now: Date): Pick<Filter, "from" | "to"> {
  if (!period) return {};
  if (period === "custom")
    return { from: midnight(new Date(`${firstDay}T12:00`)), to: midnight(new Date(`${lastDay}T12:00`), 1) };
  if (period === "yesterday") return { from: midnight(now, -1), to: midnight(now) };
  return { from: midnight(now, 1 - { today: 1, week: 7, month: 30, year: 365 }[period]) };
}

export function toFilter(criteria: Criteria, now = new Date()): Filter {
  const { search, status, kind, site } = criteria;
  return {
    search,
    site,
    statuses: status ? [status] : [],
    kinds: kind ? [kind] : [],
    ...bounds(criteria, now),
  };
}

/** Criteria travel from the popup to the full page in its URL. */
export function toSearchParams(criteria: Criteria): URLSearchParams {
  return new URLSearchParams(Object.entries(criteria).filter(([, value]) => value));
}

export function fromSearchParams(params: URLSearchParams): Criteria {
  const text = (key: keyof Criteria): string => params.get(key) ?? "";
  const among = <T>(key: keyof Criteria, values: readonly T[]): T | "" =>
    values.find((value) => value === text(key)) ?? "";
  return {
    search: text("search"),
    status: among("status", STATUSES),
    kind: among("kind", KINDS),
    site: text("site"),
    period: among("period", PERIODS),
    firstDay: text("firstDay"),
    lastDay: text("lastDay"),
  };
}
