// Add-on review accepts only unmodified releases of libraries, so both builds of SQLite are copied, not bundled.
import { cpSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { root } from "./paths.js";

const sqlJs = join(root, "node_modules/sql.js/dist");
const sqliteWasm = join(root, "node_modules/@sqlite.org/sqlite-wasm/dist");
const loader = readdirSync(sqliteWasm).find((file) => file.startsWith("sqlite3-bundler-friendly"));

/** The source of each file in `vendor/`. */
export const VENDOR = {
  "sql-wasm-browser.js": join(sqlJs, "sql-wasm-browser.js"),
  "sql-wasm-browser.wasm": join(sqlJs, "sql-wasm-browser.wasm"),
  "sqlite3.mjs": join(sqliteWasm, loader),
  "sqlite3.wasm": join(sqliteWasm, "sqlite3.wasm"),
};

/** Options for bundling a worker, which imports from the `vendor/` that will be beside it. */
export const KEEP_VENDOR_OUT = { external: /^\.\/vendor\//, makeAbsoluteExternalsRelative: false };

export function copyVendor(folder) {
  for (const [file, source] of Object.entries(VENDOR)) cpSync(source, join(folder, "vendor", file));
}
