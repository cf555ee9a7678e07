// The cache on a first visit, where there can be no worker, and in createFetch.
import { create } from '../../core/rig/create-fetch.js';
import { noWorkerTest } from '../../core/rig/no-worker.js';
import { begin, holdWorker } from '../../rig/first-visit.js';
import { arrived, built, cacheStatsOf, counter, expect, json, ok, script, test, write } from '../../rig/index.js';

test('an early fetch leaves at once, and an answer that is final does not wait', async ({ server, tab }) => {
  holdWorker(server);
  server.on('/a', 'ok');
  await begin(tab, { cache: true });
  expect([await tab.fetch('/a'), (await tab.fetch('/missing')).status]).toEqual([ok(), 404]);
  expect(await tab.run(() => steady.reason)).toBe('pending');
});

test('what an early fetch read is stored if its route caches, and only for its own user', async ({ server, tab }) => {
  const release = holdWorker(server);
  const paths = ['/api/anns', '/api/written', '/plain', '/api/kept'];
  for (const path of paths) server.on(path, counter());
  await begin(tab, { user: 'ann', routes: [{ match: '/api/**', cache: 'cache-first' }] });
  await tab.fetch('/api/anns');
  await tab.run(() => steady.setUser('bob'));
  await tab.fetch('/api/written');
  await tab.fetch('/api/written', write('POST'));
  await tab.fetch('/plain');
  await tab.fetch('/api/kept');
  release();
  await expect.poll(() => cacheStatsOf(tab)).toMatchObject({ entries: 1 });
  expect(await Promise.all(paths.map((path) => tab.fetch(path)))).toEqual([ok('2'), ok('3'), ok('2'), ok('1')]);
});

test('cache.add waits for the worker', async ({ server, tab }) => {
  const release = holdWorker(server);
  server.on('/list', 'ok');
  await begin(tab, { cache: true });
  await tab.run(() => void (window.adding = steady.cache.add(['/list'])));
  release();
  await tab.run(() => window.adding);
  expect(await cacheStatsOf(tab)).toMatchObject({ entries: 1 });
});

noWorkerTest('the cache in memory is kept per user, and every write invalidates it', async ({ server, tab }) => {
  server.on('/me', counter());
  const read = async () => (await tab.fetch('/me')).body;
  await tab.register({ user: 'ann', cache: 'cache-first' });
  expect([await read(), await read()]).toEqual(['1', '1']);
  expect(await tab.run(() => (steady.setUser('bob'), app.outcome(fetch('/me'))))).toEqual(ok('2'));
  expect(await cacheStatsOf(tab)).toMatchObject({ entries: 1, hits: 1 });
  await tab.run(() => app.xhr('/me', { method: 'POST' }));
  expect(await read()).toBe('4');
  await tab.run(() => app.outcome(fetch('/me', { method: 'POST', body: new FormData() })));
  expect([await read(), await read()]).toEqual(['6', '6']);
  await tab.run(() => steady.cache.clear());
  await tab.run(() => steady.cache.add(['/me']));
  expect([server.hits('/me').length, await read()]).toEqual([7, '7']);
});

noWorkerTest('requests made while the pipeline loads are retried and stored', async ({ server, tab }) => {
  const release = holdWorker(server);
  server.on('/busy', 503);
  server.on('/flaky', 503, 'ok');
  server.on('/kept', counter());
  await begin(tab, { attempts: 2, routes: [{ match: '/kept', cache: 'cache-first' }] });
  const outcomes = Promise.all([tab.fetch('/flaky'), tab.fetch('/busy')]);
  await Promise.all([tab.fetch('/kept'), arrived(server, '/flaky'), arrived(server, '/busy')]);
  release();
  expect(await outcomes).toEqual([ok(), { status: 503, body: 'status 503' }]);
  await expect.poll(() => cacheStatsOf(tab)).toMatchObject({ entries: 1 });
  expect([await tab.fetch('/kept'), server.hits('/busy').length]).toEqual([ok('1'), 2]);
});

test('createFetch in a page answers from memory offline', async ({ server, tab }) => {
  server.on('/fetch.js', script(built('fetch.js')));
  server.on('/list', json([1]));
  await create(tab, { routes: [{ match: '/list', cache: true }] });
  await tab.steadyFetch('/list');
  await server.down();
  expect(await tab.steadyFetch('/list')).toEqual({ status: 200, body: '[1]' });
  expect(await tab.run(() => app.unhandled)).toEqual([]);
});
