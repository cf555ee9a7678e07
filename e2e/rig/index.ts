// What a browser test imports. A file shares one browser; each test gets a new origin, and so a new worker.
import { afterAll, expect, test as base } from 'vitest';
import { launch } from './browser.js';
import { makeCertificate } from './certificate.js';
import { built, script, startServer } from './server.js';

export { setTimeout as sleep } from 'node:timers/promises';
export { expect };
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
  /** A site on HTTP/2. Only Chromium accepts its certificate. */
  // eslint-disable-next-line no-empty-pattern -- as above
  http2Server: ({}, use) => serverFixture({ tls: makeCertificate('127.0.0.1').tls })({}, use),
  // eslint-disable-next-line no-empty-pattern -- as above
  browser: async ({}, use) => {
    shared ??= await launch(engine);
    await use(shared);
    await shared.closeTabs();
  },
  /** A browser of the test's own with no debugger, under which workers stop and swap as they do for visitors. */
  // eslint-disable-next-line no-empty-pattern -- as above
  bareBrowser: async ({}, use) => {
    const browser = await launch(engine === 'chromium' ? 'chromium-bare' : engine);
    await use(browser);
    await browser.close();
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

export async function fireSync(tab, origin, tag) {
  const known = [];
  // Registrations are listed only when the domain is switched on.
  await devtools(tab, 'ServiceWorker.disable');
  tab.session.on('ServiceWorker.workerRegistrationUpdated', ({ registrations }) => known.push(...registrations));
  await devtools(tab, 'ServiceWorker.enable');
  const find = () => known.find(({ scopeURL }) => scopeURL === `${origin}/`);
  await expect.poll(find).toBeDefined();
  const { registrationId } = find();
  await devtools(tab, 'ServiceWorker.dispatchSyncEvent', { origin, registrationId, tag, lastChance: false });
}

/** Waits until the server has had this many requests for the path, and returns them. */
export async function arrived(server, path, count = 1) {
  await expect.poll(() => server.hits(path).length).toBeGreaterThanOrEqual(count);
  return server.hits(path);
}

/** The most requests that were open at the server as one of these arrived, itself included. */
export const mostAtOnce = (hits) => Math.max(...hits.map(({ alongside }) => alongside)) + 1;

export const ok = (body = 'ok') => ({ status: 200, body });
/** What a plain `fetch` gives for a network error. */
export const NETWORK_ERROR = expect.objectContaining({ error: 'TypeError' });
export const RESET = { reset: true };
export const HANG = { hang: true };
export const IMAGE = { type: 'image/svg+xml', body: '<svg xmlns="http://www.w3.org/2000/svg" width="1" height="1"/>' };

export const write = (method, body = '{}', headers) => ({
  method,
  body,
  headers: { 'content-type': 'application/json', ...headers },
});

export const statsOf = (tab) => tab.run(() => steady.stats());

export async function hardReload(tab) {
  if (engine !== 'chromium') return tab.leave(() => location.reload(true));
  await Promise.all([tab.leave(() => {}), devtools(tab, 'Page.reload', { ignoreCache: true })]);
}

/** Serves a new version of the worker, and waits until the browser has installed it. */
export async function deploy(server, tab) {
  server.on('/steadyfetch-sw.js', script(`${built('worker.js')}\n// ${Date.now()}`));
  await tab.run(async () => {
    window.takenOver = new Promise((done) => (navigator.serviceWorker.oncontrollerchange = () => done()));
    const registration = await navigator.serviceWorker.getRegistration();
    await registration.update();
    while (registration.installing) await app.sleep(20);
  });
}

export const takenOver = (tab) => tab.run(() => window.takenOver);

/** Also waits until what is being stored has been. */
export const cacheStatsOf = (tab) => tab.run(() => steady.cache.stats());

/** A step that answers 1, 2, 3 and so on. */
export function counter(step) {
  let count = 0;
  return () => ({ ...step, body: `${++count}` });
}

export const outboxOf = (tab) => tab.run(() => steady.outbox.list());
export const statesOf = async (tab) => (await outboxOf(tab)).map(({ state }) => state);
