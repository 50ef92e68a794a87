// What the browser's processes use, read from outside. It needs Linux's /proc.
import { existsSync, readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";

export const canMeasureMemory = existsSync("/proc/self/smaps_rollup");

function sum(pids, file, read) {
  let total = 0;
  for (const pid of pids) {
    try {
      total += read(readFileSync(`/proc/${pid}/${file}`, "utf8"));
    } catch {
      // It has exited, or this is not Linux.
    }
  }
  return total;
}

/** Proportional set size in MB: memory that the processes share counts once. */
export const memory = (pids) =>
  sum(pids, "smaps_rollup", (text) => text.match(/^Pss:\s+(\d+)/m)[1] * 1.024e-3);

/** CPU time in hundredths of a second. */
const ticks = (pids) =>
  sum(pids, "stat", (text) => {
    const fields = text.slice(text.lastIndexOf(")")).split(" ");
    return Number(fields[12]) + Number(fields[13]);
  });

/** Waits until the browser has used under a sixth of a core for `calm` ms, so one sample's wake spares the next. */
export async function settle(firefox, { calm = 70, limit = 5000 } = {}) {
  const pids = firefox.pids();
  for (const deadline = Date.now() + limit; Date.now() < deadline;) {
    const before = ticks(pids);
    await sleep(calm);
    if ((ticks(pids) - before) * 10 < calm / 6) return;
  }
}
