import { defineConfig } from 'vitest/config';

// Timeouts only end a hung test; no test passes or fails on speed.
const patience = { testTimeout: 120_000, hookTimeout: 120_000 };

export default defineConfig({
  test: {
    projects: [
      { test: { ...patience, name: 'main', include: ['test/**/*.test.js'], exclude: ['test/extended/**'] } },
      // These need programs that `.ci/run` installs.
      { test: { ...patience, name: 'extended', include: ['test/extended/**/*.test.js'] } },
    ],
  },
});
