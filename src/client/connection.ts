import { migrate, type Migration, type MigrationResult } from "./migrate";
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

  /**
   * Brings the schema up to date: `steps[n]` takes it from `user_version` n to n + 1. All the steps still to do
   * run in one transaction, once, however many contexts call this together.
   */
  migrate(steps: readonly Migration[]): Promise<MigrationResult> {
    const { gate, session } = this.#scope;
    return gate.hold(() => migrate(new Queryable(new Scope(session)), steps));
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
