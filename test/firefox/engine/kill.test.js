import { expect, it } from "vitest";
import { killRepeatedly } from "../../crash/kill-loop.js";

it("loses no answered commit when Firefox is killed under write load", async () => {
  const kept = await killRepeatedly(3);
  expect(Math.min(...Object.values(kept))).toBeGreaterThanOrEqual(3);
});
