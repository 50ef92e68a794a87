import type { Sqlite } from "./sqlite";
import type { Vfs } from "./vfs";

/** JavaScript promise integration, which Firefox 140 lacks. */
const jspi = WebAssembly as {
  Suspending?: new (fn: () => Promise<number>) => WebAssembly.ImportValue;
  promising?(fn: unknown): (statement: number) => Promise<number>;
};

export const GO_ON = 0;
export const INTERRUPT = 1;
export const PAUSE = 2;

/**
 * Calling a suspending import always suspends, and no JavaScript may be on the stack then, so this much is wasm:
 *
 *     progress(db)    = let verdict = ask(db) in if verdict == PAUSE then pause() else verdict
 *     step(statement) = ended(sqlite3_step(statement))
 */
// prettier-ignore
const SHIM = [
  0, 97, 115, 109, 1, 0, 0, 0,
  /* types: () → i32, and i32 → i32 */ 1, 10, 2, 96, 0, 1, 127, 96, 1, 127, 1, 127,
  /* imports */ 2, 25, 4,
  /* x.a */ 1, 120, 1, 97, 0, 1, /* x.p */ 1, 120, 1, 112, 0, 0, /* x.s */ 1, 120, 1, 115, 0, 1, /* x.e */ 1, 120, 1, 101, 0, 1,
  /* functions */ 3, 3, 2, 1, 1,
  /* exports p and s */ 7, 9, 2, 1, 112, 0, 4, 1, 115, 0, 5,
  /* code */ 10, 30, 2,
  /* progress */ 19, 0, 32, 0, 16, 0, 34, 0, 65, PAUSE, 70, 4, 127, 16, 1, 5, 32, 0, 11, 11,
  /* step */ 8, 0, 32, 0, 16, 2, 16, 3, 11,
];

/**
 * SQLite's progress handler. Where the browser can suspend WebAssembly, it lets one statement at a time wait in
 * the middle of a step: so a statement that writes 500 MB can wait for storage, and need not hold it all.
 * One at a time, because all calls into SQLite share a stack, and must return in the reverse of their order.
 */
export class Pauser {
  readonly pointer: number;
  readonly #step?: (statement: number) => Promise<number>;
  #pause?: () => Promise<number>;
  #failure: Vfs["failure"];

  /** `ask` may answer `PAUSE` only for the statement that is in `step`. */
  constructor(
    { c }: Sqlite,
    readonly vfs: Vfs,
    ask: (db: number) => number,
  ) {
    let handler: unknown = ask;
    if (jspi.Suspending) {
      // Other connections may run before the step's caller does, and must not take its failure for theirs.
      const ended = (result: number): number => {
        this.#failure = vfs.failure;
        vfs.failure = undefined;
        return result;
      };
      const x = { a: ask, p: new jspi.Suspending(() => this.#pause!()), s: c._sqlite3_step, e: ended };
      const { p, s } = new WebAssembly.Instance(new WebAssembly.Module(new Uint8Array(SHIM)), { x }).exports;
      handler = p;
      this.#step = jspi.promising!(s);
    }
    this.pointer = c.addFunction(handler as () => number, "ii");
  }

  get available(): boolean {
    return !!this.#step && !this.#pause;
  }

  /** `pause` resolves to `GO_ON` or `INTERRUPT`, and must not reject. `then` takes the step's result. */
  async step<T>(statement: number, pause: () => Promise<number>, then: (result: number) => T): Promise<T> {
    this.#pause = pause;
    const result = await this.#step!(statement);
    this.#pause = undefined;
    this.vfs.failure = this.#failure;
    return then(result);
  }
}
