// Installs the locked dependencies unless they are there. It runs first, so it may import none of them.
import { spawnSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";

const root = join(import.meta.dirname, "..");
const read = (path) => existsSync(join(root, path)) && JSON.parse(readFileSync(join(root, path), "utf8"));

const installed = Object.entries(read("package-lock.json").packages).every(
  ([path, { version, optional }]) => !path || optional || read(`${path}/package.json`).version === version,
);

if (!installed) {
  console.error("Installing dependencies…");
  // The flags also undo what an outer npm command, such as `npm pack --dry-run`, leaves in the environment.
  const flags = "--include=dev --dry-run=false --global=false --ignore-scripts --no-audit --no-fund";
  const { status } = spawnSync(`npm ci ${flags} --loglevel=error`, {
    cwd: root,
    shell: true,
    stdio: [0, 2, 2],
  });
  process.exit(status ?? 1);
}
