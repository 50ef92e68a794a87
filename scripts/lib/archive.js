import { readdirSync, readFileSync, statSync } from "node:fs";
import { join, sep } from "node:path";
import { zipSync } from "fflate";

/** Every file under a folder, as `{ "relative/path": bytes }`. */
export function readTree(folder) {
  const paths = readdirSync(folder, { recursive: true }).filter((path) =>
    statSync(join(folder, path)).isFile(),
  );
  return Object.fromEntries(
    paths.map((path) => [path.replaceAll(sep, "/"), readFileSync(join(folder, path))]),
  );
}

/** A zip whose bytes depend on the files' names and contents alone. */
export function zip(files, { level = 9 } = {}) {
  const entries = Object.keys(files)
    .sort()
    .map((path) => [path, Buffer.from(files[path])]);
  // Zip stores local time, so a local date is the same in every time zone.
  return zipSync(Object.fromEntries(entries), { level, mtime: new Date(2020, 0, 1) });
}
