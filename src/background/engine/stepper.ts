import { Code, StorageError } from "../../shared/errors";
import { MAX_RESULT_BYTES } from "../../shared/limits";
import type { MainFile } from "./files/main-file";
import type { Job } from "./job";
import type { Scheduler } from "./scheduler";
import type { Handle } from "./sqlite/handle";
import type { RowWriter } from "./sqlite/rows";
import { DONE, ROW } from "./sqlite/sqlite";
import type { Statement } from "./sqlite/statement";

/**
 * - `done`: it has finished, and is reset.
 * - `paused`: it has more rows. Only a statement that reads ever pauses, since resetting a write commits it.
 * - `blocked`: it has done nothing, and needs the turn to write.
 */
export type Progress = "done" | "paused" | "blocked";

/** Steps one connection's statements, and counts what they change. */
export class Stepper {
  /** Rows changed, since the caller last zeroed it. */
  changes = 0;
  /** A statement that writes has run, since the caller last cleared it. */
  wrote = false;

  constructor(
    readonly handle: Handle,
    readonly file: MainFile | undefined,
    readonly scheduler: Scheduler,
  ) {}

  advance(job: Job, statement: Statement, rows: RowWriter | undefined, maxBytes: number): Progress {
    const { handle, file, scheduler } = this;
    const { c } = handle.sqlite;
    const { vfs } = handle.runtime;
    const { pointer, readOnly } = statement;
    const changesBefore = handle.totalChanges;
    const committedBefore = file?.committed;
    if (file && statement.traits.deletes) file.deleting = true;
    scheduler.current = job;
    let result;
    try {
      while ((result = c._sqlite3_step(pointer)) === ROW && !vfs.failure) {
        rows?.append(statement);
        if (readOnly && (scheduler.overdue || (rows && rows.bytes >= maxBytes))) return "paused";
        if (!readOnly && rows && rows.bytes > MAX_RESULT_BYTES)
          throw new StorageError(Code.tooBig, "The rows that this write returns are larger than 128 MiB.");
      }
    } catch (error) {
      if (readOnly || !(error instanceof StorageError)) throw error;
      // Only an interrupt ends a write without committing it.
      job.stop(error);
      result = handle.pollingClosely(() => c._sqlite3_step(pointer));
    } finally {
      scheduler.current = undefined;
    }

    // SQLite asks the progress handler once more after a commit, and may then report an interrupt.
    const committed = file?.committed !== committedBefore;
    const done = !vfs.failure && (result === DONE || (result === Code.interrupted && committed));
    const error = done ? undefined : handle.error(result);
    c._sqlite3_reset(pointer);
    if (file?.blocked) {
      file.blocked = false;
      return "blocked";
    }
    this.wrote ||= !readOnly;
    if (!error) {
      if (!readOnly && handle.totalChanges !== changesBefore) this.changes += handle.changes;
      return "done";
    }
    if (result !== Code.interrupted) throw error;
    // An interrupted write ends its transaction, unless the interrupt came just as it finished. Make that uniform.
    if (!readOnly && handle.inTransaction) handle.exec("ROLLBACK");
    throw job.stopped ?? error;
  }
}
