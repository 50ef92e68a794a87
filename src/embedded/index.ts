/** Wiring only. Importing this does nothing, since bundlers such as WXT also import a background script in Node. */
import type { Browser, Runtime } from "webextension-polyfill";
import { CallerPort } from "../background/service/caller-port";
import { KeepAwake } from "../background/service/keep-awake";
import { localPorts } from "../background/service/local-port";
import { workerFactory } from "../background/workers";
import { misuse } from "../shared/client-frames";
import { Code, StorageError } from "../shared/errors";
import { EMBEDDED_PORT_NAME, PREFIX, SERVER, serverOf, WAKE_KEY, type Server } from "../shared/embedded";
import type { Port } from "../shared/protocol";
import { Timers } from "../shared/timers";
import { prefixedAlarms, prefixedArea } from "./prefixed";
import { manifestFault } from "./requirements";
import { EmbeddedService } from "./service";

declare const browser: Browser;

export interface ServeOptions {
  /**
   * The path, from the extension's root, of a module that the worker imports. Each named export becomes a SQL
   * function of that name: a function is a scalar, and an object with `start`, `step` and `finish` is an aggregate.
   */
  functions?: string;
}

const AFTER_LAUNCH_MS = 5000;
const HOUR_MS = 3_600_000;

const LOAD_ADVICE =
  'Copy the whole of dist/embedded, or give the bundler the plugin from "larder/vite". ' +
  "A worker-src in the content security policy must allow 'self'";

/**
 * Serves this extension's databases to `connect({ embedded: true })`. Call it once, at the top level of the
 * background script. What the manifest lacks is logged, and is the error of every call.
 */
export function serve(options: ServeOptions = {}): void {
  const functions = options?.functions;
  if (
    typeof options !== "object" ||
    !(functions === undefined || (typeof functions === "string" && functions))
  )
    throw new StorageError(Code.misuse, 'serve() takes the path of a module: { functions: "functions.js" }.');
  // Two engines on one storage.local would overwrite each other's commits.
  if (typeof browser === "undefined" || browser.extension?.getBackgroundPage?.() !== window)
    throw new StorageError(
      Code.misuse,
      "serve() belongs in the background script. Elsewhere, use connect().",
    );
  if (serverOf(window)) throw new StorageError(Code.misuse, "serve() has already been called.");

  const server: Server = {
    connect() {
      const [near, far] = localPorts();
      service.connectWithinPage(far);
      return near;
    },
  };
  const fault = manifestFault(browser.runtime.getManifest());
  const service = fault ? refuseAll(fault) : start(server, functions);
  Object.defineProperty(window, SERVER, { value: server });
  // Other extensions arrive on onConnectExternal, where nothing here listens.
  browser.runtime.onConnect.addListener((port) => {
    if (port.name === EMBEDDED_PORT_NAME) service.connect(signed(port));
  });
}

/** The extension's own listeners can send on this port too, so the client heeds only what comes under its name. */
const signed = (port: Runtime.Port): Parameters<EmbeddedService["connect"]>[0] => ({
  sender: port.sender,
  onMessage: port.onMessage,
  onDisconnect: port.onDisconnect,
  disconnect: () => port.disconnect(),
  postMessage: (frame) => port.postMessage({ [EMBEDDED_PORT_NAME]: frame }),
});

function refuseAll(fault: string): Pick<EmbeddedService, "connect" | "connectWithinPage"> {
  console.error(fault);
  const refuse = (port: Port): void => new CallerPort(port, "extension").close(misuse(fault));
  return { connect: refuse, connectWithinPage: refuse };
}

function start(server: Server, functions?: string): EmbeddedService {
  const { runtime, storage, alarms } = browser;
  const keepAwake = new KeepAwake(() => void runtime.getPlatformInfo());
  const local = prefixedArea(storage.local);

  const service = new EmbeddedService({
    id: runtime.id,
    local,
    // The JSON back end sends a default value to another process, and a WeakMap cannot be sent.
    probeBackEnd: () => storage.local.get({ [`${PREFIX}probe`]: new WeakMap() }),
    openLocalStorage: () => localStorage,
    // Under "Never remember history" there is no such file system.
    openFiles: async () => navigator.storage?.getDirectory?.().catch(() => undefined),
    origin: location.origin,
    keepAwake,
    spawn: workerFactory({
      // A bundler that is not set up leaves nothing here, and the advice then says what to do.
      beside: import.meta.url ?? location.href,
      name: functions && runtime.getURL(functions),
      advice: LOAD_ADVICE,
    }),
    async openRelay(arrived) {
      server.join = arrived;
      return "";
    },
    wake: () => void storage.session.set({ [WAKE_KEY]: crypto.randomUUID() }).catch(console.error),
  });
  runtime.onSuspend.addListener(() => service.suspend());

  const timers = new Timers({
    alarms: prefixedAlarms(alarms),
    storage: { local, session: prefixedArea(storage.session) },
    now: Date.now,
    hold: keepAwake.hold,
    onError: console.error,
  });
  timers.define("maintain", () => service.maintain());
  timers.afterLaunch("maintain", AFTER_LAUNCH_MS, HOUR_MS).catch(console.error);
  return service;
}
