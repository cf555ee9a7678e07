// For tests of leaving, returning and worker lifetime. A debugger turns the back/forward cache off, keeps workers
// alive and makes a closing page linger, so here `browser` and `tab` have none. A file shares one browser.
import { afterAll } from 'vitest';
import { launch, type Browser } from './browser.js';
import { stopWorkers } from './devtools.js';
import { engine, test } from './index.js';

let shared: Browser | undefined;
afterAll(() => shared?.close());

export const bareTest = test.extend<{ browser: Browser }>({
  // eslint-disable-next-line no-empty-pattern -- Vitest reads a fixture's needs from this pattern.
  browser: async ({}, use) => {
    shared ??= await launch(engine === 'chromium' ? 'chromium-bare' : engine);
    await use(shared);
    await shared.closeTabs();
  },
});

/** Stops every worker, on a visit of the debugger that ends at once. Only in Chromium. */
export const stopWorker = ({ profile }: Browser): Promise<unknown> => stopWorkers(profile);
