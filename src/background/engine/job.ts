import { Code, StorageError } from "../../shared/errors";
import type { Call } from "../../shared/protocol";

export const canceled = (): StorageError => new StorageError(Code.interrupted, "The call was canceled.");

/** One call, from its arrival to its reply. */
export class Job<C extends Call = Call> {
  /** Why it must stop at the next opportunity. */
  stopped?: StorageError;
  /** For the running statement. Set once that has run long enough to be noticed, to spare quick ones the clock. */
  deadline?: number;
  timeout = Infinity;
  beacon?: string;
  /** How many statements it has started. */
  statements = 0;
  /** Batches of rows that the caller has yet to acknowledge. */
  unacknowledged = 0;
  #interruptWait?: (error: StorageError) => void;
  #acknowledged?: () => void;

  constructor(
    readonly port: number,
    readonly call: C,
    /** Its share of the bytes that are queued. */
    readonly bytes: number,
  ) {}

  stop(error: StorageError): void {
    this.stopped ??= error;
    this.#interruptWait?.(this.stopped);
  }

  check(): void {
    if (this.stopped) throw this.stopped;
  }

  acknowledge(): void {
    this.unacknowledged--;
    this.#acknowledged?.();
  }

  nextAcknowledgement(): Promise<void> {
    return new Promise((resolve) => (this.#acknowledged = resolve));
  }

  /** Waits for `event`, unless the job is stopped or the limit passes. Waiting is not running time. */
  async wait<T>(event: Promise<T>, limit?: { ms: number; error(): StorageError }): Promise<T> {
    const started = performance.now();
    let timer: ReturnType<typeof setTimeout> | undefined;
    try {
      return await new Promise<T>((resolve, reject) => {
        event.then(resolve, reject);
        if (this.stopped) reject(this.stopped);
        if (limit) timer = setTimeout(() => reject(limit.error()), limit.ms);
        this.#interruptWait = reject;
      });
    } finally {
      clearTimeout(timer);
      this.#interruptWait = undefined;
      if (this.deadline) this.deadline += performance.now() - started;
    }
  }
}
