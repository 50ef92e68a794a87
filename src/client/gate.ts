import { Code, StorageError } from "../shared/errors";
import { canceled } from "./link";
import type { Session } from "./session";

interface Waiter {
  go(): void;
  fail(error: StorageError): void;
}

/** Holds back other calls while a `transaction()` runs, so that none falls into it, and keeps their order. */
export class Gate {
  readonly #waiters = new Set<Waiter>();
  #held = false;
  #timer?: ReturnType<typeof setTimeout>;

  constructor(readonly session: Session) {}

  /** Calls `send` now if the gate is open, and otherwise in its turn. */
  pass<T>(send: () => Promise<T>, signal?: AbortSignal): Promise<T> {
    if (!this.#held) return send();
    return new Promise((resolve, reject) => {
      const abort = (): void => waiter.fail(canceled(signal?.reason));
      const leave = (): void => {
        this.#waiters.delete(waiter);
        signal?.removeEventListener("abort", abort);
        if (!this.#waiters.size) clearTimeout(this.#timer);
      };
      const waiter: Waiter = {
        go: () => (leave(), resolve(send())),
        fail: (error) => (leave(), reject(error)),
      };
      if (signal?.aborted) return abort();
      signal?.addEventListener("abort", abort);
      if (this.#waiters.add(waiter).size === 1) this.#watchForDeadlock();
    });
  }

  /** Runs `work` in its turn, with the gate shut behind it. */
  hold<T>(work: () => Promise<T>, signal?: AbortSignal): Promise<T> {
    return this.pass(async () => {
      this.#held = true;
      try {
        return await work();
      } finally {
        this.#held = false;
        for (const waiter of this.#waiters) {
          if (this.#held) break;
          waiter.go();
        }
      }
    }, signal);
  }

  /** A transaction that awaits a call held back here would wait for ever. It shows as a long silence. */
  #watchForDeadlock(): void {
    const { session } = this;
    const check = (): void => {
      const silence = session.inFlight ? 0 : Date.now() - session.lastActive;
      if (silence < session.timeout) {
        this.#timer = setTimeout(check, session.timeout - silence);
        return;
      }
      const message =
        "This call waited too long for a transaction on the same connection. " +
        "Inside transaction(), make calls on its `tx` argument.";
      for (const waiter of this.#waiters) waiter.fail(new StorageError(Code.busy, message));
    };
    this.#timer = setTimeout(check, session.timeout);
  }
}
