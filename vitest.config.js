import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";
import { BaseSequencer } from "vitest/node";

/** Vitest guesses a file's time from its size at first, and would leave these short, slow files to the end. */
class SlowFirst extends BaseSequencer {
  async sort(files) {
    const isSlow = ({ moduleId }) => /(crash-model|simulator)\.test\.js$/.test(moduleId);
    return (await super.sort(files)).sort((a, b) => isSlow(b) - isSlow(a));
  }
}

export default defineConfig({
  test: {
    globalSetup: "test/support/sqlite-shell-setup.js",
    sequence: { sequencer: SlowFirst },
    tags: [{ name: "heavy", description: "Takes many seconds, so `npm run test:quick` leaves it out." }],
    projects: [
      {
        test: {
          name: "node",
          include: ["test/node/**/*.test.{js,ts,tsx}"],
          maxWorkers: availableParallelism(), // the default leaves one core idle
          testTimeout: 120_000,
          hookTimeout: 120_000,
        },
      },
      {
        test: {
          name: "firefox",
          include: ["test/firefox/**/*.test.{js,ts}"],
          globalSetup: "test/support/firefox/global-setup.js",
          fileParallelism: false,
          sequence: { groupOrder: 1 },
          testTimeout: 240_000,
          hookTimeout: 240_000,
          expect: { poll: { timeout: 60_000, interval: 100 } },
        },
      },
    ],
  },
});
