import type { Traits } from "./authorizer";
import type { Handle } from "./handle";
import { STATEMENT } from "./layout";
import { OK } from "./sqlite";

const PARAMETER = /\?\d+|[:@$][\w$\u0080-\uffff]+/g;

/** A compiled statement. */
export class Statement {
  readonly readOnly: boolean;
  /** Being run, so the cache must not hand it out. */
  inUse = false;
  cached = false;
  #columns?: string[];
  #columnsAt = 0;
  #parameters?: (string | null)[];
  #count?: number;

  constructor(
    readonly handle: Handle,
    readonly pointer: number,
    /** Empty for a statement of a script. */
    readonly sql: string,
    readonly traits: Traits,
  ) {
    this.readOnly = !!(handle.sqlite.heap[pointer + STATEMENT.flags] & STATEMENT.readOnlyFlag);
  }

  /** Read again whenever anything was compiled, since SQLite recompiles `SELECT *` after an `ALTER TABLE`. */
  get columns(): string[] {
    const { sqlite, authorizer } = this.handle;
    if (!this.#columns || this.#columnsAt !== authorizer.decisions) {
      this.#columnsAt = authorizer.decisions;
      this.#columns = Array.from({ length: sqlite.c._sqlite3_column_count(this.pointer) }, (_, i) =>
        sqlite.string(sqlite.c._sqlite3_column_name(this.pointer, i)),
      );
    }
    return this.#columns;
  }

  /** sql.js exports no count, but binding fails beyond the last parameter. Ask before the first step. */
  get parameterCount(): number {
    if (this.#count === undefined) {
      const { c } = this.handle.sqlite;
      for (this.#count = 0; c._sqlite3_bind_int(this.pointer, this.#count + 1, 0) === OK;) this.#count++;
      if (this.#count) c._sqlite3_clear_bindings(this.pointer);
    }
    return this.#count;
  }

  /** Nor does it export names, so whatever in the text looks like one is put to SQLite. */
  get parameters(): (string | null)[] {
    if (!this.#parameters) {
      const { sqlite } = this.handle;
      this.#parameters = new Array(this.parameterCount).fill(null);
      for (const name of this.parameterCount ? new Set(this.sql.match(PARAMETER)) : []) {
        const index = sqlite.withString(name, (text) =>
          sqlite.c._sqlite3_bind_parameter_index(this.pointer, text),
        );
        if (index) this.#parameters[index - 1] = name;
      }
    }
    return this.#parameters;
  }

  /** Ends a run: back to the cache, or finalized. */
  release(): void {
    const { c } = this.handle.sqlite;
    this.inUse = false;
    if (!this.cached) return void c._sqlite3_finalize(this.pointer);
    c._sqlite3_reset(this.pointer);
    if (this.#count) c._sqlite3_clear_bindings(this.pointer);
  }
}
