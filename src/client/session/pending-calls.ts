import type { StorageError } from "../../shared/errors";
import type { ConnectionCall } from "../../shared/protocol";
import { sizeOf, type Ticket } from "../port/larder-port";

export interface PendingCall extends Ticket {
  call: ConnectionCall;
  /** The session's `epoch` when its caller made it. */
  epoch: number;
  /** What it counts for in the window. Undefined until it is sent. */
  bytes?: number;
  /** Why it cannot be sent again, once its port is lost. */
  failure?: StorageError;
  /** Its caller has its outcome. */
  told?: boolean;
  /** It has left the line. */
  done?: boolean;
  /** Gives its caller an error. */
  reject(error: StorageError): void;
}

/** Calls beyond this window wait here, so that an eager caller never meets the service's limits. */
const WINDOW_CALLS = 2500;
const WINDOW_BYTES = 16 << 20;

/** One connection's unfinished calls, in the order made: first those that were sent, then those that wait. */
export class PendingCalls {
  inFlight = 0;
  #calls: (PendingCall | undefined)[] = [];
  #first = 0;
  #next = 0;
  #bytesInFlight = 0;

  get all(): PendingCall[] {
    return this.#from(this.#first);
  }

  get waiting(): PendingCall[] {
    return this.#from(this.#next);
  }

  /** The ids of the oldest and the newest call whose outcome the caller lacks. */
  get unanswered(): [number, number] | undefined {
    const calls = this.#calls;
    for (let at = calls.length - 1; at >= this.#first; at--)
      if (!calls[at]!.told) return [calls[this.#first]!.call.id, calls[at]!.call.id];
  }

  /** The call to send next, if there is one and the window has room. */
  get next(): PendingCall | undefined {
    while (this.#calls[this.#next]?.done) this.#next++;
    const full = this.inFlight >= WINDOW_CALLS || this.#bytesInFlight >= WINDOW_BYTES;
    return full ? undefined : this.#calls[this.#next];
  }

  add(pending: PendingCall): void {
    this.#calls.push(pending);
  }

  /** `pending` must be `next`. */
  markSent(pending: PendingCall): void {
    this.#next++;
    this.inFlight++;
    pending.bytes = sizeOf(pending.call);
    this.#bytesInFlight += pending.bytes;
  }

  remove(pending: PendingCall): void {
    pending.done = pending.told = true;
    this.#land(pending);
    while (this.#calls[this.#first]?.done) this.#calls[this.#first++] = undefined;
    this.#next = Math.max(this.#next, this.#first);
    // Finished calls are dropped now and then, since shifting a long array each time is slow.
    if (this.#first < this.#calls.length && this.#first < WINDOW_CALLS * 4) return;
    this.#calls.splice(0, this.#first);
    this.#next -= this.#first;
    this.#first = 0;
  }

  /** Makes every call wait to be sent again. */
  rewind(): void {
    for (const pending of this.all) this.#land(pending);
    this.#next = this.#first;
  }

  #land(pending: PendingCall): void {
    if (pending.bytes === undefined) return;
    this.inFlight--;
    this.#bytesInFlight -= pending.bytes;
    pending.bytes = pending.batch = undefined;
  }

  #from(start: number): PendingCall[] {
    return (this.#calls.slice(start) as PendingCall[]).filter(({ done }) => !done);
  }
}
