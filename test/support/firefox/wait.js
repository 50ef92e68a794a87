import { setTimeout as sleep } from "node:timers/promises";

/** Calls `check` until it gives something truthy, and returns that. */
export async function until(check, { timeout = 60_000, what = String(check) } = {}) {
  const deadline = Date.now() + timeout;
  for (let pause = 10; ; pause = Math.min(pause * 2, 200)) {
    const value = await check();
    if (value) return value;
    if (Date.now() > deadline) throw new Error(`Waited ${timeout} ms in vain for ${what}`);
    await sleep(pause);
  }
}
