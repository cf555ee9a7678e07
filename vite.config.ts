import { defineConfig, type TestProjectInlineConfiguration } from 'vitest/config';
import { allEngines, chosenEngines } from './scripts/browsers.js';
import { slowFiles } from './scripts/slow-tests.js';

const engines: string[] = chosenEngines();

const SLOW = { name: 'slow', description: 'Waits for seconds, or builds or installs something. See the README.' };

// The tag filter alone would still load these files, and some of them build an app as they load.
const exclude = ['**/node_modules', ...(process.env.STEADY_QUICK ? slowFiles() : [])];

const FRAMEWORKS = 'e2e/setups/frameworks';
const JOURNEYS = 'e2e/setups/journeys';
/** They build, install and wait for processes, and do not watch real time. */
const PATIENT = ['e2e/setups/install.chromium.test.js', 'e2e/setups/interrupted/interrupted.test.js'];

// A file's suffix says where it runs. One with none runs in every engine.
const SUFFIXES = [...allEngines, 'node', 'long', 'model'];
const filesFor = (suffix: string): string[] => [`e2e/**/*.${suffix}.test.js`];
const filesNotFor = (engine: string): string[] => SUFFIXES.filter((suffix) => suffix !== engine).flatMap(filesFor);

type Settings = TestProjectInlineConfiguration['test'];

const project = (settings: Settings): TestProjectInlineConfiguration => ({
  test: { tags: [SLOW], exclude, testTimeout: 60_000, hookTimeout: 300_000, ...settings },
});

const inBrowser = (engine: string, settings: Settings): TestProjectInlineConfiguration =>
  project({
    expect: { poll: { timeout: 10_000, interval: 20 } },
    ...settings,
    env: { STEADY_ENGINE: engine, ...settings?.env },
  });

/** What only waits, or only computes, shares its minutes, after all else. */
const LAST_TOGETHER: Settings = { fileParallelism: true, maxWorkers: 4, sequence: { groupOrder: 2 } };
/** Browser tests mostly wait, and one file at a time they would take the full run past its hour. */
const SIDE_BY_SIDE: Settings = { fileParallelism: true, maxWorkers: 3, sequence: { groupOrder: 1 } };

const longProjects = [
  // The core's tests once more, under the worker that has no feature. Its slow ones would double the time.
  inBrowser('chromium', {
    name: 'core',
    include: ['e2e/core/**/*.test.js'],
    exclude: [...exclude, ...slowFiles(), ...filesNotFor('chromium')],
    tags: [{ ...SLOW, skip: true }],
    env: { STEADY_WORKER: 'core-worker.js' },
    ...SIDE_BY_SIDE,
  }),
  inBrowser('chromium', {
    name: 'frameworks',
    include: [`${FRAMEWORKS}/*.test.js`],
    testTimeout: 300_000,
    hookTimeout: 600_000,
    ...LAST_TOGETHER,
  }),
  inBrowser('chromium', {
    name: 'journeys',
    include: [`${JOURNEYS}/*.test.js`],
    testTimeout: 300_000,
    hookTimeout: 600_000,
    ...LAST_TOGETHER,
  }),
  ...engines.map((engine) =>
    inBrowser(engine, {
      name: `${engine}-long`,
      include: [...filesFor('long'), ...PATIENT],
      exclude: [...exclude, ...allEngines.filter((other) => other !== engine).flatMap(filesFor)],
      ...LAST_TOGETHER,
    }),
  ),
  project({ name: 'model', include: filesFor('model'), testTimeout: 1_200_000, ...LAST_TOGETHER }),
];

export default defineConfig({
  test: {
    // Browser tests watch real time, so by default they get the machine to themselves.
    fileParallelism: false,
    projects: [
      project({ name: 'unit', include: ['{src,sw,demo}/**/*.test.ts'] }),
      project({ name: 'node', include: filesFor('node'), testTimeout: 120_000 }),
      ...engines.map((engine) =>
        inBrowser(engine, {
          name: engine,
          include: ['e2e/**/*.test.js'],
          exclude: [...exclude, `${FRAMEWORKS}/**`, `${JOURNEYS}/**`, ...PATIENT, ...filesNotFor(engine)],
          ...((engine !== 'chromium' || !!process.env.STEADY_LONG) && SIDE_BY_SIDE),
        }),
      ),
      ...(process.env.STEADY_LONG ? longProjects : []),
    ],
  },
});
