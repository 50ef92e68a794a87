import type { Channel } from "../../shared/channel";
import { Code, type ErrorData } from "../../shared/errors";
import { DEFAULT_TIMEOUT_MS } from "../../shared/limits";
import type { Limits } from "../../shared/service-limits";
import type { FromEngine, Status, ToEngine } from "../../shared/worker-protocol";
import { TICK_MS, type KeepAwake } from "./keep-awake";

export interface EngineWorker {
  postMessage(message: ToEngine, transfer: (ArrayBuffer | Channel)[]): void;
  terminate(): void;
  /** What to say if its script cannot be loaded, for which Firefox gives no message. */
  loadFailure?: string;
  onmessage: ((event: { data: FromEngine }) => void) | null;
  onerror: ((event: { message?: string }) => void) | null;
}

export interface WorkerEvents {
  message(message: FromEngine): void;
  died(error: ErrorData): void;
}

/** A message that the worker has not reported reading. `stop` marks one that should end a running call. */
interface Unread {
  bytes: number;
  stop?: { port: number; id?: number };
}

/** The background page's hold on one worker: it knows what the worker has yet to read, and ends it if it hangs. */
export class WorkerHandle {
  #status: Status = { read: 0, busy: false, timeout: 0 };
  readonly #unread: Unread[] = [];
  #unreadBytes = 0;
  #slow?: Extract<FromEngine, { type: "slow" }>;
  #timer?: ReturnType<typeof setInterval>;
  /** Counted in ticks rather than by the clock, which also runs while the computer sleeps. */
  #silence = 0;
  #ended = false;

  constructor(
    readonly worker: EngineWorker,
    readonly limits: Limits,
    readonly keepAwake: KeepAwake,
    readonly events: WorkerEvents,
  ) {
    worker.onmessage = ({ data }) => this.#receive(data);
    worker.onerror = ({ message }) =>
      this.#crashed(message ?? worker.loadFailure ?? "it could not be loaded");
  }

  get busy(): boolean {
    return this.#status.busy || this.#unread.length > 0;
  }

  /** Cancels have room of their own, since one may be what frees the worker. */
  hasRoomFor(bytes: number, isCancel: boolean): boolean {
    const { unreadMessages, queuedBytes } = this.limits;
    return (
      this.#unread.length < unreadMessages * (isCancel ? 2 : 1) && this.#unreadBytes + bytes <= queuedBytes
    );
  }

  post(message: ToEngine, bytes = 0, transfer: (ArrayBuffer | Channel)[] = []): void {
    if (this.#ended) return;
    this.worker.postMessage(message, transfer);
    const stop = message.type === "cancel" || message.type === "detach" ? message : undefined;
    this.#unread.push({ bytes, stop });
    this.#unreadBytes += bytes;
    if (stop) this.#signal(stop);
    this.#watch();
  }

  end(): void {
    this.#ended = true;
    this.worker.onmessage = this.worker.onerror = null;
    this.worker.terminate();
    clearInterval(this.#timer);
    this.keepAwake.set(this, false);
  }

  #receive(message: FromEngine): void {
    this.#silence = 0;
    if (message.type === "crashed") return this.#crashed(message.message);
    if (message.type === "slow") {
      this.#slow = message;
      for (const { stop } of this.#unread) if (stop) this.#signal(stop);
    } else if (message.type === "out") {
      for (const { bytes } of this.#unread.splice(0, message.status.read - this.#status.read))
        this.#unreadBytes -= bytes;
      this.#status = message.status;
      if (this.busy) this.#watch();
    }
    this.events.message(message);
  }

  #signal({ port, id }: NonNullable<Unread["stop"]>): void {
    const slow = this.#slow;
    if (slow?.port === port && (id ?? slow.id) === slow.id) URL.revokeObjectURL(slow.cancelSignal);
  }

  #watch(): void {
    if (this.#timer) return;
    this.keepAwake.set(this, true);
    this.#timer = setInterval(() => this.#tick(), TICK_MS);
  }

  /** One instruction of SQLite's, such as a huge sort, can outlast any limit without asking the progress handler. */
  #tick(): void {
    if (!this.busy) {
      clearInterval(this.#timer);
      this.#timer = undefined;
      return this.keepAwake.set(this, false);
    }
    if (!this.#silence) this.post({ type: "ping" });
    const canceling = this.#unread.some(({ stop }) => stop?.id);
    const timeout = this.#status.timeout || DEFAULT_TIMEOUT_MS;
    if (this.#silence++ * TICK_MS < this.limits.graceMs + (canceling ? 0 : timeout)) return;
    const what = canceling ? "did not stop when canceled" : "ran past its time limit and did not stop";
    this.#die(Code.interrupted, `A statement of this extension ${what}, so Larder restarted its SQLite.`);
  }

  #crashed(why: string): void {
    this.#die(Code.io, `This extension's SQLite stopped (${why}). It starts again with the next call.`);
  }

  #die(result: number, message: string): void {
    this.end();
    this.events.died({ result, message });
  }
}
