// What a browser test imports. A file shares one browser; each test gets a new origin, and so a new worker.
import { afterAll, expect, test as base } from 'vitest';
import type { CDPSession } from 'playwright-core';
import type { Steady } from '../../src/index.js';
import type { Answer } from './agent.js';
import { launch, type Browser, type OpenTab } from './browser.js';
import { makeCertificate } from './certificate.js';
import type { Engine } from './launch.js';
import { built, script, startServer, type Hit, type Server, type ServerOptions, type Step } from './server.js';
import type { Tab } from './tab.js';

export { setTimeout as sleep } from 'node:timers/promises';
export { expect };
export { built, json, page, script } from './server.js';

export const engine = process.env.STEADY_ENGINE as Engine;

let shared: Browser | undefined;
afterAll(() => shared?.close());

interface Fixtures {
  server: Server;
  /** A second site, which allows CORS. */
  other: Server;
  /** A site on HTTP/2. Only Chromium accepts its certificate. */
  http2Server: Server;
  browser: Browser;
  /** A browser of the test's own with no debugger, under which workers stop and swap as they do for visitors. */
  bareBrowser: Browser;
  /** A first visit to the server's page. Nothing is registered yet. */
  tab: OpenTab;
}

async function withServer(use: (server: Server) => Promise<void>, options?: ServerOptions): Promise<void> {
  const server = await startServer(options);
  await use(server);
  await server.down();
}

/* eslint-disable no-empty-pattern -- Vitest reads a fixture's needs from its first parameter's pattern. */
export const test = base.extend<Fixtures>({
  server: ({}, use) => withServer(use),
  other: ({}, use) => withServer(use, { host: 'localhost', cors: true }),
  http2Server: ({}, use) => withServer(use, { tls: makeCertificate('127.0.0.1').tls }),
  browser: async ({}, use) => {
    shared ??= await launch(engine);
    await use(shared);
    await shared.closeTabs();
  },
  bareBrowser: async ({}, use) => {
    const browser = await launch(engine === 'chromium' ? 'chromium-bare' : engine);
    await use(browser);
    await browser.close();
  },
  tab: async ({ browser, server }, use) => use(await browser.open(`${server.origin}/`)),
});
/* eslint-enable no-empty-pattern */

/** A promise with its `open`, for a step's `until`. */
export function gate<Value = void>(): Promise<Value> & { open(value: Value): void } {
  let open!: (value: Value) => void;
  const promise = new Promise<Value>((resolve) => (open = resolve));
  return Object.assign(promise, { open });
}

async function sessionOf(tab: Tab): Promise<CDPSession> {
  if (!tab.page) throw new Error('Only a tab of the `browser` fixture in Chromium speaks the DevTools Protocol.');
  return (tab.session ??= await tab.page.context().newCDPSession(tab.page));
}

/** Sends one command of the Chrome DevTools Protocol. */
export async function devtools(tab: Tab, ...command: Parameters<CDPSession['send']>): Promise<unknown> {
  return (await sessionOf(tab)).send(...command);
}

export async function stopWorker(tab: Tab): Promise<void> {
  await devtools(tab, 'ServiceWorker.enable');
  await devtools(tab, 'ServiceWorker.stopAllWorkers');
}

export async function fireSync(tab: Tab, origin: string, tag: string): Promise<void> {
  const session = await sessionOf(tab);
  let registrationId = '';
  // Registrations are listed only when the domain is switched on.
  await session.send('ServiceWorker.disable');
  session.on('ServiceWorker.workerRegistrationUpdated', ({ registrations }) => {
    registrationId ||= registrations.find(({ scopeURL }) => scopeURL === `${origin}/`)?.registrationId ?? '';
  });
  await session.send('ServiceWorker.enable');
  await expect.poll(() => registrationId).not.toBe('');
  await session.send('ServiceWorker.dispatchSyncEvent', { origin, registrationId, tag, lastChance: false });
}

/** Waits until the server has had this many requests for the path, and returns them. */
export async function arrived(server: Server, path: string | RegExp, count = 1): Promise<Hit[]> {
  await expect.poll(() => server.hits(path).length).toBeGreaterThanOrEqual(count);
  return server.hits(path);
}

/** The most requests that were open at the server as one of these arrived, itself included. */
export const mostAtOnce = (hits: Hit[]): number => Math.max(...hits.map(({ alongside }) => alongside)) + 1;

export const ok = (body = 'ok'): Answer => ({ status: 200, body });
/** What a plain `fetch` gives for a network error. */
export const NETWORK_ERROR: unknown = expect.objectContaining({ error: 'TypeError' });
export const RESET: Step = { reset: true };
export const HANG: Step = { hang: true };
export const IMAGE: Step = {
  type: 'image/svg+xml',
  body: '<svg xmlns="http://www.w3.org/2000/svg" width="1" height="1"/>',
};

export const write = (method: string, body = '{}', headers?: Record<string, string>): RequestInit => ({
  method,
  body,
  headers: { 'content-type': 'application/json', ...headers },
});

export const statsOf = (tab: Tab): ReturnType<Steady['stats']> => tab.run(() => steady.stats());

export async function hardReload(tab: Tab): Promise<void> {
  if (engine !== 'chromium') return tab.leave(() => (location as { reload(bypassCache: boolean): void }).reload(true));
  await Promise.all([tab.leave(() => {}), devtools(tab, 'Page.reload', { ignoreCache: true })]);
}

/** Serves a new version of the worker, and waits until the browser has installed it. */
export async function deploy(server: Server, tab: Tab): Promise<void> {
  server.on('/steadyfetch-sw.js', script(`${built('worker.js')}\n// ${Date.now()}`));
  await tab.run(async () => {
    window.takenOver = new Promise((done) => (navigator.serviceWorker.oncontrollerchange = () => done()));
    const registration = await navigator.serviceWorker.getRegistration();
    if (!registration) throw new Error('No worker is registered.');
    await registration.update();
    while (registration.installing) await app.sleep(20);
  });
}

export const takenOver = (tab: Tab): Promise<void> => tab.run(() => window.takenOver);

/** Also waits until what is being stored has been. */
export const cacheStatsOf = (tab: Tab): ReturnType<Steady['cache']['stats']> => tab.run(() => steady.cache.stats());

/** A step that answers 1, 2, 3 and so on. */
export function counter(step?: Step): () => Step {
  let count = 0;
  return () => ({ ...step, body: `${++count}` });
}

export const outboxOf = (tab: Tab): ReturnType<Steady['outbox']['list']> => tab.run(() => steady.outbox.list());
export const statesOf = async (tab: Tab): Promise<string[]> => (await outboxOf(tab)).map(({ state }) => state);
