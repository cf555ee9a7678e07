// A write makes entries stale, and erases only what is gone.
import { bareTest as test, stopWorker } from '../../rig/bare.js';
import { cacheStatsOf, engine, expect, NETWORK_ERROR, ok, write } from '../../rig/index.js';

const OPTIONS = { cache: { strategy: 'cache-first', networkTimeout: 50 }, attempts: 1, waitForNetwork: false };

test('a list that was written to is there offline, and never while the server answers', async ({ server, tab }) => {
  server.on('/notes', 'old', 201, 500, { body: 'slow', delay: 400 }, 201);
  await tab.register(OPTIONS);
  await tab.fetch('/notes');
  await tab.fetch('/notes', write('POST'));
  expect([await tab.fetch('/notes'), await tab.fetch('/notes')]).toMatchObject([{ status: 500 }, ok('slow')]);
  await tab.fetch('/notes', write('POST'));
  await server.down();
  expect(await tab.fetch('/notes')).toEqual(ok('slow'));
});

test.for([{}, { keepalive: true }])('a DELETE with %j erases its URL', async (init, { server, tab }) => {
  server.on('/notes/7', 'ok');
  await tab.register(OPTIONS);
  await tab.fetch('/notes/7');
  await tab.fetch('/notes/7', { method: 'DELETE', ...init });
  await cacheStatsOf(tab);
  await server.down();
  expect(await tab.fetch('/notes/7')).toEqual(NETWORK_ERROR);
});

test('invalidates makes other URLs stale, for the next worker too', async ({ browser, server, tab }) => {
  server.on('*', 'old');
  await tab.register({ ...OPTIONS, routes: [{ match: '/notes/*', invalidates: ['/notes', /\/tags\//] }] });
  for (const path of ['/notes?page=2', '/tags/a', '/tags/b', '/users']) await tab.fetch(path);
  server.on('*', 'new');
  await tab.fetch('/notes/7', write('PUT'));
  await expect.poll(async () => (await tab.run(() => app.stored('state'))).some((item) => item?.outdated)).toBe(true);
  if (engine === 'chromium') await stopWorker(browser);
  const read = (...paths) => Promise.all(paths.map(async (path) => (await tab.fetch(path)).body));
  expect(await read('/notes?page=2', '/tags/a', '/users')).toEqual(['new', 'new', 'old']);
  server.on('*', 'newest');
  expect(await read('/tags/a')).toEqual(['new']);
  await server.down();
  expect(await read('/tags/b')).toEqual(['old']);
});
