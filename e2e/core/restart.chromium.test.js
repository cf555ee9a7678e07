import { arrived, devtools, expect, HANG, NETWORK_ERROR, ok, sleep, statsOf, stopWorker, test } from '../rig/index.js';
import { INSECURE_HOST } from '../rig/launch.js';

test('options and routes hold from the first request after a restart', async ({ server, tab }) => {
  server.on('*', 503);
  await tab.register({
    attempts: 2,
    routes: [
      { match: /\/LIVE/i, bypass: true },
      { match: '/api/**', attempts: 3 },
    ],
  });
  for (const [path, sends, taken] of [
    ['/live', 1, 0],
    ['/api/a/b', 3, 1],
    ['/else', 2, 1],
  ]) {
    await stopWorker(tab);
    await tab.fetch(path);
    expect([server.hits(path).length, (await statsOf(tab)).requests]).toEqual([sends, taken]);
  }
});

test("the worker's URL alone carries the options through a restart", async ({ server, tab }) => {
  server.on('/busy', 503);
  await tab.register({ attempts: 2 });
  await stopWorker(tab);
  await devtools(tab, 'Storage.clearDataForOrigin', { origin: server.origin, storageTypes: 'indexeddb' });
  await tab.fetch('/busy');
  expect(server.hits('/busy')).toHaveLength(2);
});

test('what configure said holds after a restart', async ({ server, tab }) => {
  server.on('/busy', 503);
  await tab.register({ attempts: 3 });
  await tab.run(() => steady.configure({ attempts: 2 }));
  await stopWorker(tab);
  await tab.fetch('/busy');
  expect(server.hits('/busy')).toHaveLength(2);
});

test("learned latencies and the page's listeners survive a restart", async ({ server, tab }) => {
  server.on('*', 'ok');
  server.on('/item/99', HANG, 'ok');
  await tab.register();
  await tab.run(async () => {
    window.raced = new Promise((done) => steady.on('race', (event) => event.url.endsWith('99') && done(event)));
    for (let id = 0; id < 20; id++) await fetch(`/item/${id}`);
  });
  // Latencies are saved a second after they are learned.
  await sleep(2000);
  await stopWorker(tab);
  expect(await tab.fetch('/item/99')).toEqual(ok());
  expect((await tab.run(() => window.raced)).delay).toBeLessThan(1000);
  expect((await statsOf(tab)).requests).toBe(1);
});

test('in an insecure context the app runs natively', async ({ browser, server }) => {
  server.on('/a', 'ok');
  const tab = await browser.open(`${server.origin.replace('127.0.0.1', INSECURE_HOST)}/`);
  expect(await tab.register()).toEqual({ active: false, reason: 'insecure' });
  expect(await tab.steadyFetch('/a')).toEqual(ok());
});

test('a request that is open at a change of user is not sent again by the next worker', async ({ server, tab }) => {
  server.on('/draft', HANG, 'ok');
  await tab.register({ user: 'a', race: false });
  await tab.run(() => void (window.saving = app.outcome(fetch('/draft', { method: 'PUT', body: 'of a' }))));
  await arrived(server, '/draft');
  await tab.run(() => steady.setUser('b'));
  await stopWorker(tab);
  expect(await tab.run(() => window.saving)).toEqual(NETWORK_ERROR);
  expect(await tab.fetch('/draft', { method: 'PUT', body: 'of b' })).toEqual(ok());
  expect(server.hits('/draft').map(({ body }) => body)).toEqual(['of a', 'of b']);
});

test('a POST is not sent again by the next worker because a read of its URL was open too', async ({ server, tab }) => {
  server.on('/orders', HANG, HANG, 'ok');
  await tab.register({ race: false });
  await tab.run(() => void (window.reading = app.outcome(fetch('/orders'))));
  await arrived(server, '/orders');
  await tab.run(() => void (window.ordering = app.outcome(fetch('/orders', { method: 'POST', body: 'one' }))));
  await expect.poll(() => server.hits('/orders').length).toBe(2);
  await stopWorker(tab);
  expect(await tab.run(() => Promise.all([window.reading, window.ordering]))).toEqual([ok(), NETWORK_ERROR]);
  expect(server.hits('/orders').map(({ method }) => method)).toEqual(['GET', 'POST', 'GET']);
});
