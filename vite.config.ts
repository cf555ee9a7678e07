import { defineConfig } from 'vitest/config';
import { chosenEngines } from './scripts/browsers.js';

export default defineConfig({
  test: {
    // Browser tests watch real time, so they get the machine to themselves.
    fileParallelism: false,
    projects: [
      { test: { name: 'unit', include: ['{src,sw,demo}/**/*.test.ts'], testTimeout: 60_000 } },
      { test: { name: 'node', include: ['e2e/node/**/*.test.js'], testTimeout: 120_000, hookTimeout: 300_000 } },
      ...chosenEngines().map((engine: string) => ({
        test: {
          name: engine,
          env: { STEADY_ENGINE: engine },
          include: [
            'e2e/*.test.js',
            `e2e/${engine}/**/*.test.js`,
            ...(process.env.STEADY_LONG ? ['e2e/long/*.test.js'] : []),
          ],
          testTimeout: 60_000,
          hookTimeout: 300_000,
          expect: { poll: { timeout: 10_000, interval: 20 } },
        },
      })),
    ],
  },
});
