import { expectNoPreload } from '../../core/rig/leaving.js';
import { expectStoredUnderNonce } from '../../core/rig/page-policies.js';
import { bareTest as test, stopWorker } from '../../rig/bare.js';
import { cacheStatsOf, engine, expect, IMAGE, json, NETWORK_ERROR, ok, page, script } from '../../rig/index.js';

const OPTIONS = { offline: true, cache: true };
const LASTING = { headers: { 'cache-control': 'max-age=600' } };

function serveShop(server, release) {
  const html = `<title>shop ${release}</title><link rel="stylesheet" href="/shop.css"><img src="/logo.svg"><script src="/shop.js"></script>`;
  server.on('/shop', page(html));
  server.on('/shop.css', { type: 'text/css', body: `html { order: ${release} }` });
  server.on('/shop.js', script(`window.release = ${release}`));
  server.on('/logo.svg', { ...IMAGE, ...LASTING });
  server.on('/api/items', json([release]));
}

const shownBy = (tab) =>
  tab.run(async (options) => {
    while (document.readyState !== 'complete') await app.sleep(10);
    return {
      ...(await app.register(options)),
      title: document.title,
      script: window.release,
      style: getComputedStyle(document.documentElement).order,
      image: document.images[0].naturalWidth,
      data: await (await fetch('/api/items')).json(),
    };
  }, OPTIONS);

const shop = (release) => ({
  active: true,
  title: `shop ${release}`,
  script: release,
  style: `${release}`,
  image: 1,
  data: [release],
});
const titleOf = (tab) =>
  tab.run(async () => {
    while (document.readyState === 'loading') await app.sleep(10);
    return document.title;
  });

test('after one visit the app opens offline, and a new deployment shows once online', async ({ browser, server }) => {
  serveShop(server, 1);
  const tab = await browser.open(`${server.origin}/shop`);
  expect(await shownBy(tab)).toEqual(shop(1));
  await cacheStatsOf(tab);
  expect(server.hits('/logo.svg')).toHaveLength(1);

  await server.down();
  if (engine === 'chromium') await stopWorker(browser);
  await tab.reload();
  expect(await shownBy(tab)).toEqual(shop(1));

  serveShop(server, 2);
  await server.up();
  await tab.reload();
  expect(await shownBy(tab)).toEqual(shop(2));
});

test('the fallback and the precache serve what was never visited, for every user', async ({ server, tab }) => {
  server.on('/offline.html', page('<title>offline</title>'));
  server.on('/lazy.js', script('export default 7'));
  server.on('/api/items', 'ok');
  const options = { user: 'a', attempts: 1, offline: { fallback: '/offline.html', precache: ['/lazy.js'] } };
  await tab.register(options);
  expect(await tab.fetch('/api/items')).toEqual(ok());
  await tab.run(() => steady.setUser('b'));
  await server.down();
  expect(await tab.fetch('/api/items')).toEqual(NETWORK_ERROR);
  expect(await tab.run(async () => (await import('/lazy.js')).default)).toBe(7);
  await tab.goto('/never-visited');
  expect(await titleOf(tab)).toBe('offline');
});

test.for([{}, { headers: { 'cache-control': 'no-store' } }, { type: 'application/json' }])(
  "a gateway's page with %j reaches the page, and the stored data stays",
  async (more, { server, tab }) => {
    const portal = { type: 'text/html', body: '<html><body>Sign in</body></html>', ...more };
    server.on('/data', json([1]), portal);
    await tab.register({ cache: true });
    expect(await tab.fetch('/data')).toEqual(ok('[1]'));
    expect(await tab.fetch('/data')).toEqual(ok(portal.body));
    await cacheStatsOf(tab);
    await server.down();
    expect(await tab.fetch('/data')).toEqual(ok('[1]'));
  },
);

test('a page that is fetched still replaces the stored page', async ({ server, tab }) => {
  server.on('/next', ...[1, 2].map((release) => ({ type: 'text/html', body: `<!doctype html>${release}` })));
  await tab.register({ cache: true });
  await tab.fetch('/next');
  await tab.fetch('/next');
  await server.down();
  expect(await tab.fetch('/next')).toEqual(ok('<!doctype html>2'));
});

test('a page whose URL has a query is not requested again', async ({ browser, server }) => {
  server.on('/callback', page('', { headers: { 'cache-control': 'no-store' } }));
  const tab = await browser.open(`${server.origin}/callback?code=once`);
  await tab.run(() => history.replaceState(null, '', '/callback'));
  await tab.register(OPTIONS);
  expect(server.hits('/callback')).toHaveLength(1);
});

test('a navigation that is taken keeps its redirects, errors and SameSite rules', async ({ other, server, tab }) => {
  server.on('/out', { status: 302, headers: { location: `${other.origin}/`, 'set-cookie': 'lax=1; SameSite=Lax' } });
  server.on('/back', page());
  server.on('/missing', page('<title>missing</title>', { status: 404 }));
  await tab.register({ offline: true, race: 1 });
  await tab.goto('/out');
  expect(await tab.run(() => location.origin)).toBe(other.origin);
  await tab.goto(`${server.origin}/back`);
  expect(server.hits('/back').map(({ headers }) => headers.cookie)).toEqual([expect.stringContaining('lax=1')]);
  await tab.goto('/missing');
  expect(await titleOf(tab)).toBe('missing');
});

test('a stored page does not answer a fetch that Vary sets apart', async ({ browser, server }) => {
  const varied = { headers: { vary: 'accept' } };
  server.on('/items', ({ headers }) =>
    /json/.test(headers.accept) ? json([1], varied) : page('<title>items</title>', varied),
  );
  const tab = await browser.open(`${server.origin}/items`);
  await tab.register({ offline: true, cache: 'cache-first' });
  expect(await tab.fetch('/items', { headers: { accept: 'application/json' } })).toEqual(ok('[1]'));
  await server.down();
  await tab.reload();
  expect(await titleOf(tab)).toBe('items');
});

test('on a later visit a page that may not be stored is requested once', async ({ server, tab }) => {
  server.on('/confirm', page('', { headers: { 'cache-control': 'no-store' } }));
  await tab.register(OPTIONS);
  await tab.goto('/confirm');
  await tab.register(OPTIONS);
  expect(server.hits('/confirm')).toHaveLength(1);
});

test("after setUser the page is stored again, and not from the previous user's copy", async ({ browser, server }) => {
  server.on('/home', page('<title>a</title>', LASTING));
  const tab = await browser.open(`${server.origin}/home`);
  await tab.register({ ...OPTIONS, user: 'a' });
  server.on('/home', page('<title>b</title>', { headers: { 'cache-control': 'no-cache' } }));
  await tab.run(() => steady.setUser('b'));
  await expect
    .poll(() => tab.run(() => app.stored('entries')))
    .toContainEqual(expect.objectContaining({ url: `${server.origin}/home` }));
  await server.down();
  await tab.reload();
  expect(await titleOf(tab)).toBe('b');
});

test('a navigation that is taken is sent once though the displaced worker left preload on', ({ server, tab }) =>
  expectNoPreload({ server, tab }, { offline: true }));

test('under a nonce a script is still stored, and one that redirects loads', ({ browser, other, server }) =>
  expectStoredUnderNonce({ browser, other, server }, { offline: true }));
