// One small extension that embeds Larder, as four kinds of author would build it.
import { cpSync, mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { root } from "../../scripts/lib/paths.js";
import { run } from "./project-copy.js";

const CSP = "script-src 'self' 'wasm-unsafe-eval'";

const manifest = (id, version) => ({
  name: "Embedder",
  version: "1.0",
  browser_specific_settings: {
    gecko: { id, strict_min_version: "140.0", data_collection_permissions: { required: ["none"] } },
  },
  permissions: ["storage", "unlimitedStorage", "alarms"],
  content_security_policy: version === 2 ? CSP : { extension_pages: CSP },
});

const manifestFile = (id, version) =>
  JSON.stringify({
    ...manifest(id, version),
    manifest_version: version,
    background: { scripts: ["background.js"], type: "module" },
  });

const FUNCTIONS = "export const shout = (text) => text.toUpperCase();";

/** The test calls `ask()` in the background page and in page.html. */
const ASK = `globalThis.ask = (sql, engine) => connect({ embedded: true })
  .openDatabase("notes", { engine })
  .then((db) => db.query(sql))
  .then(({ rows }) => rows, (error) => error instanceof StorageError && error.message);`;
const SERVE = `serve({ functions: "functions.js" }); ${ASK}`;
const PAGE =
  '<!doctype html><meta charset="utf-8"><title>Page</title><script type="module" src="./page.js"></script>';
const IMPORTS = 'import { connect } from "larder"; import { serve, StorageError } from "larder/embedded";';
const PAGE_SCRIPT = `import { connect, StorageError } from "larder"; ${ASK}`;

function write(folder, files) {
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), text);
  }
}

const copied = (version) => (project) => {
  const folder = join(project, `v${version}`);
  write(folder, {
    "manifest.json": manifestFile(`v${version}@test`, version),
    "background.js": `import { connect, serve, StorageError } from "./lib/sql/index.js"; ${SERVE}`,
    "functions.js": FUNCTIONS,
    "page.html": PAGE,
    "page.js": `import { connect, StorageError } from "./lib/sql/client.js"; ${ASK}`,
  });
  cpSync(join(project, "node_modules/larder/dist/embedded"), join(folder, "lib/sql"), { recursive: true });
  return folder;
};

/** The bundler is this project's own locked copy, so that nothing is fetched. */
async function build(project, bundler, args, files) {
  const folder = join(project, bundler);
  write(folder, { "package.json": '{ "name": "embedder", "version": "1.0.0", "type": "module" }', ...files });
  symlinkSync(join(root, "node_modules", bundler), join(project, "node_modules", bundler));
  await run(folder, [join(root, "node_modules/.bin", bundler), "build", ...args]);
  return folder;
}

async function withVite(project) {
  const folder = await build(project, "vite", [], {
    "vite.config.js": `import { larder } from "larder/vite";
      export default {
        plugins: [larder({ sqliteWasm: true })],
        build: { rolldownOptions: { input: ["background.js", "page.html"], output: { entryFileNames: "[name].js" } } },
      };`,
    "public/manifest.json": manifestFile("vite@test", 3),
    "public/functions.js": FUNCTIONS,
    "background.js": `${IMPORTS} ${SERVE}`,
    "page.html": PAGE,
    "page.js": PAGE_SCRIPT,
  });
  return join(folder, "dist");
}

async function withWxt(project) {
  const folder = await build(project, "wxt", ["--browser", "firefox"], {
    "wxt.config.js": `import { larder } from "larder/vite";
      export default { vite: () => ({ plugins: [larder()] }), manifest: ${JSON.stringify(manifest("wxt@test", 3))} };`,
    "public/functions.js": FUNCTIONS,
    "entrypoints/background.js": `${IMPORTS} export default defineBackground(() => { ${SERVE} });`,
    "entrypoints/page/index.html": PAGE,
    "entrypoints/page/page.js": PAGE_SCRIPT,
  });
  return join(folder, ".output/firefox-mv2");
}

/** Each takes a folder in which the package is installed, and gives that of the built extension. */
export const EMBEDDERS = {
  "a copied folder, Manifest V2": copied(2),
  "a copied folder, Manifest V3": copied(3),
  Vite: withVite,
  WXT: withWxt,
};
