/* global larder */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { client } from "../../../scripts/lib/paths.js";
import { launch, serve, until } from "../../support/firefox/index.js";

// The extension reports each run to a server, so that the test can listen without waking its page.
function background({ createTimers }, url) {
  const report = (event) => fetch(url, { method: "POST", mode: "no-cors", body: event });
  const timers = createTimers({ onError: (error, name) => report(`${name} failed: ${error.message}`) });
  for (const name of ["launch", "shot", "tick", "marker"]) timers.define(name, () => report(name));
  timers.define("bad", () => Promise.reject(new Error("on purpose")));
  timers.define("slow", async () => {
    await report("slow start");
    await new Promise((resolve) => setTimeout(resolve, 4000));
    await report("slow end");
  });
  timers.afterLaunch("launch", 300);
  globalThis.larder = { timers };
}

let firefox, server, addon;
const events = [];
const count = (event) => events.filter((each) => each === event).length;
const heard = (event, times = 1) => until(() => count(event) >= times, { what: `${event}, ${times} times` });
const call = (method, ...args) =>
  addon.background.run((method, args) => larder.timers[method](...args), method, args);
/** Waits until any run that is due now has been reported. */
async function settle() {
  const markers = count("marker");
  await call("once", "marker", 700);
  await heard("marker", markers + 1);
}

const files = (version) => ({
  "manifest.json": JSON.stringify({
    manifest_version: 3,
    name: "Timers",
    version,
    browser_specific_settings: { gecko: { id: "timers@test" } },
    permissions: ["alarms", "storage"],
    content_security_policy: { extension_pages: "script-src 'self'" },
    background: { scripts: ["background.js"], type: "module" },
  }),
  "larder.js": readFileSync(join(client, "index.js")),
  "background.js": `import * as client from "./larder.js"; (${background})(client, "${server.url("/report")}");`,
});

beforeAll(async () => {
  server = await serve({
    "/report": async (request, response) => {
      events.push(Buffer.concat(await request.toArray()).toString());
      response.end();
    },
  });
  firefox = await launch({ larder: false, prefs: { "extensions.background.idle.timeout": 2000 } });
  addon = await firefox.install(files("1"));
});
afterAll(async () => {
  await firefox?.close();
  await server?.close();
});

test("a timer wakes the unloaded page, and waking is not a launch", async () => {
  await heard("launch");
  await call("once", "shot", 3000);
  await addon.background.unload();
  await heard("shot");
  await settle();
  expect([count("launch"), count("shot")]).toEqual([1, 1]);
});

test("a task that outlasts its interval and the idle timeout finishes, and never overlaps; failures stop nothing", async () => {
  await call("repeat", "slow", 100);
  await call("repeat", "bad", 3000);
  await heard("slow start", 2);
  await call("cancel", "slow");
  await heard("bad failed: on purpose", 2);
  await call("cancel", "bad");
  await until(() => count("slow end") === count("slow start"));
  await addon.background.waitForUnload();
  expect(events.filter((event) => event.startsWith("slow")).join()).toMatch(/^(slow start,slow end,?){2,}$/);
});

test("after a restart, a missed run happens once, and the launch task runs again", async () => {
  const hour = 3_600_000;
  await call("repeat", "tick", hour);
  await call("once", "shot", hour);
  // As if Firefox had been closed for ten hours.
  await addon.background.run(async (hour) => {
    const saved = await browser.storage.local.get("larder:timers");
    for (const [, schedule] of saved["larder:timers"].timers) schedule.due -= 10 * hour;
    await browser.storage.local.set(saved);
  }, hour);
  await firefox.quit();
  events.length = 0;
  await firefox.start();
  await Promise.all([heard("launch"), heard("tick"), heard("shot")]);
  await settle();
  expect(events.toSorted()).toEqual(["launch", "marker", "shot", "tick"]);
  expect(await call("nextRun", "tick")).toBeGreaterThan(Date.now() + hour / 2);
});

test.each([
  ["enabling", async () => (await addon.disable(), addon.enable())],
  ["updating", () => firefox.install(files("2"))],
])("%s is a launch, and restores the alarms", async (_, act) => {
  const due = await call("nextRun", "tick");
  events.length = 0;
  await act();
  await heard("launch");
  await settle();
  expect(count("launch")).toBe(1);
  expect(await addon.background.run(() => browser.alarms.get("larder:timers:tick"))).toMatchObject({
    scheduledTime: due,
  });
});
