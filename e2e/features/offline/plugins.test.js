// Where an app's own plugins meet navigations and the precache.
import { expect, page, test } from '../../rig/index.js';
import { coreWorker, registerWorker } from '../../rig/own-worker.js';

const plugins = ({ offline }) => {
  const hook =
    (name) =>
    (request, next, { destination }) => {
      if (request.url.includes('/plain')) return next(request);
      if (request.url.includes('/copied')) return next(new Request(request));
      request.headers.set(`x-${name}`, `for ${destination}`);
      return next(request);
    };
  return [offline(), { name: 'marking', request: hook('request'), attempt: hook('attempt') }];
};

const marksAt = (server, path) => server.hits(path).map(({ headers }) => [headers['x-request'], headers['x-attempt']]);
const titleOf = (tab) =>
  tab.run(async () => {
    while (document.readyState === 'loading') await app.sleep(10);
    return document.title;
  });

test("hooks change the precache and the site's own navigations, which then open offline", async ({ server, tab }) => {
  server.on('/offline.html', page('<title>fallback</title>'));
  server.on('/moved', { status: 302, headers: { location: '/shop' } });
  server.on('/shop', page('<title>shop</title>'));
  const options = { offline: { fallback: '/offline.html' } };
  await registerWorker(server, tab, coreWorker(plugins), options);
  await expect.poll(() => tab.run(() => steady.status.offlineReady)).toBe(true);
  expect(marksAt(server, '/offline.html')).toEqual([[expect.any(String), expect.any(String)]]);

  await tab.goto('/moved');
  expect([await titleOf(tab), await tab.run(() => location.pathname)]).toEqual(['shop', '/shop']);
  expect(marksAt(server, /moved|shop/)).toEqual(Array(2).fill(['for document', 'for document']));
  await tab.register(options);
  await expect.poll(() => tab.run(() => steady.status.offlineReady)).toBe(true);

  await server.down();
  await tab.goto('/never-visited');
  expect(await titleOf(tab)).toBe('fallback');
  await tab.goto('/shop');
  expect(await titleOf(tab)).toBe('shop');
});

test('a navigation from another site is not changed, and so has no Strict cookie', async ({ other, server, tab }) => {
  server.on('*', page());
  async function arrive(path) {
    await tab.goto(`${other.origin}/`);
    await tab.goto(server.origin + path);
    return server.hits(path).map(({ headers }) => headers);
  }
  await tab.run(() => void (document.cookie = 'strict=1; SameSite=Strict'));
  await registerWorker(server, tab, coreWorker(plugins), { offline: true });
  const plain = await arrive('/plain');
  expect(plain.map(({ cookie }) => cookie)).toEqual([undefined]);
  expect([await arrive('/marked'), await arrive('/copied')]).toEqual([plain, plain]);
});
