/** The direct channel: a `MessageChannel` from a caller's page to its owner's worker. */

/** The part of `MessagePort` that both sides use. */
export interface Channel {
  postMessage(message: unknown, transfer?: ArrayBuffer[]): void;
  close(): void;
  onmessage: ((event: { data: unknown }) => void) | null;
  onmessageerror: (() => void) | null;
}

/**
 * A call on the channel cannot load the background page, and nobody could say whether it ran if the page unloaded
 * under it. So a client uses the channel only this soon after its last call, and the runtime port otherwise.
 */
export const CHANNEL_LEASE_MS = 1000;

/** The worker keeps the page loaded for this long after a call or a reply. It must outlast every client's lease. */
export const CHANNEL_HOLD_MS = 1500;

export const FRAME_PAGE = "/channel/frame.html";
export const RELAY_SCRIPT = "/channel/relay.js";

/** A token travels with one end of a channel. */
export type ToRelay = "page" | { token: string };
export type FromRelay = "ready" | { token: string };
