import type { StorageError } from "../../shared/errors";
import { isQuiet, type ConnectionCall } from "../../shared/protocol";
import { leavesOpen } from "../../shared/sql-text";
import { Job } from "../calls/job";
import type { CallFacts } from "./connection-state";

/** A call on a connection. */
export class ConnectionJob extends Job<ConnectionCall> implements CallFacts {
  /** It holds the place of a call that was answered out of turn. */
  isStandIn = false;
  #leavesOpen?: boolean;

  get id(): number {
    return this.call.id;
  }

  /** Whether its caller will hear if it fails. */
  get heard(): boolean {
    return !isQuiet(this.call);
  }

  get isWatch(): boolean {
    return this.call.op === "run" && !!this.call.committed;
  }

  /** It must run in a transaction or not at all. */
  get within(): boolean {
    return "within" in this.call && !!this.call.within;
  }

  madeBefore(id: number): boolean {
    const { unanswered } = this.call;
    return !!unanswered && unanswered[0] <= id && id <= unanswered[1];
  }

  leavesOpen(): boolean {
    this.#leavesOpen ??= this.call.op === "unbegun" || leavesOpen(this.call);
    return this.#leavesOpen;
  }

  /** If this job is refused or withdrawn, the calls behind it must learn that its transaction never began. */
  standIn(error: StorageError): ConnectionJob | undefined {
    if (!this.leavesOpen()) return undefined;
    const { id, connection, unanswered } = this.call;
    const standIn = new ConnectionJob(this.port, { op: "unbegun", id, connection, unanswered }, 0);
    standIn.isStandIn = true;
    standIn.stop(error);
    return standIn;
  }
}
