import { defineConfig } from 'vitest/config';

// Timeouts only end a hung test; no test passes or fails on speed.
const patience = { testTimeout: 120_000, hookTimeout: 120_000 };

export default defineConfig({
  test: {
    globalSetup: ['test/support/global-setup.js'],
    // Most tests wait on other processes, so even a small machine runs a few files at once.
    maxWorkers: 3,
    projects: [
      { test: { ...patience, name: 'main', include: ['test/**/*.test.js'], exclude: ['test/extended/**'] } },
      // These need programs that `.ci/run` installs.
      { test: { ...patience, name: 'extended', include: ['test/extended/**/*.test.js'] } },
    ],
  },
});
