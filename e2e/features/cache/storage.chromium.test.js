import { randomBytes } from 'node:crypto';
import { slowDisk } from '../../core/rig/worker-life.js';
import { bareTest, stopWorker } from '../../rig/bare.js';
import { built, cacheStatsOf, counter, devtools, expect, NETWORK_ERROR, ok, script, test } from '../../rig/index.js';

test('past the quota the page gets the whole body, nothing partial is stored, and caching goes on', async ({
  server,
  tab,
}) => {
  server.on('/large', randomBytes(1.5e6).toString('hex'));
  server.on('/small', counter());
  await devtools(tab, 'Storage.overrideQuotaForOrigin', { origin: server.origin, quotaSize: 1e6 });
  await tab.register({ cache: 'cache-first' });
  const lengthOf = () => tab.run(async () => (await (await fetch('/large')).text()).length);
  expect(await lengthOf()).toBe(3e6);
  expect(await cacheStatsOf(tab)).toMatchObject({ entries: 0, bytes: 0 });
  expect([await tab.fetch('/small'), await tab.fetch('/small')]).toEqual([ok('1'), ok('1')]);
  expect(await tab.run(() => app.unhandled)).toEqual([]);
});

test('a connection that the browser force-closes is reopened', async ({ server, tab }) => {
  server.on('/a', counter());
  await tab.register({ cache: 'cache-first' });
  await tab.fetch('/a');
  await cacheStatsOf(tab);
  await devtools(tab, 'Storage.clearDataForOrigin', { origin: server.origin, storageTypes: 'indexeddb' });
  expect([await tab.fetch('/a'), await tab.fetch('/a')]).toEqual([ok('2'), ok('2')]);
});

bareTest('entries last through a restart for their user, and not past a sign-out', async ({ browser, server, tab }) => {
  server.on('/me', 'a');
  await tab.register({ cache: true, user: 'a', attempts: 1 });
  await tab.fetch('/me');
  await cacheStatsOf(tab);
  await server.down();
  await stopWorker(browser);
  expect(await tab.fetch('/me')).toEqual(ok('a'));

  await stopWorker(browser);
  await tab.run(() => steady.setUser(null));
  expect(await tab.fetch('/me')).toEqual(NETWORK_ERROR);
  await stopWorker(browser);
  expect(await tab.fetch('/me')).toEqual(NETWORK_ERROR);
  expect(await cacheStatsOf(tab)).toMatchObject({ entries: 0 });
});

bareTest(
  'a user who could not be stored in time still holds after a restart',
  { tags: 'slow' },
  async ({ browser, server, tab }) => {
    server.on('/me', 'ada', 'bob');
    await tab.register({ cache: 'cache-first', user: 'ada' });
    await tab.fetch('/me');
    await tab.run(() => steady.cache.stats());
    await slowDisk(tab, 2000);
    await tab.run(() => steady.setUser('bob'));
    await stopWorker(browser);
    expect(await tab.fetch('/me')).toEqual(ok('bob'));
    expect(await tab.run(() => app.stored('state'))).toContain('bob');
  },
);

bareTest('a busy worker is waited for, and not taken for gone', { tags: 'slow' }, async ({ server, tab }) => {
  const busy = `addEventListener('message', ({ data }) => {
    for (const until = Date.now() + 10_500; data === 'be busy' && Date.now() < until; );
  });`;
  server.on('/steadyfetch-sw.js', script(busy + built('worker.js')));
  server.on('/me', 'ada', 'bob');
  await tab.register({ cache: 'cache-first', user: 'ada' });
  await tab.fetch('/me');
  const stats = await tab.run(() => (navigator.serviceWorker.controller.postMessage('be busy'), steady.stats()));
  await tab.run(() => steady.setUser('bob'));
  expect([await tab.fetch('/me'), stats.requests]).toEqual([ok('bob'), 1]);
});
