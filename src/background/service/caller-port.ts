import * as v from "valibot";
import { Code, type ErrorData } from "../../shared/errors";
import { PROTOCOL_VERSION, type ClientFrame, type Port, type ServiceFrame } from "../../shared/protocol";
import { explain } from "../../shared/validation";
import type { Role } from "../../shared/worker-protocol";

const BatchSchema = v.object({
  v: v.literal(PROTOCOL_VERSION),
  json: v.string(),
  data: v.optional(v.instance(Uint8Array)),
  files: v.optional(v.array(v.custom<Blob>((file) => file instanceof Blob, "Expected a Blob"))),
  claim: v.optional(v.string()),
});

const PartSchema = v.object({
  v: v.literal(PROTOCOL_VERSION),
  part: v.instance(Uint8Array),
  of: v.pipe(v.number(), v.safeInteger(), v.minValue(0)),
});

const CancelSchema = v.object({ v: v.literal(PROTOCOL_VERSION), cancel: v.number() });

export const misuse = (message: string): ErrorData => ({ result: Code.misuse, message });

export const has = (message: unknown, key: string): boolean =>
  typeof message === "object" && !!message && key in message;

/** Names the likeliest cause when a message is of a version that this Larder does not speak. */
export function versionError(message: unknown): ErrorData | undefined {
  const version = (message as { v?: unknown } | null)?.v;
  if (typeof version !== "number" || version <= PROTOCOL_VERSION) return;
  return misuse(
    `The message is of version ${version}, and this Larder speaks ${PROTOCOL_VERSION}. Update Larder.`,
  );
}

export function decodeFrame(message: unknown): ClientFrame | { error: ErrorData } {
  const schema = has(message, "cancel") ? CancelSchema : has(message, "part") ? PartSchema : BatchSchema;
  const parsed = v.safeParse(schema, message, { abortEarly: true });
  if (parsed.success) return parsed.output;
  return { error: versionError(message) ?? misuse(`The message is malformed. ${explain(parsed.issues)}.`) };
}

export interface Destination {
  take(caller: CallerPort, frame: ClientFrame): void;
  leave(caller: CallerPort): void;
}

let lastId = 0;

/** The service's end of a port. */
export class CallerPort {
  readonly id = ++lastId;
  /** How many batches went on to the engine. */
  taken = 0;
  closed = false;

  constructor(
    readonly port: Port,
    readonly role: Role,
    readonly destination?: Destination,
  ) {
    port.onMessage.addListener((message) => {
      if (this.closed) return;
      const frame = decodeFrame(message);
      if ("error" in frame) this.send({ v: PROTOCOL_VERSION, error: frame.error });
      else destination?.take(this, frame);
    });
    port.onDisconnect.addListener(() => this.#leave());
    this.send({ v: PROTOCOL_VERSION, ready: true });
  }

  send(frame: ServiceFrame): void {
    try {
      if (!this.closed) this.port.postMessage(frame);
    } catch {
      // Its other end has just gone, or the frame cannot be sent. Either way the caller must not be left waiting.
      this.port.disconnect();
      this.#leave();
    }
  }

  /** Without an error, the client reconnects and sends again whatever was not taken. */
  close(error?: ErrorData, busy?: boolean): void {
    this.send({ v: PROTOCOL_VERSION, taken: this.taken, error, busy });
    if (!this.closed) this.port.disconnect();
    this.#leave();
  }

  #leave(): void {
    if (this.closed) return;
    this.closed = true;
    this.destination?.leave(this);
  }
}
