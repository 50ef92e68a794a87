import type { DatabaseRef } from "./data/connections";

export const TABS = ["rows", "schema", "console", "tools"] as const;
export type Tab = (typeof TABS)[number];

export type Route = { view: "overview" | "backup" } | ({ view: "database"; tab: Tab } & DatabaseRef);

export const databaseLink = ({ owner, name }: DatabaseRef, tab: Tab = "rows"): string =>
  `#database?${new URLSearchParams({ owner, name, tab })}`;

export function parseRoute(hash: string): Route {
  const [view, query] = hash.split("?");
  if (view === "#backup") return { view: "backup" };
  const { owner, name, tab } = Object.fromEntries(new URLSearchParams(query));
  if (view !== "#database" || !owner || !name) return { view: "overview" };
  return { view: "database", owner, name, tab: TABS.find((known) => known === tab) ?? "rows" };
}
