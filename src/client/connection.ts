import { Queryable } from "./queryable";
import { Scope } from "./scope";
import { closedError, type Session } from "./session";
import type { Params, Row } from "./statements";
import { watch, type WatchOptions } from "./watch";

/** An open database. Its calls run in the order made, so there is no need to await between them. */
export class Connection extends Queryable {
  readonly #scope: Scope;
  #closing?: Promise<void>;

  /** @internal */
  constructor(session: Session) {
    const scope = new Scope(session);
    super(scope);
    this.#scope = scope;
  }

  /**
   * Calls `listener` with the query's rows now, and after each commit, from any connection, that changes them.
   * Returns a function that stops it.
   */
  watch<R = Row>(
    sql: string,
    params: Params | undefined,
    listener: (rows: R[]) => void,
    options: WatchOptions = {},
  ): () => void {
    if (this.#closing) throw closedError();
    return watch(this.#scope, sql, params, listener, options);
  }

  /** Resolves once storage.local has every commit made so far. */
  async flush(): Promise<void> {
    await this.#scope.call({ op: "flush" }, { repeatable: true });
  }

  /** Finishes the calls already made, stores their commits, and rolls back a transaction left open. */
  close(): Promise<void> {
    const { gate, session } = this.#scope;
    if (this.#closing) return this.#closing.catch(() => {});
    return (this.#closing = gate.pass(() => session.close()));
  }
}
