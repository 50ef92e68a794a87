/** What export and import must agree on. */
export const EXPORT_FORMAT = "larder-download-log";
export const EXPORT_VERSION = 1;

/** A spreadsheet may run a cell that starts like this. The apostrophe is here so that import can undo it. */
export const FORMULA = /^(\s*[=+\-@＝＋－＠]|[\t\r\n'])/;
