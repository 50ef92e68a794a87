import { StorageError } from "../../shared/errors";
import type { ConnectionState, Reply } from "../../shared/protocol";
import { isStored, type Mark } from "./reply-queue";
import type { Stepper } from "./stepper";

/** What a connection's client has been told that it has, and stands to lose. Replies carry only the changes. */
export class Ledger {
  state: ConnectionState = { transaction: false, temporary: false, unflushed: false, pragmas: {} };
  lastCommit?: Mark;

  constructor(readonly relaxed: boolean) {}

  /** Adds to `reply` what its call did. A transaction that was `aborted` stays open until the caller ends it. */
  record(reply: Reply, stepper: Stepper, aborted: boolean): void {
    const { handle, file } = stepper;
    const last = this.lastCommit;
    if (file?.committed && (file.committed !== last?.version || file.store !== last.store))
      this.lastCommit = { store: file.store!, version: file.committed };
    reply.changes = stepper.changes;
    reply.affected = handle.changes;
    reply.rowId = handle.lastRowId;
    stepper.changes = 0;

    const old = this.state;
    let { temporary, pragmas } = old;
    try {
      pragmas = handle.pragmas;
      temporary = handle.hasTemporaryObjects;
    } catch (error) {
      if (!(error instanceof StorageError)) throw error;
    }
    const transaction = handle.inTransaction || aborted;
    const unflushed = this.relaxed && !isStored(this.lastCommit);
    const same =
      transaction === old.transaction &&
      temporary === old.temporary &&
      unflushed === old.unflushed &&
      pragmas === old.pragmas;
    if (!same) reply.state = this.state = { transaction, temporary, unflushed, pragmas };
  }

  /** The new state, if its relaxed commits have just been stored. */
  flushed(): ConnectionState | undefined {
    if (this.state.unflushed && isStored(this.lastCommit))
      return (this.state = { ...this.state, unflushed: false });
  }
}
