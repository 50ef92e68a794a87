import type { EngineWorker } from "./service/worker-handle";

/**
 * Starts workers, all from one compilation of the wasm module. The page is nearly always loaded because somebody
 * wants a database, so the first is started at once, while settings are still being read.
 */
export function workerFactory(): () => EngineWorker {
  const module = WebAssembly.compileStreaming(fetch("vendor/sql-wasm-browser.wasm"));
  const start = (): Worker => {
    const worker = new Worker("engine.js");
    module.then(
      (compiled) => worker.postMessage(compiled),
      (error) => worker.postMessage(new Error(`SQLite could not be compiled: ${error}`)),
    );
    return worker;
  };
  let spare: Worker | undefined = start();
  return () => {
    const worker = spare ?? start();
    spare = undefined;
    return worker as unknown as EngineWorker;
  };
}
