/* global Cc, Ci, Services */
import { summarise } from "../statistics.js";
import { canMeasureMemory, memory as used, settle } from "../usage.js";

function collectGarbage() {
  Services.obs.notifyObservers(null, "child-mmu-request");
  const manager = Cc["@mozilla.org/memory-reporter-manager;1"].getService(Ci.nsIMemoryReporterManager);
  return new Promise((resolve) => manager.minimizeMemoryUsage(resolve));
}

/** The peak above idle, in a browser that has just started and so has no freed memory to hide it in. */
async function peak(arena, contender) {
  const { firefox } = arena;
  await contender.remove();
  if (!arena.settings.quick) await arena.restart();
  await settle(firefox, { calm: arena.settings.idle, limit: 20_000 });
  await firefox.larder.background.unload(); // with any worker that the deferred start-up began
  await firefox.larder.background.wake();
  await firefox.chrome(collectGarbage);
  await settle(firefox, { calm: 500 });
  const idle = used(firefox.pids());
  let highest = idle;
  const timer = setInterval(() => (highest = Math.max(highest, used(firefox.pids()))), 100);
  try {
    await contender.load();
    await contender.checkTable();
    await arena.waitForMaintenance(contender);
  } finally {
    clearInterval(timer);
  }
  await contender.close();
  return highest - idle;
}

export const memory = {
  title: "Memory above idle",
  unit: "MB",
  async measure(arena) {
    const results = {};
    for (const contender of canMeasureMemory ? arena.select("larder", "large") : []) {
      const peaks = [];
      while (peaks.length < arena.settings.fewest) peaks.push(await peak(arena, contender));
      results[contender.name] = summarise(peaks);
    }
    return results;
  },
  targets: [
    { figure: "large", below: 150 },
    { ratio: ["large", "larder"], atMost: 2 },
  ],
};
