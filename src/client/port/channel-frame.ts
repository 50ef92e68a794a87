import type { Channel } from "../../shared/channel";
import type { OpenChannel } from "./direct-channel";

/** A frame whose channel has not reached Larder by then never will, as in a container tab. */
const GIVE_UP_MS = 3000;

/** Sends Larder one end of a new channel, through a hidden frame that is gone again a moment later. */
export const openThroughFrame: OpenChannel = (address, token) => {
  const { port1, port2 } = new MessageChannel();
  const frame = document.createElement("iframe");
  const timer = setTimeout(tidy, GIVE_UP_MS);

  function tidy(): void {
    clearTimeout(timer);
    frame.remove();
  }

  frame.style.setProperty("display", "none", "important");
  frame.src = address;
  frame.onload = () => {
    frame.onload = null;
    frame.contentWindow?.postMessage(token, new URL(address).origin, [port2]);
  };
  // Outside the body, it upsets no selector and no framework of the caller's.
  document.documentElement.append(frame);
  return { channel: port1 as Channel, tidy };
};
