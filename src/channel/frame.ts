/**
 * The script of the page that a caller loads in a hidden frame. It has Larder's origin, so it can pass one end of
 * the caller's channel to the relay. Any extension can load it, so it passes on a token and a port, and nothing else.
 */
import { RELAY_SCRIPT, type ToRelay } from "../shared/channel";

onmessage = ({ data: token, ports: [channel], source }) => {
  if (source !== parent || typeof token !== "string" || !channel) return;
  onmessage = null;
  new SharedWorker(RELAY_SCRIPT).port.postMessage({ token } satisfies ToRelay, [channel]);
};
