import { Code, describe, type ErrorData } from "../../shared/errors";
import { PROTOCOL_VERSION, type Batch, type ClientFrame, type Port } from "../../shared/protocol";
import { sizeOf, type FromEngine, type HostRequest, type Role } from "../../shared/worker-protocol";
import type { Limits } from "../../shared/service-limits";
import type { Chain, StorageArea, Stored } from "../../shared/format/area";
import { WriteQueue } from "../storage/write-queue";
import { Channel, misuse, type Destination } from "./caller-port";
import type { KeepAwake } from "./keep-awake";
import type { Registry } from "./registry";
import { WorkerHandle, type EngineWorker } from "./worker-handle";

export interface OwnerHost {
  area: StorageArea;
  limits: Limits;
  keepAwake: KeepAwake;
  registry: Registry;
  spawn(): EngineWorker;
  /** Undefined once start-up is over. */
  starting(): Promise<void> | undefined;
  prepareLog(): Promise<void>;
  stored(owner: Owner): void;
  writeFailed(owner: Owner, chain: Chain, error: unknown): void;
  /** Its ports were closed, so watches may have gone to sleep. */
  disconnected(): void;
  overviewChanged(): void;
}

/** A worker that nobody is connected to is ended after this long, in case others keep the page loaded. */
const UNUSED_MS = 30_000;

const blocked: ErrorData = {
  result: Code.notPermitted,
  message: "The user has blocked this extension from using Larder. That can be undone in Larder's manager.",
};

const isExternal = ({ role }: Channel): boolean => role === "extension" || role === "message";

/** To hand over rather than copy. Not for a caller within this page, whose client may send it again. */
const bufferOf = (bytes?: Uint8Array): ArrayBuffer[] =>
  bytes && bytes.length > 1 << 16 ? [bytes.buffer as ArrayBuffer] : [];

/** The background page's share of one owner: its ports, its worker and its queue of writes. */
export class Owner implements Destination {
  followsLog = false;
  readonly #channels = new Set<Channel>();
  /** Those that the present worker knows. */
  readonly #attached = new Map<number, Channel>();
  readonly #queue: WriteQueue;
  #worker?: WorkerHandle;
  /** Frames that arrived during start-up. */
  #early?: { frames: [Channel, ClientFrame][]; bytes: number };
  #unusedTimer?: ReturnType<typeof setTimeout>;

  constructor(
    readonly id: string,
    readonly host: OwnerHost,
  ) {
    this.#queue = new WriteQueue(host.area, {
      stored: () => host.stored(this),
      failed: (chain, error) => host.writeFailed(this, chain, error),
      idle: () => host.keepAwake.set(this.#queue, false),
    });
  }

  accept(port: Port, role: Role): void {
    const channel = new Channel(port, role, this);
    const { ports } = this.host.limits;
    if (channel.closed) return;
    if (this.#channels.size >= ports && role !== "larder")
      return channel.close({
        result: Code.busy,
        message: `An extension may have ${ports} ports to Larder. Share one connect() in each script.`,
      });
    this.#channels.add(channel);
    clearTimeout(this.#unusedTimer);
  }

  take(channel: Channel, frame: ClientFrame): void {
    const starting = this.#early ? undefined : this.host.starting();
    if (starting) this.#awaitStart(starting);
    if (!this.#early) return this.#forward(channel, frame);
    const { unreadMessages, queuedBytes } = this.host.limits;
    const { frames, bytes } = this.#early;
    if (frames.length >= unreadMessages || bytes + sizeOf(frame) > queuedBytes) return this.#flooded(channel);
    frames.push([channel, frame]);
    this.#early.bytes += sizeOf(frame);
  }

  leave(channel: Channel): void {
    this.#channels.delete(channel);
    if (this.#attached.delete(channel.id)) this.#worker!.post({ type: "detach", port: channel.id });
    if (!this.#channels.size) this.#retireLater();
  }

  policyChanged(): void {
    const policy = this.host.registry.policy(this.id);
    if (policy.blocked) for (const channel of this.#channels) if (isExternal(channel)) channel.close(blocked);
    this.#worker?.post({ type: "policy", policy });
  }

  logChanged(): void {
    if (this.followsLog) this.#worker?.post({ type: "log-changed" });
  }

  closeAll(error?: ErrorData): void {
    const busy = this.#worker?.busy || this.#queue.busy;
    for (const channel of this.#channels) channel.close(error, busy);
  }

  #awaitStart(starting: Promise<void>): void {
    const early: [Channel, ClientFrame][] = [];
    this.#early = { frames: early, bytes: 0 };
    void starting
      .then(
        () => undefined,
        (error: ErrorData) => ({ result: error.result, message: error.message }),
      )
      .then((error) => {
        this.#early = undefined;
        // Without the user's settings there is no telling who is blocked, but Larder's own pages never are.
        for (const [channel, frame] of early)
          if (error && isExternal(channel)) channel.close(error);
          else if (!channel.closed) this.#forward(channel, frame);
      });
  }

  #forward(channel: Channel, frame: ClientFrame): void {
    const { registry } = this.host;
    if (isExternal(channel)) {
      if (registry.policy(this.id).blocked) return channel.close(blocked);
      registry.touch(this.id, "claim" in frame ? frame.claim : undefined);
    }
    const worker = (this.#worker ??= this.#start());
    const bytes = sizeOf(frame);
    if (!worker.hasRoomFor(bytes, "cancel" in frame)) return this.#flooded(channel);
    const port = channel.id;
    if (!this.#attached.has(port)) {
      this.#attached.set(port, channel);
      worker.post({ type: "attach", port, role: channel.role });
    }
    if ("cancel" in frame) return worker.post({ type: "cancel", port, id: frame.cancel });
    if ("part" in frame) return worker.post({ type: "part", port, ...frame }, bytes, bufferOf(frame.part));
    channel.taken++;
    worker.post(
      { type: "batch", port, batch: frame },
      bytes,
      channel.role === "extension" ? bufferOf(frame.data) : [],
    );
  }

  #flooded(channel: Channel): void {
    channel.close({
      result: Code.busy,
      message:
        "This extension sent Larder more than it may have waiting. Await some calls before making more.",
    });
  }

  #start(): WorkerHandle {
    const { host } = this;
    const worker: WorkerHandle = new WorkerHandle(host.spawn(), host.limits, host.keepAwake, {
      message: (message) => this.#receive(worker, message),
      died: (error) => {
        this.#forgetWorker();
        this.closeAll(error);
        host.disconnected();
      },
    });
    worker.post({
      type: "start",
      owner: this.id,
      policy: host.registry.policy(this.id),
      limits: host.limits,
    });
    return worker;
  }

  #forgetWorker(): void {
    this.#worker = undefined;
    this.#attached.clear();
    this.followsLog = false;
  }

  #retireLater(): void {
    clearTimeout(this.#unusedTimer);
    this.#unusedTimer = setTimeout(() => {
      if (this.#worker?.busy) return this.#retireLater();
      this.#worker?.end();
      this.#forgetWorker();
    }, UNUSED_MS);
  }

  #receive(worker: WorkerHandle, message: FromEngine): void {
    switch (message.type) {
      case "out":
        return this.#deliver(message.batches);
      case "request":
        return void this.#answer(worker, message.request, message.body);
      case "malformed":
        return this.#attached
          .get(message.port)
          ?.send({ v: PROTOCOL_VERSION, error: misuse(message.message) });
      case "catalog-changed":
        return this.host.overviewChanged();
      case "log-wanted":
        if (this.host.registry.policy(this.id).log === "none")
          this.host.registry.setPolicy(this.id, { log: "requested" }).catch(console.error);
    }
  }

  #deliver(batches: [number, Batch][] = []): void {
    for (const [port, batch] of batches) this.#attached.get(port)?.send(batch);
  }

  async #answer(worker: WorkerHandle, request: number, body: HostRequest): Promise<void> {
    try {
      const value = await this.#serve(body);
      if (body.kind === "write") this.#deliver(body.write.receipts);
      worker.post({ type: "answer", request, value }, 0, bufferOf((value as Stored | undefined)?.spent));
    } catch (error) {
      worker.post({ type: "answer", request, error: describe(error) });
    }
  }

  #serve(body: HostRequest): Promise<unknown> {
    const queue = this.#queue;
    if (body.kind === "follow-log") {
      this.followsLog = true;
      return this.host.prepareLog();
    }
    this.host.keepAwake.set(queue, true);
    switch (body.kind) {
      case "get":
        return queue.get(body.keys);
      case "list":
        return queue.list(body.prefix);
      case "write":
        return queue.write(body.chain, body.write);
      case "remove":
        return queue.remove(body.chain, body.keys);
    }
  }
}
