import { toErrorData, type StorageError } from "../../shared/errors";
import type { Reply } from "../../shared/protocol";
import type { Store } from "../persistence/store";

/** A commit, by the version that it gave its store's image. */
export interface Mark {
  store: Store;
  version: number;
}

export const isStored = (mark?: Mark): boolean => !mark || mark.store.storedVersion >= mark.version;

/** One connection's replies, in order. A reply that tells of a commit waits until that is stored. */
export class ReplyQueue {
  #held: { reply: Reply; mark?: Mark }[] = [];

  constructor(readonly deliver: (reply: Reply) => void) {}

  get empty(): boolean {
    return !this.#held.length;
  }

  push(reply: Reply, mark?: Mark): void {
    if (this.empty && isStored(mark)) this.deliver(reply);
    else this.#held.push({ reply, mark });
  }

  /** Sends what can go. After a failed write, the rest become that failure: they may rest on the lost commit. */
  release(): StorageError | undefined {
    let failure: StorageError | undefined;
    let sent = 0;
    for (const { reply, mark } of this.#held) {
      if (!failure && !isStored(mark) && !(failure = mark!.store.failure)) break;
      sent++;
      if (!failure) this.deliver(reply);
      else if (reply.id && !reply.partial) this.deliver({ id: reply.id, error: toErrorData(failure) });
    }
    if (sent) this.#held = this.#held.slice(sent);
    return failure;
  }
}
