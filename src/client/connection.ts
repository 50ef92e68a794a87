import { LegacyConnection } from "./legacy/connection";
import { Executor } from "./legacy/executor";
import { migrate, type Migration, type MigrationResult } from "./migrate";
import { Queryable } from "./queryable";
import { Scope } from "./scope";
import { Session } from "./session";
import type { Params, Row } from "./statements";
import { watch, type WatchOptions } from "./watch";

/** An open database. Its calls run in the order made, so there is no need to await between them. */
export class Connection extends LegacyConnection {
  readonly #executor: Executor;
  readonly #scope: Scope;
  #closing?: Promise<void>;

  /** @internal */
  constructor(session: Session) {
    const executor = new Executor(new Scope(session));
    super(executor);
    this.#executor = executor;
    this.#scope = executor.scope;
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
    this.#executor.checkOpen();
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

  /** Another connection to the database, with this one's options and pragmas. */
  async clone(readOnly = false): Promise<Connection> {
    // The calls made so far may be setting pragmas.
    await this.flush();
    const { link, target, settings, state } = this.#scope.session;
    const session = new Session(link, target, { ...settings, readOnly: !!(readOnly || settings.readOnly) });
    await session.open("special" in target);
    const clone = new Connection(session);
    try {
      for (const [name, value] of Object.entries(state.pragmas))
        await clone.query(`PRAGMA ${name} = ${value}`);
    } catch (error) {
      await clone.close();
      throw error;
    }
    return clone;
  }

  /** Resolves once storage.local has every commit made so far. */
  async flush(): Promise<void> {
    await this.#scope.call({ op: "flush" }, { repeatable: true });
  }

  /** Finishes the calls already made, stores their commits, and rolls back a transaction left open. */
  close(): Promise<void> {
    const { gate, session } = this.#scope;
    if (this.#closing) return this.#closing.catch(() => {});
    this.#executor.closed = true;
    return (this.#closing = gate.pass(() => session.close()));
  }
}
