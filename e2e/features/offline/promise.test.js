// @module-tag slow
// While `offlineReady` is true the page opens offline, and while it is false the console says why.
import { bareTest as test } from '../../rig/bare.js';
import { cacheStatsOf, expect, gate, json, NETWORK_ERROR, ok, page, script } from '../../rig/index.js';
import { runRecipe } from '../../rig/recipe.js';
import { startWebWorker } from '../../rig/web-worker.js';
import { deployApp, expectShown, expectStatus, visitApp } from './rig.js';

const NO_STORE = { headers: { 'cache-control': 'no-store' } };
const SINGLE_PAGE = { isBuilt: true, isSinglePage: true };
const redirect = (location, status = 302) => ({ status, headers: { location } });
const hearWarnings = (tab) =>
  tab.run(() => void ((window.warnings = []), (console.warn = (text) => window.warnings.push(text))));
const expectWarning = (tab, text) => expect.poll(() => tab.run(() => window.warnings.join('\n'))).toContain(text);
const titleOf = (tab) =>
  tab.run(async () => {
    while (document.readyState === 'loading') await app.sleep(10);
    return document.title;
  });

test.for([
  ['plain', page('<title>maintenance</title>')],
  ['no-store', page('<title>maintenance</title>', NO_STORE)],
  [
    'styled and scripted',
    page('<title>maintenance</title><link rel="stylesheet" href="/style-1.css"><script src="/clock.js"></script>'),
  ],
  ['redirected', redirect('/maintenance')],
])('a %s maintenance page does not replace the app', async ([, answer], { browser, server }) => {
  deployApp(server, 1);
  server.on('/clock.js', script(''));
  server.on('/maintenance', page('<title>maintenance</title>'));
  const tab = await visitApp(browser, server);
  server.on('/app', answer);
  await tab.reload();
  expect(await titleOf(tab)).toBe('maintenance');
  await tab.run(() => app.sleep(300));
  await server.down();
  await tab.goto('/app');
  await expectShown(tab, 1);
});

test('a new page that starts steadyfetch in a way of its own replaces the app', async ({ browser, server }) => {
  deployApp(server, 1);
  const tab = await visitApp(browser, server);
  server.on('/app', page('<title>rewritten</title>'));
  await tab.reload();
  await tab.register({ offline: true });
  await cacheStatsOf(tab);
  await server.down();
  await tab.reload();
  expect(await titleOf(tab)).toBe('rewritten');
});

test('visited redirects are followed offline, and only by a navigation', async ({ browser, server }) => {
  deployApp(server, 1);
  server.on('/start', redirect('/en'));
  server.on('/en', redirect('/app', 307));
  const tab = await visitApp(browser, server);
  await tab.goto('/start');
  await expectStatus(tab, { offlineReady: true });
  await cacheStatsOf(tab);
  await server.down();
  for (const path of ['/start', '/en']) {
    await tab.goto(path);
    await expectShown(tab, 1);
    expect(await tab.run(() => location.pathname)).toBe('/app');
  }
  expect(await tab.steadyFetch('/start', {}, { cache: true })).toMatchObject({ code: 'network' });
});

test('a page and data at one URL never answer for each other', async ({ server, tab }) => {
  const either = ({ headers }) => (/html/.test(headers.accept) ? page('<title>page</title>') : json([1]));
  server.on('*', either);
  server.on('/offline.html', page('<title>offline</title>'));
  const options = { offline: { fallback: '/offline.html' }, cache: true };
  await tab.register(options);
  for (const path of ['/only-page', '/both']) await tab.goto(path);
  await tab.register(options);
  for (const path of ['/only-data', '/both']) await tab.fetch(path);
  await cacheStatsOf(tab);
  await server.down();
  await tab.reload();
  expect(await titleOf(tab)).toBe('page');
  expect([await tab.fetch('/both'), await tab.fetch('/only-page')]).toEqual([ok('[1]'), NETWORK_ERROR]);
  await tab.goto('/only-data');
  expect(await titleOf(tab)).toBe('offline');
});

const startWorker = (tab, type) => startWebWorker(tab, '/work.js', type);

test.for([
  ['classic', `importScripts('lib/a.js', "/b.js")`],
  ['module', `import './lib/a.js'; import '/b.js';`],
])('a %s Web Worker that started before register() runs offline', async ([type, imports], { server, tab }) => {
  server.on('/work.js', script(`${imports};postMessage(self.a + self.b)`));
  server.on('/lib/a.js', script('self.a = 1'));
  server.on('/b.js', script('self.b = 2'));
  await startWorker(tab, type);
  await tab.register({ offline: true });
  await expectStatus(tab, { offlineReady: true });
  await server.down();
  await tab.reload();
  expect(await startWorker(tab, type)).toBe(3);
});

test('a Web Worker whose imports cannot be known keeps it false until they have been seen', async ({ server, tab }) => {
  server.on('/work.js', script(`importScripts(['/a', 'js'].join('.'));postMessage(self.a)`));
  server.on('/a.js', script('self.a = 1'));
  await hearWarnings(tab);
  await startWorker(tab);
  await tab.register({ offline: true });
  await expectWarning(tab, '/work.js started before register()');
  await expectStatus(tab, { offlineReady: false });
  await tab.reload();
  await startWorker(tab);
  await tab.register({ offline: true });
  await expectStatus(tab, { offlineReady: true });
});

test('frames are stored at any depth, and one that cannot be makes it false', async ({ server, tab }) => {
  server.on('/host', page('<iframe src="/outer"></iframe>'));
  server.on('/outer', { type: 'text/html', body: '<iframe src="/inner"></iframe>' });
  server.on('/inner', { type: 'text/html', body: '<script src="/inner.js"></script>' });
  server.on('/inner.js', script('top.isFramed = true'));
  server.on('/private', { type: 'text/html', ...NO_STORE });
  const isFramed = () => tab.run(() => window.isFramed ?? false);
  await tab.goto('/host');
  await expect.poll(isFramed).toBe(true);
  await hearWarnings(tab);
  await tab.register({ offline: true });
  await expectStatus(tab, { offlineReady: true });
  await tab.run(() => app.element('iframe', { src: '/private' }));
  await expectWarning(tab, `Its frame ${server.origin}/private is not stored`);
  await expectStatus(tab, { offlineReady: false });
  await server.down();
  await tab.reload();
  await expect.poll(isFramed).toBe(true);
});

test("it follows a router's address", async ({ browser, server }) => {
  deployApp(server, 1);
  const tab = await visitApp(browser, server);
  await hearWarnings(tab);
  expect(await tab.run(() => (history.pushState(null, '', '/items/7'), steady.status.offlineReady))).toBe(false);
  await expectWarning(tab, `No page is stored for ${server.origin}/items/7`);
  await tab.run(() => history.replaceState(null, '', '/app#top'));
  await expectStatus(tab, { offlineReady: true });
  await tab.run(() => History.prototype.pushState.call(history, null, '', '/past-any-wrapper'));
  await expectStatus(tab, { offlineReady: false });
});

test('a single-page app that is sent with no-store stays ready, and opens at any address', async ({
  browser,
  server,
}) => {
  const html = deployApp(server, 1, SINGLE_PAGE);
  for (const path of ['/app', '/index.html']) server.on(path, { ...html, ...NO_STORE });
  const tab = await visitApp(browser, server);
  expect(await tab.run(() => (history.pushState(null, '', '/items/7'), steady.status.offlineReady))).toBe(true);
  await server.down();
  await tab.reload();
  await expectShown(tab, 1);
});

test.for(['cache-first', 'http', false])(
  'a precached file is found under the route cache: %s, and with a query',
  async (cache, { browser, server }) => {
    deployApp(server, 1, { ...SINGLE_PAGE, options: { offline: true, routes: [{ match: '/lazy-*', cache }] } });
    const tab = await visitApp(browser, server);
    await server.down();
    expect(await tab.run(() => window.lazy())).toBe(1);
    expect(await tab.fetch('/style-1.css?v=7.4.0')).toEqual(ok('html { order: 1 }'));
  },
);

test('an eviction of the page makes it false', async ({ server, tab }) => {
  server.on('/large', 'x'.repeat(199_000));
  await tab.register({ offline: true, cache: true, cacheSize: 200_000 });
  await expectStatus(tab, { offlineReady: true });
  await tab.fetch('/large');
  await expectStatus(tab, { offlineReady: false });
});

test('a name that is no URL is warned of, and the rest is precached', async ({ server, tab }) => {
  server.on('/a.txt', 'a');
  await hearWarnings(tab);
  await tab.register({ offline: { precache: ['//', 'C:\\site\\b.txt', '/a.txt'] } });
  for (const name of ['"//"', '"C:\\site\\b.txt"'])
    await expectWarning(tab, `${name} in the option offline is not a URL`);
  await expectStatus(tab, { precache: { done: 1, total: 1 } });
  await server.down();
  expect(await tab.fetch('/a.txt')).toEqual(ok('a'));
});

test("the manual's bar shows the precache", async ({ server, tab }) => {
  const last = gate();
  server.on('/bar', page('<progress></progress>'));
  server.on('*', 'ok');
  server.on('/d.txt', { until: last });
  await tab.goto('/bar');
  await runRecipe(server, tab, 'offline.md', 'Show the progress of the first precache');
  const shown = () => tab.run(() => (({ hidden, value }) => [hidden, value])(document.querySelector('progress')));
  expect(await shown()).toEqual([true, 0]);
  await tab.register({ offline: { precache: ['/a.txt', '/b.txt', '/c.txt', '/d.txt'] }, race: false });
  await expect.poll(shown).toEqual([false, 0.75]);
  last.open();
  await expect.poll(shown).toEqual([true, 1]);
});
