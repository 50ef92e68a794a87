import { readFileSync } from "node:fs";
import { join } from "node:path";
import { readTree } from "../../../scripts/lib/archive.js";
import { client, embedded as embeddedFolder } from "../../../scripts/lib/paths.js";
import { Addon } from "./addon.js";
import { Realm } from "./realm.js";

const FIRST_ARGUMENT = "await globalThis.guest";

const EMBEDDED_PERMISSIONS = ["storage", "unlimitedStorage", "alarms"];

/** dist/embedded in the folder `larder/`, a script that serves, and a `connect()` that is embedded by default. */
function embeddedFiles({ functions }) {
  const folder = Object.entries(readTree(embeddedFolder)).map(([path, bytes]) => [`larder/${path}`, bytes]);
  return {
    ...Object.fromEntries(folder),
    "serve.js": `import { serve } from "./larder/index.js"; serve(${JSON.stringify({ functions })});`,
    "client/larder.js": readFileSync(join(client, "index.js")),
    "larder.js": `import * as client from "./client/larder.js";
      export * from "./client/larder.js";
      export const connect = (options) => client.connect({ embedded: true, ...options });`,
  };
}

/**
 * The files of a generated extension that holds a copy of the client, as an author's would. With `embedded`, which
 * is true or `{ functions, eventPage }`, it serves its own databases.
 */
export function guestFiles({ id, name = id, permissions = [], manifest = {}, files = {}, embedded }) {
  return {
    // Version 2 for its persistent background page: `state` must outlast a shortened idle timeout.
    "manifest.json": JSON.stringify({
      manifest_version: 2,
      name,
      version: "1.0",
      browser_specific_settings: { gecko: { id } },
      permissions: embedded ? [...new Set([...EMBEDDED_PERMISSIONS, ...permissions])] : permissions,
      background: embedded
        ? { scripts: ["serve.js", "guest.js"], type: "module", persistent: !embedded.eventPage }
        : { scripts: ["guest.js"] },
      content_scripts: [{ matches: ["http://127.0.0.1/*"], js: ["guest.js"], run_at: "document_start" }],
      web_accessible_resources: ["*.js"],
      ...manifest,
    }),
    "larder.js": readFileSync(join(client, "index.js")),
    "guest.js": `globalThis.guest = import(browser.runtime.getURL("larder.js")).then((client) => ({
      ...client,
      state: {},
      load: (path) => import(browser.runtime.getURL(path)),
    })); undefined;`,
    "page.html": '<!doctype html><meta charset="utf-8"><title>Guest</title><script src="guest.js"></script>',
    ...(embedded && embeddedFiles(embedded)),
    ...files,
  };
}

/**
 * Another extension. Functions run in it get `{ ...the client's exports, state, load }` first: `state` lasts
 * as long as that page or script, and `load(path)` imports one of the guest's files.
 */
export class Guest extends Addon {
  #firefox;

  constructor(firefox, id) {
    super(firefox, id, FIRST_ARGUMENT);
    this.#firefox = firefox;
  }

  /** Runs a function in the background script. */
  run(fn, ...args) {
    return this.background.run(fn, ...args);
  }

  openPage(path = "page.html") {
    return super.openPage(path);
  }

  /** Opens a loopback page, and gives the guest's content script in it; `.page` is the page itself. */
  async openContentScript(url) {
    const page = await this.#firefox.openTab(url);
    const target = { contextId: page.contextId, contentScriptOf: this.id };
    const script = new Realm(this.#firefox, () => target, FIRST_ARGUMENT);
    return Object.assign(script, { page, close: () => page.close() });
  }
}
