// What a browser test imports. A file shares one browser; each test gets a new origin, and so a new worker.
import { afterAll, test as base } from 'vitest';
import { launch } from './browser.js';
import { startServer } from './server.js';

export { setTimeout as sleep } from 'node:timers/promises';
export { expect } from 'vitest';
export { built, json, page, script } from './server.js';

export const engine = process.env.STEADY_ENGINE;

let shared;
afterAll(() => shared?.close());

const serverFixture =
  (options) =>
  // eslint-disable-next-line no-empty-pattern -- Vitest reads a fixture's needs from this pattern.
  async ({}, use) => {
    const server = await startServer(options);
    await use(server);
    await server.down();
  };

export const test = base.extend({
  server: serverFixture(),
  /** A second site, which allows CORS. */
  other: serverFixture({ host: 'localhost', cors: true }),
  // eslint-disable-next-line no-empty-pattern -- as above
  browser: async ({}, use) => {
    shared ??= await launch(engine);
    await use(shared);
    await shared.closeTabs();
  },
  /** A first visit to the server's page. Nothing is registered yet. */
  tab: async ({ browser, server }, use) => use(await browser.open(`${server.origin}/`)),
});

/** A promise with its `open`, for a step's `until`. */
export function gate() {
  let open;
  const promise = new Promise((resolve) => (open = resolve));
  return Object.assign(promise, { open });
}

/** Sends one command of the Chrome DevTools Protocol. */
export async function devtools(tab, method, parameters) {
  tab.session ??= await tab.page.context().newCDPSession(tab.page);
  return tab.session.send(method, parameters);
}

export async function stopWorker(tab) {
  await devtools(tab, 'ServiceWorker.enable');
  await devtools(tab, 'ServiceWorker.stopAllWorkers');
}
