/** For other extensions' connections that name none. vitest.config.js runs the API's suites again with it set. */
export const ENGINE = process.env.LARDER_ENGINE;

export const FULL_TEXT = ENGINE ? "fts5" : "fts4";

/** Leaves out the cases that need UTF-16, where the engine lacks it. */
export const possible = (cases) => cases.filter((one) => !ENGINE || !`${one}`.includes("UTF-16"));
