// Builds dist/extension/ (the loadable add-on) and dist/client/ (the library).
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "vite";

const root = join(import.meta.dirname, "..");
const src = join(root, "src");
const extension = join(root, "dist/extension");

const run = (options) =>
  build({
    configFile: false,
    logLevel: "warn",
    root: src,
    publicDir: false,
    build: { target: "firefox140", outDir: extension, emptyOutDir: false, ...options },
  });

const script = (entry, file) =>
  existsSync(join(src, entry)) &&
  run({ lib: { entry: join(src, entry), formats: ["iife"], name: "larder", fileName: () => file } });

/** Each part of the extension keeps its strings in a file of its own; Firefox wants one per locale. */
function mergeLocales() {
  for (const locale of readdirSync(join(src, "_locales"))) {
    const folder = join(src, "_locales", locale);
    const parts = readdirSync(folder).sort();
    const messages = Object.assign({}, ...parts.map((part) => JSON.parse(readFileSync(join(folder, part)))));
    mkdirSync(join(extension, "_locales", locale), { recursive: true });
    writeFileSync(join(extension, "_locales", locale, "messages.json"), JSON.stringify(messages, null, 2));
  }
}

rmSync(join(root, "dist"), { recursive: true, force: true });
await run({
  modulePreload: false,
  rolldownOptions: { input: ["popup", "manager"].map((page) => join(src, page, "index.html")) },
});
await script("background/index.ts", "background.js");
await script("background/engine/worker.ts", "engine.js");
await script("content/index.ts", "content.js");
if (existsSync(join(src, "client/index.ts")))
  await run({
    outDir: join(root, "dist/client"),
    lib: { entry: join(src, "client/index.ts"), formats: ["es"], fileName: () => "index.js" },
  });
mergeLocales();
cpSync(join(root, "manifest.json"), join(extension, "manifest.json"));
cpSync(join(src, "icons"), join(extension, "icons"), { recursive: true });
// Add-on review accepts only unmodified releases of libraries, so sql.js is copied, not bundled.
for (const file of ["sql-wasm-browser.js", "sql-wasm-browser.wasm"])
  cpSync(join(root, "node_modules/sql.js/dist", file), join(extension, "vendor", file));
