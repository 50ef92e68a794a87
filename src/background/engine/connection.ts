import { Code, StorageError, toErrorData } from "../../shared/errors";
import { DEFAULT_TIMEOUT_MS } from "../../shared/limits";
import type { Call, ConnectionOperation, Reply } from "../../shared/protocol";
import type { Limits } from "../limits";
import type { Access, OpenCall } from "./access";
import { CallQueue } from "./call-queue";
import { Cursors } from "./cursors";
import type { Database, Observer } from "./database";
import { MainFile } from "./files/main-file";
import type { Job } from "./job";
import { Ledger } from "./ledger";
import { ReplyQueue } from "./reply-queue";
import { Runner, type Outcome, type RunnerHost } from "./runner";
import type { Scheduler } from "./scheduler";
import { Handle } from "./sqlite/handle";
import type { RowBatch } from "./sqlite/rows";
import type { Runtime } from "./sqlite/runtime";
import type { Statement } from "./sqlite/statement";
import { Stepper } from "./stepper";

export type ConnectionJob = Job<Extract<Call, ConnectionOperation>>;

export interface ConnectionHost {
  runtime: Promise<Runtime>;
  scheduler: Scheduler;
  limits: Limits;
  /** The job is over, though its reply may still be held. */
  finished(job: Job): void;
  /** Something went wrong that leaves SQLite's state in doubt. */
  crash(error: unknown): void;
  closed(connection: Connection): void;
}

/** After these, SQLite may have rolled back a transaction that the caller still thinks is open. */
const FATAL_TO_TRANSACTION: number[] = [Code.noMemory, Code.interrupted, Code.io, Code.corrupt, Code.full];

const lostTransaction = (result: number, why: string): StorageError =>
  new StorageError(result, `The transaction was rolled back: ${why} End it with ROLLBACK, and start again.`);

/** The engine's half of a connection: what each call means for it, from opening to failing or closing. */
export class Connection implements Observer, RunnerHost {
  readonly limits: Limits;
  readonly cursors: Cursors;
  readonly timeout: number;
  readonly #replies: ReplyQueue;
  readonly #calls: CallQueue<ConnectionJob>;
  readonly #ledger: Ledger;
  #database?: Database;
  #runner?: Runner;
  /** Every call fails with this. */
  #failure?: StorageError;
  /** The transaction is gone. Calls fail until the caller ends it, or they would commit one by one. */
  #aborted?: StorageError;
  #lastControl?: string;
  #toldOfFailure = false;
  #closed = false;
  #watching = false;
  /** A watch was skipped in this transaction, or has temporary data to look at. */
  #owesNews = false;
  #idleTimer?: ReturnType<typeof setTimeout>;

  constructor(
    readonly host: ConnectionHost,
    readonly port: number,
    readonly opening: OpenCall,
    readonly access: Access,
  ) {
    this.limits = host.limits;
    this.cursors = new Cursors(host.limits);
    this.timeout = opening.settings.timeout ?? DEFAULT_TIMEOUT_MS;
    this.#replies = new ReplyQueue(port, host.scheduler);
    this.#ledger = new Ledger(opening.settings.durability === "relaxed");
    this.#calls = new CallQueue(host.scheduler, {
      answer: (job) => this.#answer(job),
      drained: () => {
        this.#startIdleTimer();
        this.#leaveIfDone();
      },
      crashed: (error) => host.crash(error),
    });
  }

  /** Whether unloading the background page now would lose something. */
  get busy(): boolean {
    const handle = this.#runner?.stepper.handle;
    if (this.#calls.running || !this.#replies.empty) return true;
    return (
      !!handle &&
      (!this.#database || handle.inTransaction || this.#ledger.state.temporary || this.cursors.size > 0)
    );
  }

  enqueue(job: ConnectionJob): void {
    clearTimeout(this.#idleTimer);
    this.#calls.add(job);
  }

  /** A canceled call that is still in line is answered at once, out of turn. */
  cancel(job: Job, error: StorageError): void {
    job.stop(error);
    if (!this.#calls.withdraw(job)) return;
    this.host.finished(job);
    this.host.scheduler.send(this.port, { id: job.call.id, error: toErrorData(error) });
  }

  /** The caller has gone. Its transaction is rolled back, and the calls that have not run never will. */
  abandon(error: StorageError): void {
    this.#closed = true;
    this.#fail(error);
  }

  /** The user's grant has changed. */
  recheck(): void {
    try {
      this.access.check();
    } catch (error) {
      this.#calls.current?.stop(error as StorageError);
      this.settled(true);
    }
  }

  settled(changed: boolean): void {
    if (this.#replies.release()) this.#toldOfFailure = true;
    if (this.#database?.failure) this.#fail(this.#database.failure);
    const state = this.#ledger.flushed();
    if (state || (changed && this.#watching))
      this.#tell({ id: 0, state, changed: changed && this.#watching });
    this.#leaveIfDone();
  }

  admit(statement: Statement): boolean {
    const { control } = statement.traits;
    this.#lastControl = control;
    this.access.admit(statement);
    const call = this.#calls.current!.call;
    if (call.op === "run" && call.committed && (!statement.readOnly || control))
      throw new StorageError(Code.misuse, "Only a statement that reads can be watched.");
    const aborted = this.#aborted;
    if (!aborted) return true;
    if (control && control !== "SAVEPOINT") this.#aborted = undefined;
    if (control === "BEGIN" || control === "ROLLBACK") return control === "BEGIN";
    throw aborted;
  }

  sendRows(job: Job, batch: RowBatch): void {
    this.#replies.push({ id: job.call.id, partial: true, ...batch });
  }

  async #answer(job: ConnectionJob): Promise<void> {
    const { op, id } = job.call;
    const ledger = this.#ledger;
    const commitBefore = ledger.lastCommit;
    const wasInTransaction = this.#runner?.stepper.handle.inTransaction;
    const abortedBefore = this.#aborted;
    job.timeout = this.timeout;
    let reply: Reply;
    try {
      reply = { id, ...(await this.#perform(job)) };
    } catch (error) {
      if (!(error instanceof StorageError)) throw error;
      this.#toldOfFailure ||= error === this.#failure;
      // A statement may fail to compile only because the lost transaction had made its table.
      reply = {
        id,
        error: toErrorData(abortedBefore && error.result === Code.error ? abortedBefore : error),
      };
      const ended = wasInTransaction && this.#runner && !this.#runner.stepper.handle.inTransaction;
      // A failed COMMIT has ended its transaction as far as the caller is concerned.
      if (ended && FATAL_TO_TRANSACTION.includes(error.result) && this.#lastControl !== "COMMIT")
        this.#aborted = lostTransaction(error.result, error.message);
    }
    const stepper = this.#runner?.stepper;
    if (stepper) {
      ledger.record(reply, stepper, !!this.#aborted);
      // No store announces changes to temporary tables or to a memory database.
      this.#owesNews ||= stepper.wrote && (ledger.state.temporary || !stepper.file);
      stepper.wrote = false;
    }

    const store = this.#database?.store;
    let mark =
      (!ledger.relaxed && ledger.lastCommit !== commitBefore) || op === "close"
        ? ledger.lastCommit
        : undefined;
    if (op === "flush" && store) mark = { store, version: store.image.version };
    this.#replies.push(reply, this.#failure && this.#toldOfFailure ? undefined : mark);
    if (mark?.store.failure) this.#replies.release();
    if (this.#owesNews && !this.#ledger.state.transaction) {
      this.#owesNews = false;
      if (this.#watching) this.#tell({ id: 0, changed: true });
    }
    this.#calls.current = undefined;
    this.host.finished(job);
    if (this.#failure) this.#closeHandle();
  }

  async #perform(job: ConnectionJob): Promise<Outcome> {
    const { call } = job;
    if (call.op === "open") return this.#open();
    if (call.op === "close") {
      this.#closed = true;
      this.#failure ??= new StorageError(Code.misuse, "The connection is closed. Open the database again.");
      this.#closeHandle();
      return {};
    }
    if (call.op === "watch") return ((this.#watching = call.on), {});
    if (call.op === "release") return (this.cursors.release(call.cursor), {});
    this.#check(job);
    if (call.op === "fetch") return this.cursors.fetch(call.cursor, job, this.#runner!.stepper);
    if (!this.#runner!.stepper.handle.inTransaction) {
      const refreshing = this.#database?.refresh();
      if (refreshing) await job.wait(refreshing).then(() => this.#check(job));
      if (this.#runner!.stepper.file?.stale) this.#catchUp(job);
    }

    const runner = this.#runner!;
    const { inTransaction } = runner.stepper.handle;
    if ("within" in call && call.within && !inTransaction && !this.#aborted)
      throw new StorageError(
        Code.misuse,
        "The transaction has ended already: an earlier statement or error ended it.",
      );
    switch (call.op) {
      case "prepare":
        return { value: runner.describe(call.sql) };
      case "script":
        return runner.script(job, call.data ?? call.sql).then(() => ({}));
      case "cursor":
        return runner.openCursor(job, call.statement);
      case "run":
        if (!call.committed || !(inTransaction || this.#aborted)) return runner.run(job, call.statements);
        this.#owesNews = true;
    }
    return {};
  }

  #check(job: Job): void {
    if (this.#failure) throw this.#failure;
    job.check();
    this.access.check();
  }

  async #open(): Promise<Outcome> {
    const { resume } = this.opening;
    try {
      const database = await this.access.open();
      const runtime = await this.host.runtime;
      if (this.#failure ?? database?.failure) throw this.#failure ?? database?.failure;
      this.#database = database;
      database?.observers.add(this);
      this.#attach(runtime, resume?.pragmas, resume?.rowId);
    } catch (error) {
      if (error instanceof StorageError) this.#failure = error;
      // After a failed resumption, the calls behind it need somewhere to get this error from.
      this.#closed ||= !resume;
      throw error;
    }
    this.#watching = !!resume?.watching;
    if (resume?.aborted) this.#aborted = lostTransaction(Code.io, "Larder was restarted.");
    return { value: this.#database?.identity ?? "" };
  }

  #attach(runtime: Runtime, pragmas?: Record<string, string>, rowId: number | string = 0): void {
    const { settings } = this.opening;
    const database = this.#database;
    const file = database && new MainFile(database, !!settings.readOnly || !database.store);
    const handle = new Handle(runtime, file, {
      unicode: settings.unicode,
      pragmas,
      onlyTables: this.access.onlyTables,
    });
    handle.lastRowId = rowId;
    handle.authorizer.stateless = this.access.role === "message";
    if (!database && settings.readOnly) handle.exec("PRAGMA query_only=1");
    this.#runner = new Runner(new Stepper(handle, file, this.host.scheduler), this);
  }

  /** Lets go of an old snapshot, and of the whole file if an import has replaced it. */
  #catchUp(job: Job): void {
    const { stepper } = this.#runner!;
    const { handle, file } = stepper;
    this.cursors.drain(job, stepper);
    if (!file!.replaced) return;
    this.#attach(handle.runtime, handle.pragmas, handle.lastRowId);
    handle.close();
    if (this.#ledger.state.temporary)
      throw new StorageError(
        Code.io,
        "The database was replaced by an import, and its temporary tables are gone.",
      );
  }

  #tell(news: Reply): void {
    this.#replies.push({ ...news, connection: this.opening.connection });
  }

  #startIdleTimer(): void {
    const handle = this.#runner?.stepper.handle;
    if (!handle || !(handle.inTransaction || this.cursors.size)) return;
    const { idleTransactionMs, idleCursorMs } = this.limits;
    const expire = (): void => {
      this.cursors.releaseOlder();
      if (handle.inTransaction) {
        handle.exec("ROLLBACK");
        this.#aborted = lostTransaction(
          Code.interrupted,
          `it was left idle for ${idleTransactionMs / 1000} s.`,
        );
      }
      this.host.scheduler.flush();
    };
    this.cursors.releaseOlder(performance.now() - idleCursorMs);
    this.#idleTimer = setTimeout(expire, handle.inTransaction ? idleTransactionMs : idleCursorMs);
  }

  #fail(error: StorageError): void {
    this.#failure ??= error;
    if (this.#calls.current) return this.#calls.current.stop(error);
    this.#closeHandle();
    this.#leaveIfDone();
  }

  #closeHandle(): void {
    clearTimeout(this.#idleTimer);
    this.cursors.releaseOlder();
    this.#runner?.stepper.handle.close();
    this.#runner = undefined;
  }

  #leaveIfDone(): void {
    if (!this.#closed || this.#calls.running || !this.#replies.empty) return;
    if (this.#database?.observers.delete(this)) this.#database.rest();
    this.host.closed(this);
  }
}
