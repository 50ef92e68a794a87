import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { VENDOR } from "../../../scripts/lib/vendor.js";
import { Engine } from "../../../src/engine/engine.ts";
import { Sqlite } from "../../../src/engine/sqlite/sqlite.ts";
import { clone, readable } from "./blobs.js";

const require = createRequire(import.meta.url);
const script = require.resolve("sql.js/dist/sql-wasm.js");
const module = new WebAssembly.Module(readFileSync(require.resolve("sql.js/dist/sql-wasm.wasm")));
const source = new Function(
  "module",
  "exports",
  "require",
  "__dirname",
  "__filename",
  readFileSync(script, "utf8"),
);

/** sql.js makes one instance per evaluation of its script. */
export function loadSqlite(loader = Sqlite) {
  const exported = { exports: {} };
  source(exported, exported.exports, require, "", "");
  return loader.load(exported.exports, module);
}

let sqliteWasm;

export async function loadSqliteWasm() {
  sqliteWasm ??= {
    init: Object.values(await import(VENDOR["sqlite3.mjs"]))[0],
    module: new WebAssembly.Module(readFileSync(VENDOR["sqlite3.wasm"])),
  };
  return Sqlite.loadSqliteWasm(sqliteWasm.init, sqliteWasm.module);
}

/** The engine runs on the test's own thread, so nothing can cancel a statement in the middle of a step. */
const cancelSignals = { create: () => "blob:none", isLive: () => true, revoke() {} };
/** The released engine has other names for these. */
const allSignals = {
  ...cancelSignals,
  light: cancelSignals.create,
  isLit: cancelSignals.isLive,
  putOut() {},
};

/** The engine yields through a channel to itself. Node's would keep every ended engine in memory. */
class LocalChannel {
  port1 = {};
  port2 = { postMessage: () => setImmediate(() => this.port1.onmessage()) };
}

/** The real engine behind a worker's interface, in this thread. */
export class LocalWorker {
  onmessage = null;
  onerror = null;
  terminated = false;
  #inbox = Promise.resolve();
  #Engine;
  #extras;

  constructor(parts = {}) {
    this.sqlite = loadSqlite(parts.Sqlite);
    this.#Engine = parts.Engine ?? Engine;
    this.#extras = { loadSqliteWasm, ...parts.extras };
  }

  postMessage(original) {
    const message = clone(original);
    this.#inbox = this.#inbox.then(async () => {
      if (message.batch?.files) message.batch.files = await Promise.all(message.batch.files.map(readable));
      setImmediate(() => this.#deliver(message));
    });
  }

  terminate() {
    this.terminated = true;
  }

  #deliver(message) {
    if (this.terminated) return;
    if (message.type !== "start") return this.engine.receive(message);
    this.owner = message.owner;
    const post = (original) => {
      const data = clone(original);
      setImmediate(() => this.terminated || this.onmessage?.({ data }));
    };
    const { MessageChannel } = globalThis;
    globalThis.MessageChannel = LocalChannel;
    this.engine = new this.#Engine(message, this.sqlite, post, allSignals, this.#extras);
    globalThis.MessageChannel = MessageChannel;
  }
}
