import { PROTOCOL_VERSION, type Batch, type Port } from "../../shared/protocol";

/**
 * Firefox copies a message many times on its way. Copies of this size reuse the same memory, while from 1 MiB up
 * each takes fresh pages, which makes the trip three times as long.
 */
const PART_BYTES = 1 << 18;

let part: Uint8Array | undefined;

/** Makes a port send a large batch's bytes ahead of it, in parts. The port must copy what it is given at once. */
export const inParts = (port: Port): Port => ({
  get error() {
    return port.error;
  },
  onMessage: port.onMessage,
  onDisconnect: port.onDisconnect,
  disconnect: () => port.disconnect(),
  postMessage(frame) {
    const { data } = frame as Batch;
    if (!data || data.length < 2 * PART_BYTES) return port.postMessage(frame);
    let at = 0;
    for (part ??= new Uint8Array(PART_BYTES); at + PART_BYTES < data.length; at += PART_BYTES) {
      part.set(data.subarray(at, at + PART_BYTES));
      port.postMessage({ v: PROTOCOL_VERSION, part, of: data.length });
    }
    port.postMessage({ ...(frame as Batch), data: data.slice(at) });
  },
});
