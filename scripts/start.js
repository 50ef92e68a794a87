// Opens Firefox with Larder loaded and the download log showing. Arguments are passed on to Firefox.
import { join, resolve } from "node:path";
import { root } from "./lib/paths.js";
import { runFirefox } from "./lib/run-firefox.js";

try {
  await runFirefox({
    profile: resolve(process.env.LARDER_PROFILE ?? join(root, ".profile")),
    page: "popup/index.html?view=page",
    args: process.argv.slice(2),
  });
} catch (error) {
  console.error(error.message);
  process.exit(1);
}
