import { Code, StorageError } from "../shared/errors";
import type { Attachments, ConnectionOperation, Reply } from "../shared/protocol";
import { Gate } from "./gate";
import { canceled } from "./link";
import type { CallOptions, Session } from "./session";

/** Where a call runs: on the connection itself (depth 0), or in one level of a `transaction()`. */
export class Scope {
  readonly gate: Gate;
  #ended = false;

  constructor(
    readonly session: Session,
    readonly depth = 0,
    /** Aborts every call of the transaction. */
    readonly signal?: AbortSignal,
  ) {
    this.gate = new Gate(session);
  }

  call(operation: ConnectionOperation & Attachments, options: CallOptions = {}): Promise<Reply> {
    if (this.#ended) return Promise.reject(ended());
    if (this.depth) {
      operation = { ...operation, within: true } as ConnectionOperation;
      options = { ...options, signal: either(this.signal, options.signal) };
    }
    return this.gate.pass(() => this.session.call(operation, options), options.signal);
  }

  /** Runs `work` in a transaction, or in a savepoint if this is one already. */
  transaction<T>(work: (inner: Scope) => T | Promise<T>, signal?: AbortSignal): Promise<T> {
    if (this.#ended) return Promise.reject(ended());
    const { session, depth } = this;
    signal = either(this.signal, signal);
    const run = (sql: string, within: boolean): Promise<Reply> =>
      session.call({ op: "run", statements: [{ sql, keys: 0, sets: 1 }], within }, { signal });
    const savepoint = `larder_${depth}`;
    // IMMEDIATE takes the turn to write up front, so that what the transaction reads cannot go stale.
    const begin = session.settings.readOnly ? "BEGIN" : "BEGIN IMMEDIATE";

    return this.gate.hold(async () => {
      await run(depth ? `SAVEPOINT ${savepoint}` : begin, depth > 0);
      const inner = new Scope(session, depth + 1, signal);
      const end = (last: () => Promise<Reply>): Promise<Reply> => {
        inner.#ended = true;
        return inner.gate.pass(last);
      };
      try {
        const result = await untilAborted(work(inner), signal);
        await end(() => run(depth ? `RELEASE ${savepoint}` : "COMMIT", true));
        return result;
      } catch (error) {
        const sql = depth ? `ROLLBACK TO ${savepoint}; RELEASE ${savepoint}` : "ROLLBACK";
        // This fails only if SQLite has rolled back already, and then the first error is the one to tell.
        await end(() => session.call({ op: "script", sql })).catch(() => {});
        throw error;
      }
    }, signal);
  }
}

const ended = (): StorageError =>
  new StorageError(Code.misuse, "This transaction has ended. Await its calls before its function returns.");

const either = (a?: AbortSignal, b?: AbortSignal): AbortSignal | undefined =>
  a && b ? AbortSignal.any([a, b]) : (a ?? b);

function untilAborted<T>(work: T | Promise<T>, signal?: AbortSignal): T | Promise<T> {
  if (!signal) return work;
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(canceled(signal.reason));
    if (signal.aborted) abort();
    signal.addEventListener("abort", abort);
    Promise.resolve(work)
      .finally(() => signal.removeEventListener("abort", abort))
      .then(resolve, reject);
  });
}
