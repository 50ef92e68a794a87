// Builds dist/extension/ (the loadable add-on) and dist/client/ (the library).
// --no-types leaves out the declaration files, which take most of the time.
import { rmSync } from "node:fs";
import { join } from "node:path";
import { buildClient, buildTypes } from "./lib/build-client.js";
import { buildExtension } from "./lib/build-extension.js";
import { root } from "./lib/paths.js";

process.env.NODE_ENV = "production"; // the same output under a test runner
rmSync(join(root, "dist"), { recursive: true, force: true });
await Promise.all([buildExtension(), buildClient()]);
if (!process.argv.includes("--no-types")) await buildTypes();
