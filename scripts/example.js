// Opens Firefox with Larder and the Notes example. Arguments are passed on to Firefox.
import { join, resolve } from "node:path";
import { assembleExample } from "./lib/assemble-example.js";
import { root } from "./lib/paths.js";
import { runFirefox } from "./lib/run-firefox.js";

try {
  await runFirefox({
    profile: resolve(process.env.LARDER_PROFILE ?? join(root, "artifacts/notes-profile")),
    also: assembleExample(join(root, "artifacts/notes")),
    page: "notes.html",
    args: process.argv.slice(2),
  });
} catch (error) {
  console.error(error.message);
  process.exit(1);
}
