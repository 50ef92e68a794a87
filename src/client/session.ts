import { Code, fromErrorData, StorageError } from "../shared/errors";
import { DEFAULT_TIMEOUT_MS } from "../shared/limits";
import type { Attachments, Call, ConnectionOperation, ConnectionState } from "../shared/protocol";
import type { Reply, Settings, Target } from "../shared/protocol";
import { canceled, sizeOf, type Link, type Ticket } from "./link";

export interface CallOptions {
  signal?: AbortSignal;
  /** Gets every reply that holds rows, the final one included. If it throws, the call is canceled. */
  onRows?(reply: Reply): void;
  repeatable?: boolean;
}

/** Calls beyond this window wait here, so that an eager caller never meets the service's limits. */
const WINDOW_CALLS = 2500;
const WINDOW_BYTES = 16 << 20;
const RECONNECT_MS = 1000;

const idle = (pragmas = {}): ConnectionState => ({
  transaction: false,
  temporary: false,
  unflushed: false,
  pragmas,
});

export const closedError = (): StorageError =>
  new StorageError(Code.misuse, "The connection is closed. Open the database again.");

export const toRowId = (rowId: number | string): number | bigint =>
  typeof rowId === "string" ? BigInt(rowId) : rowId;

/** The client's half of one connection: it keeps calls in order, and reopens the connection on a new port. */
export class Session {
  state = idle();
  affectedRows = 0;
  rowId: number | string = 0;
  /** Of the last call to finish. */
  lastError?: StorageError;
  closed = false;
  /** When a call last finished, and how many are unanswered. */
  lastActive = 0;
  inFlight = 0;
  readonly #id: number;
  readonly #watchers = new Set<() => void>();
  #identity?: string;
  #attached = false;
  /** Something was lost with the last port. The calls waiting at the next send are told. */
  #loss?: string;
  #waiting: Ticket[] = [];
  #next = 0;
  #bytesInFlight = 0;
  #stopWaking?: () => void;

  constructor(
    readonly link: Link,
    readonly target: Target,
    readonly settings: Settings,
  ) {
    this.#id = link.nextId();
  }

  get timeout(): number {
    return this.settings.timeout ?? DEFAULT_TIMEOUT_MS;
  }

  async open(create = true): Promise<void> {
    const { target, settings, link } = this;
    link.listeners.set(this.#id, { news: (news) => this.#absorb(news), lost: () => this.#lost() });
    try {
      const reply = await this.call({ op: "open", target, settings, create }, { repeatable: true });
      this.#identity = reply.value as string;
      this.#attached = true;
    } catch (error) {
      this.#forget();
      throw error;
    }
  }

  /** Resolves once the calls made before it are done, and relaxed commits are stored. */
  async close(): Promise<void> {
    const done = this.call({ op: "close" }, { repeatable: true });
    this.closed = true;
    this.#watchers.clear();
    this.#stopWaking?.();
    await done.finally(() => this.#forget());
  }

  /** Calls `watcher` after commits, and whenever some may have been missed. */
  watch(watcher: () => void): () => void {
    const subscribe = (on: boolean): void => {
      this.#stopWaking?.();
      this.#stopWaking = on ? this.link.transport.onWake?.(() => this.#wake()) : undefined;
      this.call({ op: "watch", on }, { repeatable: true }).catch(() => {});
    };
    if (this.#watchers.add(watcher).size === 1) subscribe(true);
    return () => void (this.#watchers.delete(watcher) && !this.#watchers.size && subscribe(false));
  }

  call(operation: ConnectionOperation & Attachments, options: CallOptions = {}): Promise<Reply> {
    const { signal, onRows } = options;
    if (this.closed) return Promise.reject(closedError());
    if (signal?.aborted) return Promise.reject(canceled(signal.reason));
    return new Promise((resolve, reject) => {
      const call = { ...operation, id: this.link.nextId(), connection: this.#id } as Call;
      let thrown: StorageError | undefined;
      const abort = (): void => {
        const at = this.#waiting.indexOf(ticket, this.#next);
        if (at < 0) return this.link.cancel(call.id);
        this.#waiting.splice(at, 1);
        reject(canceled(signal?.reason));
      };
      const land = (): void => {
        this.inFlight--;
        this.#bytesInFlight -= sizeOf(call);
        if (this.#waiting.length) void Promise.resolve().then(() => this.#pump());
      };
      const finish = (error?: StorageError): void => {
        signal?.removeEventListener("abort", abort);
        this.lastError = error;
        this.lastActive = Date.now();
        land();
      };
      const ticket: Ticket = {
        call,
        repeatable: options.repeatable,
        reply: (reply) => {
          this.#absorb(reply);
          try {
            if (reply.data && !thrown) onRows?.(reply);
          } catch (error) {
            thrown = error as StorageError;
            abort();
          }
          if (reply.partial) {
            ticket.repeatable = false;
            this.link.acknowledge(call.id);
          } else if (reply.error || thrown) ticket.fail(thrown ?? fromErrorData(reply.error!));
          else {
            finish();
            resolve(reply);
          }
        },
        fail: (error) => {
          if (signal?.aborted && error.result === Code.interrupted) error.cause = signal.reason;
          finish(error);
          reject(error);
        },
        again: () => {
          if (signal?.aborted) return ticket.fail(canceled());
          // Ids rise in call order, so this puts it back in its place.
          let at = this.#next;
          while (this.#waiting[at]?.call.id < call.id) at++;
          this.#waiting.splice(at, 0, ticket);
          land();
        },
      };
      signal?.addEventListener("abort", abort);
      this.#waiting.push(ticket);
      this.#pump();
    });
  }

  #pump(): void {
    const loss = this.#loss;
    while (this.#next < this.#waiting.length) {
      if (this.inFlight >= WINDOW_CALLS || this.#bytesInFlight >= WINDOW_BYTES) break;
      const ticket = this.#waiting[this.#next++];
      const { op, id } = ticket.call;
      const tidying = op === "close" || op === "release";
      this.inFlight++;
      this.#bytesInFlight += sizeOf(ticket.call);
      // Only a call whose caller will hear the error uses it up.
      const heard = op === "close" ? this.state.unflushed : !tidying && op !== "watch";
      if (loss && heard) {
        if (!this.#inMemory) this.#loss = undefined;
        this.state.unflushed = false;
        ticket.fail(new StorageError(Code.io, loss));
      } else if (tidying && !this.#attached) ticket.reply({ id });
      else {
        if (this.#identity !== undefined && !this.#attached) this.#resume();
        this.link.send(ticket);
      }
    }
    if (this.#next > WINDOW_CALLS * 4 || this.#next === this.#waiting.length) {
      this.#waiting.splice(0, this.#next);
      this.#next = 0;
    }
  }

  get #inMemory(): boolean {
    return "special" in this.target && this.target.special === "memory";
  }

  /** If this fails, the service gives the same error to the calls behind it, and the next call tries again. */
  #resume(): void {
    const { target, settings, state } = this;
    const resume = {
      identity: this.#identity!,
      pragmas: state.pragmas,
      rowId: this.rowId,
      aborted: state.transaction,
      watching: this.#watchers.size > 0,
    };
    this.#attached = true;
    this.link.send({
      call: { op: "open", id: this.link.nextId(), connection: this.#id, target, settings, resume },
      repeatable: true,
      reply: (reply) => {
        if (reply.error) this.#attached = false;
        else this.#absorb({ ...reply, changed: true });
      },
      fail() {},
      again: () => void Promise.resolve().then(() => this.#wake()),
    });
  }

  #absorb({ state, rowId, affected, changed }: Reply): void {
    if (rowId !== undefined) this.rowId = rowId;
    if (affected !== undefined) this.affectedRows = affected;
    if (state) this.state = state;
    if (changed) for (const watcher of this.#watchers) watcher();
  }

  #lost(): void {
    if (!this.#attached) return;
    this.#attached = false;
    const { temporary, unflushed, transaction, pragmas } = this.state;
    const restarted = "Larder was restarted, and ";
    if (this.#inMemory) this.#loss = `${restarted}this memory database is gone. Open a new one.`;
    else if (unflushed) this.#loss = `${restarted}the newest relaxed commits may be lost. Check the data.`;
    else if (temporary) this.#loss = `${restarted}this connection's temporary tables are gone.`;
    this.state = { ...idle(pragmas), transaction, unflushed };
    if (this.#watchers.size && !this.#stopWaking) setTimeout(() => this.#wake(), RECONNECT_MS);
  }

  #wake(): void {
    if (!this.#attached && !this.#inMemory && this.#watchers.size) this.#resume();
  }

  #forget(): void {
    this.link.listeners.delete(this.#id);
    this.link.rest();
  }
}
