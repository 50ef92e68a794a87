/**
 * A shared worker that hands channels from frames to the background page. A frame in another extension's page has
 * no other way to reach that page with a `MessagePort`.
 */
import type { FromRelay, ToRelay } from "../shared/channel";

let page: MessagePort | undefined;

addEventListener("connect", (event) => {
  const [port] = (event as MessageEvent).ports;
  port.onmessage = ({ data, ports }: MessageEvent<ToRelay>) => {
    if (data === "page") {
      page = port;
      page.postMessage("ready" satisfies FromRelay);
    } else page?.postMessage(data satisfies FromRelay, [...ports]);
  };
});
