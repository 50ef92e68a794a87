/** How pragmas that set something are treated. All others, and all that only read, run as in any SQLite. */

/** They would endanger stored data, or lift a limit. */
export const REFUSED = new Set([
  "data_store_directory",
  "hard_heap_limit",
  "schema_version",
  "soft_heap_limit",
  "temp_store_directory",
  "writable_schema",
]);

/** Larder's file layer settles these. Old code sets them as a matter of course, so that is no error. */
export const PINNED = new Set(["busy_timeout", "journal_mode", "locking_mode"]);

/** They belong to the connection, so the client hands them back after the background page has unloaded. */
export const REMEMBERED = new Set([
  "analysis_limit",
  "automatic_index",
  "cache_size",
  "cache_spill",
  "case_sensitive_like",
  "cell_size_check",
  "count_changes",
  "foreign_keys",
  "full_column_names",
  "ignore_check_constraints",
  "legacy_alter_table",
  "max_page_count",
  "page_size",
  "query_only",
  "recursive_triggers",
  "reverse_unordered_selects",
  "secure_delete",
  "short_column_names",
  "synchronous",
  "temp_store",
  "trusted_schema",
]);

/** Reading these back does not give what was set. The rest are read back, since setting one can be a no-op. */
export const WRITE_ONLY = new Set(["cache_spill", "case_sensitive_like", "page_size"]);

/** `secure_delete` reads back FAST as 2, which it would take for ON. */
export const settingFor = (name: string, value: string): string =>
  name === "secure_delete" && value === "2" ? "fast" : value;

export const isPlainValue = (value: string): boolean => /^-?\w{1,20}$/.test(value);
