import { toErrorData, type StorageError } from "../../shared/errors";
import type { Reply } from "../../shared/protocol";
import type { Store } from "../persistence/store";
import type { Scheduler } from "./scheduler";

/** A commit, by the version that it gave its store's image. */
export interface Mark {
  store: Store;
  version: number;
}

export const isStored = (mark?: Mark): boolean => !mark || mark.store.storedVersion >= mark.version;

/** One connection's replies, in order. A reply that tells of a commit waits until that is stored. */
export class ReplyQueue {
  #held: { reply: Reply; mark?: Mark; handedOver?: boolean }[] = [];

  constructor(
    readonly port: number,
    readonly scheduler: Scheduler,
  ) {}

  get empty(): boolean {
    return !this.#held.length;
  }

  push(reply: Reply, mark?: Mark): void {
    if (this.empty && isStored(mark)) return this.scheduler.send(this.port, reply);
    this.#held.push({ reply, mark });
    this.scheduler.holding.add(this);
  }

  /** Gives its replies to go with the next write of `store`, if that is all that they wait for. */
  handOver(store: Store): Reply[] {
    const held = this.#held;
    if (held[0]?.mark?.store !== store || held.some(({ mark }) => mark && mark.store !== store)) return [];
    for (const entry of held) entry.handedOver = true;
    return held.map(({ reply }) => reply);
  }

  /** Sends what can go. After a failed write, the rest become that failure: they may rest on the lost commit. */
  release(): StorageError | undefined {
    let failure: StorageError | undefined;
    let sent = 0;
    for (const { reply, mark, handedOver } of this.#held) {
      if (!failure && !isStored(mark) && !(failure = mark!.store.failure)) break;
      sent++;
      if (!failure && !handedOver) this.scheduler.send(this.port, reply);
      if (failure && reply.id && !reply.partial)
        this.scheduler.send(this.port, { id: reply.id, error: toErrorData(failure) });
    }
    if (sent) this.#held = this.#held.slice(sent);
    return failure;
  }
}
