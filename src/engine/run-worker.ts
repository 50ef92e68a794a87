import type { Post, ToEngine } from "../shared/worker-protocol";
import { blobCancelSignals } from "./calls/cancel-signal";
import { Engine } from "./engine";
import { loadSqliteWasm } from "./sqlite/load-sqlite-wasm";
import { Sqlite, type InitSqlJs } from "./sqlite/sqlite";

declare const initSqlJs: InitSqlJs;
declare function importScripts(url: string): void;

/** Makes this worker an owner's. It is sent the compiled wasm module, at any time, and `start`. */
export function runWorker(functions?: Promise<Record<string, unknown>>): void {
  importScripts("vendor/sql-wasm-browser.js");

  const post: Post = (message, transfer) => self.postMessage(message, { transfer });
  const module = Promise.withResolvers<WebAssembly.Module>();
  const sqlite = module.promise.then((compiled) => Sqlite.load(initSqlJs, compiled));
  let engine: Engine;

  self.onmessage = ({ data }: MessageEvent<ToEngine | WebAssembly.Module | Error>) => {
    if (data instanceof WebAssembly.Module) module.resolve(data);
    else if (data instanceof Error) module.reject(data);
    else if (data.type === "start")
      engine = new Engine(data, sqlite, post, blobCancelSignals, { functions, loadSqliteWasm });
    else engine.receive(data);
  };

  self.onunhandledrejection = ({ reason }) => engine?.crash(reason);
}
