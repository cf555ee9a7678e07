// @module-tag slow
// The core worker and an app's own, as the Vite plugin deploys them.
import { beforeAll, describe } from 'vitest';
import { build, expectProtected, pageWith, serve, started } from './app.js';
import { createProject } from './project.js';
import { counter, expect, ok, test } from '../rig/index.js';

let project;
beforeAll(async () => void (project = await createProject({ others: ['vite'] })));

const setTenant = (name) => project.write({ 'tenant.ts': `export const tenant: string = '${name}';` });

async function startApp(server, command, worker, options = '') {
  const settings = { base: '/shop/', server: { proxy: { '/api': server.origin } } };
  project.write({
    'vite.config.js': `
      import { steadyfetch } from 'steadyfetch/vite';
      export default { ...${JSON.stringify(settings)}, plugins: [steadyfetch({ worker: '${worker}' })] };`,
    'index.html': pageWith('/main.js'),
    'main.js': `
      import { register } from 'steadyfetch';
      if (location.search === '?no-worker') delete Navigator.prototype.serviceWorker;
      window.register = register;
      window.steady = await register(${options});`,
    'sw.ts': `
      import { cache } from 'steadyfetch/plugins';
      import { install } from 'steadyfetch/sw/core';
      import { tenant } from './tenant';
      self.workerCodeRan = true;
      install({
        plugins: [cache(), {
          name: 'tenant',
          request(request: Request, next) {
            const headers = new Headers(request.headers);
            headers.set('x-tenant', tenant);
            return next(request.url.includes('/api/') ? new Request(request, { headers }) : request);
          },
        }],
      });`,
  });
  setTenant('acme');
  if (command === 'preview') await build(project);
  return `${(await serve(project, command)).origin}/shop/`;
}

const tenantsAt = (server, path) => server.hits(path).map(({ headers }) => headers['x-tenant']);
const refusalOf = (tab, options) =>
  tab.run(
    (given) =>
      window.register(given).then(
        () => 'accepted',
        ({ code, fix }) => ({ code, fix }),
      ),
    options,
  );
const missing = (name) => ({ code: 'missing-plugin', fix: expect.stringContaining(name) });

describe.for([
  ['dev', 'dev'],
  ['a build', 'preview'],
])('in %s', ([, command]) => {
  test('the core worker retries, and refuses an option that needs a feature', async ({ server, browser }) => {
    const tab = await started(await browser.open(await startApp(server, command, 'core')));
    await expectProtected(server, tab);
    expect(server.hits('/api/flaky')).toHaveLength(2);
    expect(await refusalOf(tab, { cache: true })).toEqual(missing('cache'));
  });

  test("plain register() finds the app's own worker, with its step and its features only", async ({
    server,
    browser,
  }) => {
    const url = await startApp(
      server,
      command,
      './sw.ts',
      "{ routes: [{ match: '/api/kept', cache: 'cache-first' }] }",
    );
    const tab = await started(await browser.open(url));
    await expectProtected(server, tab);
    expect(tenantsAt(server, '/api/flaky')).toEqual(['acme', 'acme']);
    server.on('/api/kept', counter());
    expect([await tab.fetch('/api/kept'), await tab.fetch('/api/kept')]).toEqual([ok('1'), ok('1')]);
    expect(server.hits('/api/kept')).toHaveLength(1);
    expect(await refusalOf(tab, { outbox: true })).toEqual(missing('outbox'));
  });
});

test(
  'in dev, a broken worker shows in the overlay, and the mended one takes over',
  { timeout: 100_000 },
  async ({ server, bareBrowser }) => {
    server.on('/api/who', ({ headers }) => headers['x-tenant']);
    const tab = await started(await bareBrowser.open(await startApp(server, 'dev', './sw.ts')));
    const update = () =>
      tab.run(async () =>
        (await navigator.serviceWorker.ready).update().then(
          () => 'found',
          () => 'failed',
        ),
      );
    const overlay = () => tab.run(() => document.querySelector('vite-error-overlay')?.shadowRoot.textContent ?? 'none');

    setTenant("it's");
    expect(await update()).toBe('failed');
    await expect.poll(overlay).toMatch(/could not build the worker[^]*tenant\.ts/);
    expect(await tab.fetch('/api/who')).toEqual(ok('acme'));

    setTenant('globex');
    // Vite's client reloads a page whose first update finds the overlay.
    await tab.leave(async () => (await navigator.serviceWorker.ready).update());
    await started(tab);
    expect(await update()).toBe('found');
    // If that reload reaches the old worker as it is being replaced, Chromium waits until it has had no request for 30 s.
    const isSwapped = () => tab.run(() => navigator.serviceWorker.ready.then((own) => !own.installing && !own.waiting));
    await expect.poll(isSwapped, { timeout: 45_000 }).toBe(true);
    expect(await tab.fetch('/api/who')).toEqual(ok('globex'));
    expect(await overlay()).toBe('none');
  },
);

test("a page that can have no worker runs none of the app's worker, and its requests work", async ({
  server,
  browser,
}) => {
  server.on('/api/plain', 'fine');
  const tab = await started(await browser.open(`${await startApp(server, 'preview', './sw.ts')}?no-worker`));
  const facts = await tab.run(() => [
    steady.reason,
    !!document.querySelector('[src*="steadyfetch-sw"]'),
    'workerCodeRan' in window,
  ]);
  expect(facts).toEqual(['unsupported', true, false]);
  expect(await tab.fetch('/api/plain')).toEqual(ok('fine'));
  expect(tenantsAt(server, '/api/plain')).toEqual([undefined]);
});
