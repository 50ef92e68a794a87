/** Names the current run in storage.session, which Firefox empties whenever its download ids may start again. */
export const RUN_KEY = "logRun";

/** From Larder's pages to its background page. */
export const CLEAN_UP_MESSAGE = "log-clean-up";
