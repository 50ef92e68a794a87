import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { ensureFirefox } from "../../../scripts/lib/programs.js";

export default function setup() {
  ensureFirefox();
  if (process.env.LARDER_SKIP_BUILD) return;
  execFileSync(process.execPath, [join(import.meta.dirname, "../../../scripts/build.js")], {
    stdio: "inherit",
    env: { ...process.env, NODE_ENV: "production" }, // vitest sets "test", which Vite would build in
  });
}
