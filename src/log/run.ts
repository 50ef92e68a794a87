import type { NewEntry } from "./entry";

/** Names the current run in storage.session, which Firefox empties whenever its download ids may start again. */
export const RUN_KEY = "logRun";

/** From Larder's pages to its background page. */
export const CLEAN_UP_MESSAGE = "log-clean-up";
export const SURVEY_MESSAGE = "log-survey";

/** Asks the background page to download an entry again. */
export interface AgainMessage {
  again: Pick<NewEntry, "url" | "name" | "page" | "mime" | "size" | "status" | "error" | "container">;
  incognito: boolean;
}
