// What a page sends as it leaves.
import { bareTest as test } from '../rig/bare.js';
import { arrived, expect, ok, page } from '../rig/index.js';
import {
  attachTo,
  expectAllToArrive,
  expectEachOnce,
  expectNoPreload,
  isPreloading,
  PRELOADING,
  SEEN_BY_WORKERS,
  sendNow,
  sendOnLeaving,
} from './rig/leaving.js';

test('all beacons and keepalive requests arrive when the page is closed', ({ server, tab }) =>
  expectAllToArrive({ server, tab }, {}, () => tab.close()));

test('so do those of a page whose register has not resolved', async ({ server, tab }) => {
  server.on('/bye', 204);
  await tab.register();
  await tab.reload();
  await tab.run(async () => {
    const { register } = await app.load('/steadyfetch.js');
    navigator.serviceWorker.getRegistration = () => new Promise(() => {});
    void register();
  });
  const queries = await sendOnLeaving(tab, '/bye', ['JSON beacon', 'cors', 'GET'], 7);
  await tab.close();
  await expectEachOnce(server, '/bye', queries);
});

test('so do those under an earlier wrapper, which sees no fragment until the page leaves', async ({ server, tab }) => {
  server.on('*', 204);
  await tab.run(() => {
    const beneath = fetch;
    window.fetch = (url, init) => beneath((window.seen = url), init);
  });
  await tab.register();
  await tab.fetch('/staying', { keepalive: true });
  expect(await tab.run(() => window.seen)).toBe('/staying');
  const queries = await sendOnLeaving(tab, '/bye', ['cors', 'GET'], 10);
  await tab.close();
  await expectEachOnce(server, '/bye', queries);
});

test("with createHandler the app's other routes still see its beacons", async ({ server, tab }) => {
  server.on('/seen', 204);
  await attachTo(
    server,
    tab,
    `createHandler();
     onfetch = (event) => event.request.url.endsWith('/bye') && event.respondWith(fetch('/seen', { cache: 'no-store' }));`,
  );
  await sendNow(tab, '/bye', SEEN_BY_WORKERS);
  await arrived(server, '/seen', SEEN_BY_WORKERS.length);
  expect(server.hits('/bye')).toEqual([]);
});

test('a no-cors POST that is taken with bypass: false is still retried', async ({ server, tab }) => {
  server.on('/a', 503, 'ok', 503, 'ok');
  const taken = { bypass: false, idempotent: true };
  const init = { method: 'POST', mode: 'no-cors', body: '1' };
  await tab.register();
  expect(await tab.steadyFetch('/a', init, taken)).toEqual(ok());
  await tab.run((options) => steady.configure(options), taken);
  expect(await tab.fetch('/a', init)).toEqual(ok());
});

test('a keepalive request is what it was without the worker, to the server and the page', async ({ server, tab }) => {
  server.on('/a', 'ok');
  const send = () =>
    tab.run(async () => {
      const init = { method: 'POST', body: 'é', headers: { 'x-a': '1' }, keepalive: true };
      const answers = [await fetch('/a?q#part', init), await fetch(new Request('/a', { keepalive: true }))];
      return answers.map(({ url, type, redirected }) => ({ url, type, redirected }));
    });
  const natively = await send();
  await tab.register();
  expect(await send()).toEqual(natively);
  const seen = server.hits('/a').map(({ method, url, headers, body }) => ({ method, url, headers, body }));
  expect(seen.slice(2)).toEqual(seen.slice(0, 2));
});

test('a navigation is sent once though the displaced worker left preload on', ({ server, tab }) =>
  expectNoPreload({ server, tab }, {}));

test.for(['install', 'createHandler'])("%s leaves the app's own preload on", async (start, { server, tab }) => {
  server.on('/next', page());
  await attachTo(server, tab, `${PRELOADING}\n${start}();`);
  expect(await isPreloading(tab)).toBe(true);
  await tab.goto('/next');
  expect(server.hits('/next').map(({ headers }) => headers['service-worker-navigation-preload'])).toEqual(['true']);
});
