// @module-tag slow
// `offlineReady`, `updateReady` and `update()`, with a build's manifest and without.
import { readFileSync } from 'node:fs';
import { deployApp, expectShown, expectStatus, visitApp } from './rig.js';
import { bareTest as test } from '../../rig/bare.js';
import { arrived, expect, gate, json, page, script } from '../../rig/index.js';

const SINGLE_PAGE = { isBuilt: true, isSinglePage: true };
const KINDS = [
  ['no manifest', {}],
  ['a manifest', { isBuilt: true }],
  ['a single page', SINGLE_PAGE],
];
const update = (tab) => tab.run(() => steady.update().then(() => steady.status));

test.for(KINDS)(
  'with %s, update() stores a new build, and a reload opens it offline',
  async ([, kind], { browser, server }) => {
    deployApp(server, 1, kind);
    const tab = await visitApp(browser, server);
    expect(await update(tab)).toMatchObject({ offlineReady: true, updateReady: false });

    deployApp(server, 2, kind);
    server.on('/view-2.js', 404);
    expect(await update(tab)).toMatchObject({ updateReady: false });
    deployApp(server, 2, kind);
    expect(await update(tab)).toMatchObject({ offlineReady: true, updateReady: true });

    await server.down();
    await tab.reload();
    await expectShown(tab, 2);
    await expectStatus(tab, { offlineReady: true });
    expect(await update(tab)).toMatchObject({ offlineReady: true, updateReady: false });
  },
);

test('a second deploy downloads only what has changed, once, and tells the tab on the first', async ({
  browser,
  server,
}) => {
  deployApp(server, 1, SINGLE_PAGE);
  const old = await visitApp(browser, server);
  const vendorHits = server.hits('/vendor-0.js').length;
  deployApp(server, 2, SINGLE_PAGE);
  const fresh = await visitApp(browser, server);
  await expectStatus(old, { updateReady: true });
  await expectStatus(fresh, { offlineReady: true, updateReady: false });
  expect(
    server
      .hits(/-2\./)
      .map(({ path }) => path)
      .sort(),
  ).toEqual(['/lazy-2.js', '/main-2.js', '/style-2.css', '/view-2.js']);
  expect(server.hits('/vendor-0.js')).toHaveLength(vendorHits);
  expect(await old.run(() => window.lazy())).toBe(1);
});

test('deploys that never arrive whole do not push out the last one that did', async ({ browser, server }) => {
  deployApp(server, 1, SINGLE_PAGE);
  const tab = await visitApp(browser, server);
  for (const release of [2, 3]) {
    deployApp(server, release, SINGLE_PAGE);
    server.on(`/lazy-${release}.js`, 404);
    expect(await update(tab)).toMatchObject({ updateReady: false });
  }
  await server.down();
  await tab.goto('/never/visited');
  await expectShown(tab, 1);
  expect(await tab.run(() => window.lazy())).toBe(1);
});

test('a tab that is shown again looks for a new build, once an hour at most', async ({ browser, server }) => {
  deployApp(server, 1, SINGLE_PAGE);
  const tab = await visitApp(browser, server);
  const showAfter = (minutes) =>
    tab.run(async (ms) => {
      const { now } = Date;
      Date.now = () => now() + ms;
      Object.defineProperty(document, 'hidden', { value: false, configurable: true });
      document.dispatchEvent(new Event('visibilitychange'));
    }, minutes * 60_000);
  deployApp(server, 2, SINGLE_PAGE);
  await showAfter(50);
  await showAfter(11);
  await expectStatus(tab, { updateReady: true });
  await showAfter(50);
  await update(tab);
  // The visit, the showing after an hour, and the call.
  expect(server.hits('/steadyfetch-manifest.json')).toHaveLength(3);
});

test("a single page's shell is never one that was made for a user", async ({ browser, server }) => {
  const { body } = deployApp(server, 1, SINGLE_PAGE);
  const signIn = { headers: { 'set-cookie': 'user=ada' } };
  server.on('/app', { type: 'text/html', body, ...signIn });
  server.on('/index.html', ({ headers }) => ({
    type: 'text/html',
    body: `${body}<title>${headers.cookie ?? 'public'}</title>`,
  }));
  const tab = await visitApp(browser, server);
  await server.down();
  await tab.goto('/never/visited');
  await expectShown(tab, 1);
  expect(await tab.run(() => document.title)).toBe('public');
});

test.for([
  ['as it was built', '', true],
  ['changed', '<title>ada</title>', false],
])('behind a sign-in, a shell that is %s', async ([, added, isPinned], { browser, server }) => {
  const { body } = deployApp(server, 1, SINGLE_PAGE);
  server.on('/app', { type: 'text/html', body, headers: { 'set-cookie': 'user=ada' } });
  server.on('/index.html', ({ headers }) =>
    headers.cookie ? { type: 'text/html', body: body + added } : page('Sign in'),
  );
  const tab = await visitApp(browser, server);
  const ids = (await tab.run(() => app.stored('entries'))).map(({ id }) => id);
  expect(ids.includes(`!${server.origin}/index.html `)).toBe(isPinned);
});

test("the manual's notices appear when they should, and not before", async ({ browser, server }) => {
  const manual = readFileSync(new URL('../../../docs/offline.md', import.meta.url), 'utf8');
  const recipes = [...manual.matchAll(/```ts\n([^`]*steady\.subscribe[^`]*Ready[^`]*)```/g)].map(([, code]) =>
    code.replaceAll(')!', ')'),
  );
  expect(recipes).toHaveLength(2);
  const lazy = gate();
  const deploy = (release) => {
    const { body } = deployApp(server, release, SINGLE_PAGE);
    const scripts = recipes.map(
      (code) => `<script type="module">${code.replace("'steadyfetch'", "'/steadyfetch.js'")}</script>`,
    );
    const notices = '<body><p id="offline-ready" hidden></p><button id="update" hidden></button>';
    server.on('/app', { type: 'text/html', body: body + notices + scripts.join('') });
  };
  deploy(1);
  server.on('/lazy-1.js', script('export default 1;', { until: lazy }));
  const tab = await browser.open(`${server.origin}/app`);
  const visible = () => tab.run(() => [...document.querySelectorAll('body [id]:not([hidden])')].map(({ id }) => id));
  await arrived(server, '/lazy-1.js');
  expect(await visible()).toEqual([]);
  lazy.open();
  await expect.poll(visible).toEqual(['offline-ready']);

  deploy(2);
  await update(tab);
  expect(await visible()).toEqual(['offline-ready', 'update']);
  await tab.leave(() => document.querySelector('#update').click());
  await expectShown(tab, 2);
  await expect.poll(visible).toEqual(['offline-ready']);
});

test('a wrong or outdated copy of a hashed file is not served for good', async ({ browser, server }) => {
  const deployData = (version, answer) => {
    server.on('/steadyfetch-manifest.json', json({ version, files: ['data-A1b2C3d4.json'], unhashed: [] }));
    server.on('/data-A1b2C3d4.json', answer);
  };
  deployApp(server, 1, { isBuilt: true });
  deployData('first', page('Not found'));
  const tab = await browser.open(`${server.origin}/app`);
  const data = async () => (await tab.fetch('/data-A1b2C3d4.json')).body;
  await expectShown(tab, 1);
  await update(tab);
  expect(await data()).toContain('Not found');
  deployData('first', json([1]));
  expect(await data()).toBe('[1]');
  deployData('second', json([2]));
  await update(tab);
  expect(await data()).toBe('[2]');
});

test('a file that only leaves the precache list does not mark a page as outdated', async ({ browser, server }) => {
  const kind = { ...SINGLE_PAGE, markup: '<script src="/config.js"></script>' };
  server.on('/config.js', script(''));
  deployApp(server, 1, { ...kind, options: { offline: { precache: ['/config.js'] } } });
  const tab = await visitApp(browser, server);
  deployApp(server, 2, kind);
  await tab.reload();
  await expectShown(tab, 2);
  expect(await update(tab)).toMatchObject({ offlineReady: true, updateReady: false });
  await server.down();
  await tab.goto('/never/visited');
  await expectShown(tab, 2);
});

test('a page from the cache is not an update of itself', async ({ browser, server }) => {
  // The page cannot list this script, as with one that its parser has yet to reach.
  const markup = `<script id="tag" src="/tag.js"></script><script type="module">
    if (navigator.serviceWorker.controller) {
      document.getElementById('tag').remove();
      performance.clearResourceTimings();
    }</script>`;
  server.on('/tag.js', script(''));
  deployApp(server, 1, { markup });
  const tab = await visitApp(browser, server);
  await server.down();
  await tab.reload();
  await expectStatus(tab, { offlineReady: true, updateReady: false });
});

test.for([
  ['was missing', 404],
  ['the network kept from being stored', 503],
])('offlineReady turns true when the page itself loads a file that %s', async ([, status], { browser, server }) => {
  deployApp(server, 1, { options: { offline: true, attempts: 1 }, markup: '<script src="/late.js"></script>' });
  server.on('/late.js', { status, headers: { 'cache-control': 'no-store' } });
  const tab = await browser.open(`${server.origin}/app`);
  await expectShown(tab, 1);
  expect(await update(tab)).toMatchObject({ offlineReady: false });
  server.on('/late.js', script(''));
  await tab.run(() => app.element('script', { src: '/late.js' }));
  await expectStatus(tab, { offlineReady: true });
});

test.for([
  ['configure({ offline: false })', () => steady.configure({ offline: false })],
  ['unregister()', () => steady.unregister()],
])('%s ends offlineReady in every tab', async ([, turnOff], { browser, server }) => {
  deployApp(server, 1);
  const tabs = [await visitApp(browser, server), await visitApp(browser, server)];
  await tabs[0].run(turnOff);
  for (const tab of tabs) await expectStatus(tab, { offlineReady: false });
});
