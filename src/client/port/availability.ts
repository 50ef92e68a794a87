import { canceled } from "../../shared/errors";
import type { Port } from "../../shared/protocol";
import type { Transport } from "./larder-port";

const FIRST_PAUSE_MS = 250;
const LONGEST_PAUSE_MS = 2000;

/**
 * Resolves once Larder answers a port. Only the `management` permission would tell an extension that another has
 * arrived, and a newly installed Larder cannot know who is waiting for it. So this asks again, less and less often.
 */
export function whenAvailable(transport: Transport, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    let port: Port | undefined;
    let timer: ReturnType<typeof setTimeout> | undefined;

    function stop(): void {
      clearTimeout(timer);
      port?.disconnect();
      signal?.removeEventListener("abort", abort);
    }

    function abort(): void {
      stop();
      reject(canceled(signal?.reason));
    }

    function ask(pause: number): void {
      port?.disconnect();
      timer = setTimeout(() => ask(Math.min(2 * pause, LONGEST_PAUSE_MS)), pause);
      port = knock(transport, () => {
        stop();
        resolve();
      });
    }

    if (signal?.aborted) return abort();
    signal?.addEventListener("abort", abort);
    ask(FIRST_PAUSE_MS);
  });
}

/** Larder greets every port, so any message shows that it is there. */
function knock(transport: Transport, onAnswer: () => void): Port | undefined {
  try {
    const port = transport.connect();
    port.onMessage.addListener(onAnswer);
    // Reading the error keeps Firefox from logging it as unchecked.
    port.onDisconnect.addListener(() => void port.error);
    return port;
  } catch {
    // As for any other call, a port that cannot be opened means that Larder is absent.
    return undefined;
  }
}
