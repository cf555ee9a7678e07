// @module-tag slow
// An app that `offline` has stored, on a silent link and across deploys.
import { ENDLESS } from '../../core/rig/gaps.js';
import { bareTest as test } from '../../rig/bare.js';
import { expectNetwork, GAP_MS } from '../../rig/gap.js';
import {
  arrived,
  cacheStatsOf,
  expect,
  gate,
  HANG,
  json,
  NETWORK_ERROR,
  ok,
  page,
  RESET,
  script,
  sleep,
  write,
} from '../../rig/index.js';
import { deployApp, expectShown, expectStatus, goSilent, visitApp } from './rig.js';

const withTimeout = (networkTimeout, offline = true) => ({
  options: { offline, cache: { strategy: 'network-first', networkTimeout } },
});
const FALLBACK = { fallback: '/offline.html' };
const titleOf = (tab) =>
  tab.run(async () => {
    while (document.readyState === 'loading') await app.sleep(10);
    return document.title;
  });
const storedUrls = async (tab) => (await tab.run(() => app.stored('entries'))).map(({ url }) => new URL(url).pathname);

test('once the page has come from the cache, its files do not wait for the network', async ({ browser, server }) => {
  // A file that waited for this timeout, or for a probe to fail, would wait for good.
  deployApp(server, 1, withTimeout(600_000));
  const tab = await visitApp(browser, server);
  for (const name of ['main-1.js', 'view-1.js', 'vendor-0.js', 'style-1.css', 'steadyfetch.js'])
    server.on(`/${name}`, HANG);
  server.on('/app', 503);
  await tab.reload();
  await expectShown(tab, 1);
});

test('on a silent link the stored app opens with its data', async ({ browser, server }) => {
  deployApp(server, 1, withTimeout(500));
  server.on('/api/items', json([1]), HANG);
  const tab = await visitApp(browser, server);
  await tab.fetch('/api/items');
  goSilent(server, 1);
  await tab.reload();
  await expectShown(tab, 1);
  expect(await tab.fetch('/api/items')).toEqual({ status: 200, body: '[1]' });
  await expectStatus(tab, { offlineReady: true });
});

test('on a silent link an unknown address gets the fallback', async ({ browser, server }) => {
  deployApp(server, 1, withTimeout(200, FALLBACK));
  server.on('/offline.html', page('<title>offline</title>'));
  const tab = await visitApp(browser, server);
  goSilent(server, 1);
  await tab.goto('/unknown');
  expect(await titleOf(tab)).toBe('offline');
});

test('on a good link a slow page is waited for, and a failed one retried', async ({ browser, server }) => {
  deployApp(server, 1, withTimeout(100, FALLBACK));
  server.on('/offline.html', page('<title>offline</title>'));
  server.on('/slow', page('<title>slow</title>', { delay: 800 }));
  server.on('/flaky', RESET, RESET, page('<title>flaky</title>'));
  const tab = await visitApp(browser, server);
  for (const name of ['slow', 'flaky']) {
    await tab.goto(`/${name}`);
    expect(await titleOf(tab)).toBe(name);
  }
});

test.for([
  ['main-2.js', 404],
  ['view-2.js', 503],
  ['style-2.css', page()],
])('a deploy whose %s does not arrive leaves the previous app whole', async ([name, fault], { browser, server }) => {
  deployApp(server, 1);
  const tab = await visitApp(browser, server);
  deployApp(server, 2, { options: { offline: true } });
  server.on(`/${name}`, fault);
  await tab.reload();
  await arrived(server, `/${name}`, 2);
  await server.down();
  await tab.reload();
  await expectShown(tab, 1);
});

test('the stored app keeps the files that a deploy has dropped', async ({ browser, server }) => {
  deployApp(server, 1);
  const tab = await visitApp(browser, server);
  const hitsBefore = server.hits('/main-1.js').length;
  deployApp(server, 2);
  server.on('/app', 503);
  await tab.reload();
  await expectShown(tab, 1);
  await arrived(server, '/main-1.js', hitsBefore + 1);
  await expectStatus(tab, { offlineReady: true });
  await server.down();
  await tab.reload();
  await expectShown(tab, 1);
});

test('a deploy that arrives whole takes over, and each of its files is fetched once', async ({ browser, server }) => {
  deployApp(server, 1);
  const tab = await visitApp(browser, server);
  const storedAt = async () =>
    (await tab.run(() => app.stored('entries'))).find(({ url }) => url.endsWith('/app')).receivedAt;
  const before = await storedAt();
  deployApp(server, 2);
  await tab.reload();
  await expectShown(tab, 2);
  await expect.poll(storedAt).toBeGreaterThan(before);
  expect(
    server
      .hits(/-2\./)
      .map(({ path }) => path)
      .sort(),
  ).toEqual(['/main-2.js', '/style-2.css', '/view-2.js']);
  await server.down();
  await tab.reload();
  await expectShown(tab, 2);
});

test('a new page that comes too late is stored with its files, and the open one is told', async ({
  browser,
  server,
}) => {
  deployApp(server, 1, withTimeout(200));
  const tab = await visitApp(browser, server);
  const late = gate();
  server.on('/app', { ...deployApp(server, 2, withTimeout(200)), until: late });
  await tab.reload();
  await expectShown(tab, 1);
  await expectStatus(tab, { updateReady: false });
  late.open();
  await expectStatus(tab, { updateReady: true });
  await server.down();
  await tab.reload();
  await expectShown(tab, 2);
});

test('campaign parameters do not keep a stored page from opening; others do', async ({ browser, server }) => {
  deployApp(server, 1, { options: { offline: FALLBACK } });
  server.on('/offline.html', page('<title>offline</title>'));
  const tab = await visitApp(browser, server);
  await server.down();
  await tab.goto('/app?utm_source=homescreen&fbclid=1&gclid=2');
  await expectShown(tab, 1);
  await tab.goto('/app?utm_source=homescreen&id=7');
  expect(await titleOf(tab)).toBe('offline');
});

test.for([{ type: 'text/html', headers: { 'content-disposition': 'attachment' } }, { type: 'application/zip' }])(
  'a download with %j is not stored',
  async (step, { server, tab }) => {
    server.on('/export', step);
    server.on('/frame', page());
    await tab.register({ offline: true });
    // The sandbox keeps the browser from saving it.
    await tab.run(() => void app.element('iframe', { src: '/export', sandbox: 'allow-same-origin allow-scripts' }));
    await arrived(server, '/export');
    await tab.run(() => app.element('iframe', { src: '/frame', sandbox: 'allow-same-origin allow-scripts' }));
    await cacheStatsOf(tab);
    expect(await storedUrls(tab)).toContain('/frame');
    expect(await storedUrls(tab)).not.toContain('/export');
  },
);

test('a fallback that is redirected, and files that vary, are stored and served', async ({ server, tab }) => {
  const varied = { headers: { vary: 'Accept' } };
  server.on('/index.html', { status: 308, headers: { location: '/home' } });
  server.on('/home', page('<title>home</title>', varied));
  server.on('/lazy.js', ({ headers }) =>
    /html/.test(headers.accept) ? page('', varied) : script('export default 7', varied),
  );
  await tab.register({ offline: { fallback: '/index.html', precache: ['/lazy.js'] } });
  await expectStatus(tab, { offlineReady: true });
  await server.down();
  expect(await tab.run(async () => (await import('/lazy.js')).default)).toBe(7);
  await tab.goto('/unknown');
  expect(await titleOf(tab)).toBe('home');
});

test("a list of 6,000 files leaves room for the page's own requests", async ({ server, tab }) => {
  server.on('*', HANG);
  server.on('/api', 'ok');
  const precache = Array.from({ length: 6000 }, (_, index) => `/file/${index}.txt`);
  await tab.register({ offline: { precache }, race: false, maxQueue: 100 });
  await arrived(server, /^\/file/);
  const burst = () => Promise.all(Array.from({ length: 50 }, (_, index) => app.outcome(steady.fetch(`/api?${index}`))));
  expect(await tab.run(burst)).toEqual(Array(50).fill({ status: 200, body: 'ok' }));
  await expectStatus(tab, { offlineReady: false });
});

test('of a list with one missing file, only that one is asked for again', async ({ server, tab }) => {
  server.on('/a.txt', 'a');
  server.on('/b.txt', 404, 'b');
  const options = { offline: { precache: ['/a.txt', '/b.txt'] } };
  await tab.run(() => void (console.warn = (text) => (window.warning = text)));
  await tab.register(options);
  await expect.poll(() => tab.run(() => window.warning)).toContain('/b.txt could not be precached');
  await expectStatus(tab, { offlineReady: false });
  await tab.reload();
  await tab.register(options);
  await expectStatus(tab, { offlineReady: true });
  expect(['/a.txt', '/b.txt'].map((path) => server.hits(path).length)).toEqual([1, 2]);

  await tab.run(() => steady.cache.clear('/a.txt'));
  await expectStatus(tab, { offlineReady: false });
});

test("a gateway's page does not hide a pinned file", async ({ server, tab }) => {
  server.on('/data.json', json([1]), page('Sign in'));
  await tab.register({ offline: { precache: ['/data.json'] } });
  await expectStatus(tab, { offlineReady: true });
  expect((await tab.fetch('/data.json')).body).toContain('Sign in');
  await server.down();
  expect(await tab.fetch('/data.json')).toEqual({ status: 200, body: '[1]' });
});

test('a page that was opened from the cache does not wait, until the network has been back', async ({
  server,
  tab,
}) => {
  const options = { ...ENDLESS, offline: true };
  server.on('/app', page('<title>stored</title>'));
  server.on('/data', 'ok');
  await tab.goto('/app');
  await tab.register(options);
  await cacheStatsOf(tab);
  await server.down();
  await tab.reload();
  await tab.register(options);
  expect(await tab.run(() => document.title)).toBe('stored');
  expect(await tab.fetch('/data')).toEqual(NETWORK_ERROR);
  expect(await tab.fetch('/data', write('POST'))).toEqual(NETWORK_ERROR);

  await server.up();
  await expectNetwork(tab, 'online');
  await server.down();
  const outcome = tab.fetch('/data');
  await sleep(GAP_MS);
  await server.up();
  expect(await outcome).toEqual(ok());
});
