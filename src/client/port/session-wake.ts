import { WAKE_KEY } from "../../shared/embedded";
import type { Transport } from "./larder-port";

type ChangeListener = (changes: object) => void;

/** Content scripts lack `session`. */
declare const browser: {
  storage?: {
    session?: { onChanged: Record<"addListener" | "removeListener", (listener: ChangeListener) => void> };
  };
};

/** How a page hears from its own extension's Larder that there is news. */
export const wakeThroughSession: NonNullable<Transport["onWake"]> = (wake) => {
  const event = browser.storage?.session?.onChanged;
  const listener: ChangeListener = (changes) => WAKE_KEY in changes && wake();
  event?.addListener(listener);
  return event && (() => event.removeListener(listener));
};
