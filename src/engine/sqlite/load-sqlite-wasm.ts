import { Sqlite, type InitSqliteWasm } from "./sqlite";

/** Fetches the second build from `vendor/`, beside the worker's own script. */
export async function loadSqliteWasm(): Promise<Sqlite> {
  const [loader, module] = await Promise.all([
    // @ts-expect-error The build copies this file there, and does not bundle it.
    import("./vendor/sqlite3.mjs"),
    WebAssembly.compileStreaming(fetch(new URL("vendor/sqlite3.wasm", location.href))),
  ]);
  // Its one export has a name that a bundler chose.
  const [init] = Object.values<InitSqliteWasm>(loader);
  return Sqlite.loadSqliteWasm(init, module);
}
