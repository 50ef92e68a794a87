import { decodeText } from "../../../shared/values";
import type { CollationApi } from "../builds/build";
import { OK, type Sqlite } from "../sqlite";
import { comparisonFor, knownOrder, type Order } from "./comparisons";

/** Gives handles their collations, when SQLite first asks for each. */
export class Collations {
  /** The collation that SQLite last asked for in vain. */
  missing?: string;
  readonly #needed: number;
  readonly #pointers = new Map<Order, number>();

  constructor(
    readonly sqlite: Sqlite,
    readonly api: CollationApi,
  ) {
    this.#needed = sqlite.c.addFunction((db: number, _: number, __: number, address: number) => {
      const name = sqlite.string(address);
      const order = knownOrder(name);
      if (order) this.define(db, name, order);
      else this.missing = name;
    }, "viiii");
  }

  offerTo(db: number): void {
    this.api.whenNeeded(db, this.#needed);
  }

  define(db: number, name: string, order: Order): void {
    if (!this.#pointers.has(order)) this.#pointers.set(order, this.#wrap(comparisonFor(order)));
    this.api.set(db, name, this.#pointers.get(order)!);
  }

  /** Returns false if a statement is running, since SQLite then refuses. */
  remove(db: number, name: string): boolean {
    return this.api.set(db, name, 0) === OK;
  }

  #wrap(compare: (a: string, b: string) => number): number {
    const { sqlite } = this;
    return sqlite.c.addFunction(
      (_: number, aLength: number, a: number, bLength: number, b: number) =>
        compare(decodeText(sqlite.bytes(a, aLength)), decodeText(sqlite.bytes(b, bLength))),
      "iiiiii",
    );
  }
}
