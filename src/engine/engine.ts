import type { Policy } from "../shared/admin";
import type { Channel } from "../shared/channel";
import { decodeFrame } from "../shared/client-frames";
import { canceled, closedError, Code, describe, StorageError, toErrorData } from "../shared/errors";
import { LOG_DATABASE, LOG_OWNER, type Batch, type Call, type EngineName } from "../shared/protocol";
import type { Limits } from "../shared/service-limits";
import { openingWords, sqlOf } from "../shared/sql-text";
import { sizeOf, type Post, type Role, type Status, type ToEngine } from "../shared/worker-protocol";
import { BackgroundClient } from "./background-client";
import { BatchParts } from "./calls/batch-parts";
import type { CancelSignals } from "./calls/cancel-signal";
import { decodeCalls } from "./calls/decode";
import { Job } from "./calls/job";
import { Scheduler } from "./calls/scheduler";
import { Access, lookupOnly, type AccessHost, type OpenCall } from "./connections/access";
import { Connection, type ConnectionHost } from "./connections/connection";
import { ConnectionJob } from "./connections/connection-job";
import { Database } from "./databases/database";
import { OpenDatabases } from "./databases/open-databases";
import { Quota } from "./databases/quota";
import { performStorageCall, type StorageJob } from "./databases/storage-calls";
import { TempFile } from "./files/temp-file";
import { BlockCache } from "./pages/block-cache";
import { Replica } from "./pages/replica";
import type { Runtime } from "./sqlite/runtime";
import { Runtimes, type Extras } from "./sqlite/runtimes";
import type { Sqlite } from "./sqlite/sqlite";

/** One port. Connection and call ids mean something only here, so a forged one reaches nobody else's. */
interface Caller {
  role: Role;
  connections: Map<number, Connection>;
  jobs: Map<number, Job>;
  parts?: BatchParts;
}

const overloaded = (): StorageError =>
  new StorageError(Code.busy, "This extension has too many calls waiting. Await some before making more.");

const ENDINGS = ["commit", "end", "release", "rollback"];
const SMALL_CALL_BYTES = 256;
const FREEING_CALLS = 10_000;

/** Whether a call frees what its connection holds. Refusing one would leave the caller's later calls in a trap. */
function frees(call: Call): boolean {
  if (!("connection" in call)) return false;
  if (["close", "release", "watch", "unbegun"].includes(call.op)) return true;
  const [sql, more] = call.data ? [] : sqlOf(call);
  if (!sql || more || sql.length > SMALL_CALL_BYTES) return false;
  return [...openingWords(sql)].every(([verb]) => ENDINGS.includes(verb));
}

/** Everything that one owner's worker does: it takes calls from ports, and gives them to connections. */
export class Engine implements ConnectionHost, AccessHost {
  readonly scheduler: Scheduler;
  readonly databases: OpenDatabases;
  readonly limits: Limits;
  policy: Policy;
  readonly #runtimes: Runtimes;
  readonly #host: BackgroundClient;
  readonly #callers = new Map<number, Caller>();
  readonly #connections = new Set<Connection>();
  #log?: Database;
  #read = 1;
  #queuedCalls = 0;
  #queuedBytes = 0;

  constructor(
    { owner, policy, limits }: Extract<ToEngine, { type: "start" }>,
    sqlite: Promise<Sqlite>,
    readonly post: Post,
    cancelSignals: CancelSignals,
    extras: Extras = {},
  ) {
    this.limits = limits;
    this.policy = policy;
    this.#host = new BackgroundClient(post);
    const scheduler = (this.scheduler = new Scheduler(post, cancelSignals, () => this.#status()));
    const quota = new Quota(policy.quota, limits);
    const context = { disk: this.#host, cache: new BlockCache(limits.cacheBytes), limits };
    this.databases = new OpenDatabases(owner, context, quota, scheduler, () =>
      post({ type: "catalog-changed" }),
    );
    this.#runtimes = new Runtimes(sqlite, extras, limits, () => new TempFile(quota.scratch));
    this.runtime().catch((error) => error instanceof StorageError || this.crash(error));
  }

  runtime(engine?: EngineName): Promise<Runtime> {
    return this.#runtimes.get(engine);
  }

  receive(message: Exclude<ToEngine, { type: "start" }>): void {
    this.#read++;
    this.scheduler.startSlice();
    switch (message.type) {
      case "batch":
        this.scheduler.direct.renew(message.port);
        return this.#take(message.port, message.batch);
      case "part":
        return this.#takePart(message.port, message.part, message.of);
      case "channel":
        this.#join(message.port, message.channel);
        break;
      case "answer":
        return this.#host.answer(message.request, message.value, message.error);
      case "attach":
        this.#callers.set(message.port, { role: message.role, connections: new Map(), jobs: new Map() });
        return;
      case "cancel":
        this.#cancel(message.port, message.id);
        break;
      case "detach":
        this.#detach(message.port);
        break;
      case "policy":
        this.policy = message.policy;
        this.databases.quota.limit = message.policy.quota;
        for (const connection of this.#connections) connection.recheck();
        break;
      case "log-changed":
        this.#log?.outdate();
    }
    this.scheduler.flush(true);
  }

  finished(job: Job): void {
    const jobs = this.#callers.get(job.port)?.jobs;
    if (jobs?.get(job.call.id) === job) jobs.delete(job.call.id);
    this.#queuedCalls--;
    this.#queuedBytes -= job.bytes;
    this.scheduler.finish(job);
  }

  closed(connection: Connection): void {
    const connections = this.#callers.get(connection.port)?.connections;
    if (connections?.get(connection.opening.connection) === connection)
      connections.delete(connection.opening.connection);
    this.#connections.delete(connection);
  }

  /** The commits made so far are whole, whatever state SQLite is in, so they go out first. */
  crash(error: unknown): void {
    console.error(error);
    try {
      this.scheduler.flush();
    } finally {
      this.post({ type: "crashed", message: describe(error) });
    }
  }

  async openLog(): Promise<Database> {
    const { quota, context } = this.databases;
    await this.#host.ask({ kind: "follow-log" }).catch((error) => {
      throw new StorageError(Code.io, `The download log cannot be opened: ${describe(error)}`);
    });
    if (!this.#log) {
      const replica = new Replica(this.#host, context.cache, LOG_OWNER, LOG_DATABASE);
      (this.#log = new Database(LOG_OWNER, replica, quota, this.scheduler)).outdate();
    }
    await this.#log.refresh();
    return this.#log;
  }

  wantLog(): void {
    this.post({ type: "log-wanted" });
  }

  #status(): Status {
    const { leased } = this.scheduler.direct;
    let busy = leased || this.#queuedCalls > 0 || this.databases.busy;
    let timeout = 0;
    for (const connection of this.#connections) {
      busy ||= connection.busy;
      timeout = Math.max(timeout, connection.timeout);
    }
    return { read: this.#read, busy, leased, timeout };
  }

  #join(port: number, channel: Channel): void {
    const { scheduler } = this;
    scheduler.direct.add(port, channel, (message, first) => {
      scheduler.startSlice();
      scheduler.direct.renew(port);
      if (first) {
        scheduler.direct.switchOver(port);
        this.post({ type: "channel", port, step: "switched" });
      }
      scheduler.reportBusy();
      this.#takeDirect(port, message);
    });
    this.post({ type: "channel", port, step: "joined" });
  }

  #takeDirect(port: number, message: unknown): void {
    const frame = decodeFrame(message);
    if ("error" in frame) return this.post({ type: "malformed", port, message: frame.error.message });
    if ("json" in frame) return this.#take(port, frame);
    if ("part" in frame) return this.#takePart(port, frame.part, frame.of);
    this.#cancel(port, frame.cancel);
    this.scheduler.flush();
  }

  #takePart(port: number, part: Uint8Array, size: number): void {
    (this.#callers.get(port)!.parts ??= this.#expectParts(size)).add(part);
    this.scheduler.flush();
  }

  #expectParts(size: number): BatchParts {
    const fits = this.#heldBytes() + size <= this.limits.queuedBytes;
    return new BatchParts(size, fits ? undefined : overloaded());
  }

  /** Of waiting calls, and of batches that have only partly arrived. */
  #heldBytes(): number {
    let bytes = this.#queuedBytes;
    for (const { parts } of this.#callers.values()) bytes += parts?.bytes.length ?? 0;
    return bytes;
  }

  #take(port: number, batch: Batch): void {
    const caller = this.#callers.get(port)!;
    const { parts } = caller;
    caller.parts = undefined;
    if (parts) batch.data = parts.finish(batch.data);
    const calls = decodeCalls(batch);
    const bytes = Math.floor(sizeOf(batch) / calls.length);
    let refused = false;
    for (const call of calls) {
      const error = "error" in call ? call.error : this.#start(caller, port, call, bytes, parts?.refusal);
      if (!error) continue;
      refused = true;
      if (call.id) this.scheduler.send(port, { id: call.id, error: toErrorData(error) });
      else return this.post({ type: "malformed", port, message: error.message });
    }
    if (refused) this.scheduler.flush();
  }

  /** Returns why not, if it cannot be started. `dataRefusal` says why its batch's bytes were not kept. */
  #start(
    caller: Caller,
    port: number,
    call: Call,
    bytes: number,
    dataRefusal?: StorageError,
  ): StorageError | undefined {
    if (call.op === "more") return void caller.jobs.get(call.id)?.acknowledge();
    const refusal = (call.data && dataRefusal) ?? this.#overload(call, bytes);
    if (!("connection" in call)) {
      if (refusal || caller.role === "lookup") return refusal ?? lookupOnly();
      return void this.#performStorageCall(this.#count(caller, new Job(port, call, bytes)));
    }

    const job = new ConnectionJob(port, call, bytes);
    if (refusal) {
      const standIn = job.standIn(refusal);
      if (standIn) caller.connections.get(call.connection)?.enqueue(standIn);
      return refusal;
    }
    const tooMany = call.op === "open" ? this.#connect(caller, port, call) : undefined;
    const connection = caller.connections.get(call.connection);
    if (tooMany || !connection) return tooMany ?? closedError();
    connection.enqueue(this.#count(caller, job));
  }

  #overload(call: Call, bytes: number): StorageError | undefined {
    const { queuedCalls, queuedBytes } = this.limits;
    if (this.#queuedCalls < queuedCalls && this.#heldBytes() + bytes <= queuedBytes) return undefined;
    // Calls that free something have an allowance of their own.
    const allowed = call.op === "close" || (this.#queuedCalls < queuedCalls + FREEING_CALLS && frees(call));
    return allowed ? undefined : overloaded();
  }

  #count<J extends Job>(caller: Caller, job: J): J {
    const { id, op } = job.call;
    if (this.scheduler.direct.takeCancel(job.port, id) && op !== "open") job.stop(canceled());
    caller.jobs.set(id, job);
    this.#queuedCalls++;
    this.#queuedBytes += job.bytes;
    return job;
  }

  #connect(caller: Caller, port: number, call: OpenCall): StorageError | undefined {
    caller.connections.get(call.connection)?.abandon(canceled());
    if (this.#connections.size >= this.limits.connections && caller.role !== "larder")
      return new StorageError(
        Code.busy,
        `An extension may have ${this.limits.connections} open connections. Close some first.`,
      );
    const connection = new Connection(this, port, call, new Access(this, caller.role, call));
    caller.connections.set(call.connection, connection);
    this.#connections.add(connection);
    // The watchdog must know this connection's time limit before any of its statements can hang.
    this.scheduler.flush();
  }

  async #performStorageCall(job: StorageJob): Promise<void> {
    const { id } = job.call;
    try {
      const outcome = await performStorageCall(job, this.databases, () => this.runtime());
      this.scheduler.send(job.port, { id, ...outcome });
    } catch (error) {
      if (!(error instanceof StorageError)) return this.crash(error);
      this.scheduler.send(job.port, { id, error: toErrorData(error) });
    }
    this.finished(job);
    this.scheduler.flush();
  }

  #cancel(port: number, id: number): void {
    const caller = this.#callers.get(port)!;
    const job = caller.jobs.get(id);
    if (!job) return this.scheduler.direct.rememberCancel(port, id);
    if (job.call.op === "open") return;
    if (job instanceof ConnectionJob) caller.connections.get(job.call.connection)?.cancel(job, canceled());
    else job.stop(canceled());
  }

  #detach(port: number): void {
    const { connections, jobs } = this.#callers.get(port)!;
    this.#callers.delete(port);
    this.scheduler.direct.remove(port);
    for (const job of jobs.values()) job.stop(canceled());
    for (const connection of connections.values()) connection.abandon(canceled());
  }
}
