import { StorageError } from "../../shared/errors";
import type { ConnectionState, Reply } from "../../shared/protocol";
import type { Handle } from "../sqlite/handle";
import { isStored, type Commit } from "./reply-queue";

/** What a connection's client has been told that it holds, and stands to lose. Replies carry only the changes. */
export class StateReport {
  state: ConnectionState = { transaction: false, temporary: false, unflushed: false, pragmas: {} };
  /** The newest commit that the connection's finished writes made or could see. */
  dependsOn?: Commit;

  constructor(readonly relaxed: boolean) {}

  addTo(reply: Reply, handle: Handle, transaction: boolean): void {
    reply.affected = handle.changes;
    reply.total = handle.totalChanges;
    reply.rowId = handle.lastRowId;

    const old = this.state;
    let { pragmas } = old;
    let temporary: boolean;
    try {
      pragmas = handle.held.pragmas;
      temporary = handle.held.unrestorable;
    } catch (error) {
      // SQLite could not say. It is asked again after the next call.
      if (!(error instanceof StorageError)) throw error;
      temporary = true;
    }
    const unflushed = this.relaxed && !isStored(this.dependsOn);
    const same =
      transaction === old.transaction &&
      temporary === old.temporary &&
      unflushed === old.unflushed &&
      pragmas === old.pragmas;
    if (!same) reply.state = this.state = { transaction, temporary, unflushed, pragmas };
  }

  /** The new state, if its relaxed commits have just been stored. */
  flushed(): ConnectionState | undefined {
    if (!this.state.unflushed || !isStored(this.dependsOn)) return undefined;
    this.state = { ...this.state, unflushed: false };
    return this.state;
  }
}
