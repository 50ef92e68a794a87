import { cpSync, rmSync } from "node:fs";
import { join } from "node:path";
import { client, root } from "./paths.js";

/** Makes `folder` a loadable copy of the Notes example, with the built client in it. */
export function assembleExample(folder) {
  rmSync(folder, { recursive: true, force: true });
  cpSync(join(root, "examples/notes"), folder, { recursive: true });
  cpSync(join(client, "index.js"), join(folder, "larder.js"));
  return folder;
}
