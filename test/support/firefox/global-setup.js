import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { root } from "../../../scripts/lib/paths.js";
import { ensureFirefox } from "../../../scripts/lib/programs.js";

export default function setup() {
  ensureFirefox();
  if (process.env.LARDER_SKIP_BUILD) return;
  execFileSync(process.execPath, [join(root, "scripts/build.js"), "--no-types"], { stdio: "inherit" });
  // Each project calls this, and one build serves them all.
  process.env.LARDER_SKIP_BUILD = "1";
}
