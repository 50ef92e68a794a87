import { isPlainValue, READ_BACK, settingFor, WRITE_ONLY } from "./pragmas";

/**
 * What SQLite holds for one connection outside the database file, all of which an unload would take.
 * The authorizer says when something may have changed, and SQLite is then asked what is so.
 */
export class HeldState {
  /** Something was compiled that may make or drop temporary objects. */
  schemaTouched = false;
  #pragmas: Record<string, string> = {};
  readonly #pragmasSet = new Map<string, string>();
  #hasTemporary = false;
  /** A setting that cannot be read back and put in place again. */
  #hasOpaqueSetting = false;
  #defersKeys = false;

  constructor(readonly handle: { inTransaction: boolean; exec(sql: string): string[][] }) {}

  /** `value` is absent if the pragma is only read. */
  notePragma(name: string, value: string | undefined, schema: string): void {
    // data_version means something only beside the same connection's earlier answers.
    if (name === "data_version" || (value !== undefined && schema === "temp")) this.#hasOpaqueSetting = true;
    else if (value === undefined) return;
    else if (name === "defer_foreign_keys") this.#defersKeys = true;
    else if (READ_BACK.has(name) || WRITE_ONLY.has(name)) this.#pragmasSet.set(name, value);
    // Changing it drops all temporary tables.
    if (name === "temp_store") this.schemaTouched = true;
  }

  /** The pragmas that would restore its settings. It stays the same object until one changes. */
  get pragmas(): Record<string, string> {
    for (const [name, given] of this.#pragmasSet) {
      const current = WRITE_ONLY.has(name) ? given : (this.handle.exec(`PRAGMA ${name}`)[0]?.[0] ?? given);
      const value = settingFor(name, given, current);
      const pragmas = { ...this.#pragmas };
      if (value === undefined) delete pragmas[name];
      else if (isPlainValue(value)) pragmas[name] = value;
      else this.#hasOpaqueSetting = true;
      this.#pragmas = pragmas;
      this.#pragmasSet.delete(name);
    }
    return this.#pragmas;
  }

  get mayHaveTemporary(): boolean {
    return this.#hasTemporary || this.schemaTouched;
  }

  /** Whether it holds anything that a new connection could not be given. */
  get unrestorable(): boolean {
    const { handle } = this;
    if (this.schemaTouched) {
      // Neither statement touches the main database, so neither takes a snapshot of it.
      const schemas = handle.exec("PRAGMA database_list").map(([, name]) => name);
      this.#hasTemporary =
        schemas.some((name) => name !== "main" && name !== "temp") ||
        (schemas.includes("temp") && handle.exec("SELECT 1 FROM sqlite_temp_master LIMIT 1").length > 0);
      // A rollback may yet undo the change.
      this.schemaTouched = handle.inTransaction && schemas.length > 1;
    }
    // Outside a transaction, this setting waits for the next one. Inside, it ends with it.
    if (this.#defersKeys && !handle.inTransaction)
      this.#defersKeys = handle.exec("PRAGMA defer_foreign_keys")[0][0] === "1";
    return this.#hasTemporary || this.#hasOpaqueSetting || (this.#defersKeys && !handle.inTransaction);
  }
}
