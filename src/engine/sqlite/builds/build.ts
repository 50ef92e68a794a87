/** All that the engine needs from a build of SQLite. Nothing outside this folder knows which build it has. */
import type { EngineName } from "../../../shared/protocol";
import type { Allocator } from "../memory";

type Fn = (...args: number[]) => number;

/** The C functions that both builds export. Their JavaScript wrappers are slower, and are not used. */
type CName =
  | `bind_${"blob" | "double" | "int" | "text" | "parameter_index"}`
  | `column_${"blob" | "bytes" | "count" | "double" | "name" | "text" | "type"}`
  | `result_${"blob" | "double" | "error" | "int" | "null" | "text"}`
  | `value_${"blob" | "bytes" | "double" | "text" | "type"}`
  | ("open" | "close_v2" | "prepare_v2" | "step" | "reset" | "clear_bindings" | "finalize")
  | ("exec" | "errmsg" | "create_function_v2" | "aggregate_context");

export type CApi = Record<`_sqlite3_${CName}`, Fn> &
  Allocator & {
    _sqlite3_bind_int64(statement: number, index: number, value: bigint): number;
    _sqlite3_result_int64(context: number, value: bigint): void;
    /** Gives a pointer that C can call. The signature has the result's type, then each argument's. */
    addFunction(fn: (...args: never[]) => unknown, signature: string): number;
  };

export interface CollationApi {
  /** `callback` is a pointer to `(argument, db, encoding, name)`. */
  whenNeeded(db: number, callback: number): void;
  /** Gives a result code. A null `compare` removes the collation. */
  set(db: number, name: string, compare: number): number;
}

/** What the builds do in different ways. Each callback gets `db` as its first argument. */
export interface Build {
  readonly name: EngineName;
  readonly readsUtf16: boolean;
  readonly collations?: CollationApi;
  /** Throws unless this is the build that Larder was made for. Gives its only VFS. `db` is a fresh handle. */
  start(db: number): number;
  /** Makes a new handle defensive, and gives it the settings that all builds share. */
  configure(db: number, maxLength: number): void;
  setAuthorizer(db: number, callback: number): void;
  setProgressHandler(db: number, callback: number, interval: number): void;
  inTransaction(db: number): boolean;
  isReadOnly(statement: number): boolean;
  /** What to add to one of SQLite's messages, if the other build has what this one lacks. */
  advice(message: string): string | undefined;
}
