import { Code, StorageError } from "../../shared/errors";
import { decodeText } from "../../shared/values";

type Fn = (...args: number[]) => number;

/** The C functions that sql.js exports. Its `Statement` wrapper is slower, and rounds 64-bit integers. */
type CName =
  | `bind_${"blob" | "double" | "int" | "text" | "parameter_index"}`
  | `column_${"blob" | "bytes" | "count" | "double" | "name" | "text" | "type"}`
  | `result_${"error" | "int" | "null" | "text"}`
  | `value_${"bytes" | "text" | "type"}`
  | ("open" | "close_v2" | "prepare_v2" | "step" | "reset" | "clear_bindings" | "finalize")
  | ("exec" | "errmsg" | "create_function_v2" | "memory_used");

export type SqlJs = Record<`_sqlite3_${CName}`, Fn> & {
  _sqlite3_bind_int64(statement: number, index: number, value: bigint): number;
  _malloc: Fn;
  _free: Fn;
  addFunction(fn: (...args: never[]) => unknown, signature: string): number;
};

export type InitSqlJs = (options: {
  instantiateWasm(imports: WebAssembly.Imports, done: (instance: WebAssembly.Instance) => void): object;
}) => Promise<SqlJs>;

export const OK = 0;
export const ROW = 100;
export const DONE = 101;

const encoder = new TextEncoder();

/** An instance of unmodified sql.js, and its memory. */
export class Sqlite {
  #heap = new Uint8Array(0);
  #view = new DataView(this.#heap.buffer);
  /** Room for two out-parameters. */
  readonly out: number;

  private constructor(
    readonly c: SqlJs,
    readonly memory: WebAssembly.Memory,
  ) {
    this.out = c._malloc(8);
  }

  static load(init: InitSqlJs, module: WebAssembly.Module): Promise<Sqlite> {
    return new Promise((resolve, reject) => {
      let memory: WebAssembly.Memory;
      init({
        instantiateWasm(imports, done) {
          WebAssembly.instantiate(module, imports)
            .then((instance) => {
              memory = Object.values(instance.exports).find((value) => value instanceof WebAssembly.Memory)!;
              done(instance);
            })
            .catch(reject);
          return {};
        },
      }).then((c) => resolve(new Sqlite(c, memory)), reject);
    });
  }

  /** Any call into SQLite may grow the memory, which empties every view of it, so never keep this across one. */
  get heap(): Uint8Array {
    if (!this.#heap.length) {
      this.#heap = new Uint8Array(this.memory.buffer);
      this.#view = new DataView(this.memory.buffer);
    }
    return this.#heap;
  }

  get view(): DataView {
    void this.heap;
    return this.#view;
  }

  getInt(address: number): number {
    return this.view.getInt32(address, true);
  }

  setInt(address: number, value: number): void {
    this.view.setInt32(address, value, true);
  }

  bytes(address: number, length: number): Uint8Array {
    return this.heap.subarray(address, address + length);
  }

  string(address: number): string {
    return address ? decodeText(this.heap.subarray(address, this.heap.indexOf(0, address))) : "";
  }

  /** The caller frees it. */
  allocate(bytes: Uint8Array): number {
    const address = this.c._malloc(bytes.length + 1);
    if (!address) throw new StorageError(Code.noMemory, "Larder is out of memory for this extension.");
    this.heap.set(bytes, address);
    this.heap[address + bytes.length] = 0;
    return address;
  }

  withString<T>(text: string, use: (address: number, length: number) => T): T {
    const bytes = encoder.encode(text);
    const address = this.allocate(bytes);
    try {
      return use(address, bytes.length);
    } finally {
      this.c._free(address);
    }
  }
}
