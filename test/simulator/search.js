// Runs seeds, in a process of its own, and reports each to its parent.
import { pathToFileURL } from "node:url";
import fc from "fast-check";
import { plans } from "./plan.js";
import { simulate } from "./world.js";

const SHRINKING_MS = 15_000;

const { paths, first, count, stride, shrink } = JSON.parse(process.argv[2]);
const parts = {
  client: await import(pathToFileURL(paths.client)),
  larder: await import(pathToFileURL(paths.larder)),
};

/** The smallest plan that breaks the same promise, and what happens in it. */
async function explain(seed, promise) {
  const holds = async (plan) => (await simulate(parts, plan))?.promise !== promise;
  const options = { seed, numRuns: 1, skipAllAfterTimeLimit: SHRINKING_MS };
  const [plan] = (await fc.check(fc.asyncProperty(plans, holds), options)).counterexample;
  const trace = [];
  const { message } = await simulate(parts, plan, (line) => trace.push(line));
  return [`The smallest plan found: ${JSON.stringify(plan)}`, ...trace.slice(-150), message].join("\n");
}

for (let offset = 0; offset < count; offset += stride) {
  const seed = first + offset;
  const broken = await simulate(parts, fc.sample(plans, { seed, numRuns: 1 })[0]);
  const explanation = broken && shrink ? await explain(seed, broken.promise) : undefined;
  const result = { seed, promise: broken?.promise, message: broken?.message, explanation };
  await new Promise((resolve) => process.send(result, resolve));
}
process.disconnect();
