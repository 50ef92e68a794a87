import { fromFirstWord, tokens } from "../../shared/sql-text";
import type { Authorizer, Traits } from "./authorizer";
import { OK, type Sqlite } from "./sqlite";

/** There is no statement if only space and comments were left. `rest` points at the text after it. */
export interface Compiled {
  statement?: Statement;
  rest: number;
}

export const isExplain = (sql: string): boolean => /^explain\b/i.test(fromFirstWord(sql));

/** A compiled statement. */
export class Statement {
  /** Being run, so the cache must not hand it out. */
  inUse = false;
  cached = false;
  #columns?: string[];
  #columnsAt = 0;
  #parameters?: (string | null)[];
  #positions?: Map<string | number, number[]>;
  #count?: number;

  constructor(
    readonly handle: { sqlite: Sqlite; authorizer: Authorizer; error(result: number): Error },
    public pointer: number,
    /** Empty for most statements of a script. */
    readonly sql: string,
    readonly traits: Traits,
  ) {}

  get readOnly(): boolean {
    return this.handle.sqlite.build.isReadOnly(this.pointer);
  }

  get isQuery(): boolean {
    return !!this.traits.selects && this.readOnly;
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

  /** Nor does it export names, so they are read from the text, and numbered by SQLite's rules. */
  get parameters(): (string | null)[] {
    if (this.#parameters) return this.#parameters;
    const names: (string | null)[] = [];
    const seen = new Set<string>();
    for (const token of this.parameterCount ? tokens(this.sql) : []) {
      if (token === "?") names.push(null);
      else if (token[0] === "?") names[Number(token.slice(1)) - 1] ??= token;
      else if (/^[:@$#]./.test(token) && !seen.has(token)) {
        seen.add(token);
        names.push(token);
      }
    }
    return (this.#parameters = Array.from(names, (name) => name ?? null));
  }

  /** For each key that a caller may use, the parameters that it stands for, counted from 1. */
  get positions(): Map<string | number, number[]> {
    if (this.#positions) return this.#positions;
    const positions = new Map<string | number, number[]>();
    this.parameters.forEach((name, i) => {
      for (const key of name ? [i, name, name.slice(1)] : [i])
        positions.set(key, [...(positions.get(key) ?? []), i + 1]);
    });
    return (this.#positions = positions);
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
