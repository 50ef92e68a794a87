// Opens Firefox with Larder and the Notes example, or with --embedded the example alone, with Larder inside it.
// Other arguments are passed on to Firefox.
import { join, resolve } from "node:path";
import { assembleExample } from "./lib/assemble-example.js";
import { root } from "./lib/paths.js";
import { runFirefox } from "./lib/run-firefox.js";

const args = process.argv.slice(2);
const embedded = args.includes("--embedded");
const name = embedded ? "notes-embedded" : "notes";

try {
  const example = assembleExample(join(root, "artifacts", name), { embedded });
  await runFirefox({
    profile: resolve(process.env.LARDER_PROFILE ?? join(root, `artifacts/${name}-profile`)),
    ...(embedded ? { first: example } : { also: example }),
    page: "notes.html",
    args: args.filter((arg) => arg !== "--embedded"),
  });
} catch (error) {
  console.error(error.message);
  process.exit(1);
}
