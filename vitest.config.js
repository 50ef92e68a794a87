import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    globalSetup: "test/support/sqlite-shell-setup.js",
    projects: [
      {
        test: {
          name: "node",
          include: ["test/node/**/*.test.{js,ts,tsx}"],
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
