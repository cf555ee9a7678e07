// @module-tag slow
// The real worker on a storage that fails. A fault that no page can cause is switched on by a script that runs before it.
import { built, cacheStatsOf, counter, expect, NETWORK_ERROR, ok, script, test, write } from '../../rig/index.js';

const OPTIONS = { cache: 'cache-first', routes: [{ match: '/orders', outbox: true }] };

/** Replaces `indexedDB.open` in the worker until the page sends "heal". */
const withBrokenOpen = (open) =>
  script(`IDBFactory.prototype.open = ((real) => {
    addEventListener('message', ({ data }) => data === 'heal' && (IDBFactory.prototype.open = real));
    return ${open};
  })(IDBFactory.prototype.open);\n${built('worker.js')}`);

async function expectCachingResumes(server, tab) {
  server.on('/resumed', counter());
  const isCached = () => tab.run(async () => steadyfetch.fromCache(await fetch('/resumed')));
  await expect.poll(isCached, { interval: 200, timeout: 15_000 }).toBe(true);
}

const FAULTS = {
  'an open that never answers': '() => Object.setPrototypeOf(new EventTarget(), IDBOpenDBRequest.prototype)',
  'an open that fails': "() => { throw new DOMException('off', 'InvalidStateError'); }",
};

test.for(Object.keys(FAULTS))(
  '%s fails no request, and no write is reported as stored',
  { timeout: 60_000 },
  async (name, { server, tab }) => {
    server.on('/steadyfetch-sw.js', withBrokenOpen(FAULTS[name]));
    server.on('/a', 503, 'ok');
    server.on('/orders', { status: 201 }, 503, { reset: true });
    await tab.register(OPTIONS);
    await expect.poll(() => tab.run(() => steady.active)).toBe(true);
    expect(await tab.fetch('/a')).toEqual(ok());
    expect((await tab.fetch('/orders', write('POST'))).status).toBe(201);
    expect((await tab.fetch('/orders', write('POST'))).status).toBe(503);
    expect(await tab.fetch('/orders', write('POST'))).toEqual(NETWORK_ERROR);
    expect(server.hits('/orders')).toHaveLength(3);

    await tab.run(() => navigator.serviceWorker.controller.postMessage('heal'));
    await expectCachingResumes(server, tab);
  },
);

test('a database that is deleted under the worker is made anew', async ({ server, tab }) => {
  server.on('/a', counter());
  await tab.register({ ...OPTIONS, user: 'a' });
  await tab.fetch('/a');
  await cacheStatsOf(tab);
  await tab.run(() => new Promise((done) => (indexedDB.deleteDatabase('steadyfetch').onsuccess = () => done())));
  expect(await tab.fetch('/a')).toEqual(ok('2'));
  await expectCachingResumes(server, tab);
  await expect.poll(() => tab.run(() => app.stored('state'))).toContain('a');
});

test(
  'requests succeed while an upgrade is blocked, and caching resumes after it',
  { timeout: 60_000 },
  async ({ server, tab }) => {
    server.on('/a', 503, 'ok');
    // A delete waits for an old connection just as an upgrade does, and every later open waits behind it.
    await tab.run(async () => {
      window.old = await new Promise(
        (done) => (indexedDB.open('steadyfetch').onsuccess = ({ target }) => done(target.result)),
      );
      await new Promise((done) => (indexedDB.deleteDatabase('steadyfetch').onblocked = done));
    });
    await tab.register(OPTIONS);
    await expect.poll(() => tab.run(() => steady.active)).toBe(true);
    expect(await tab.fetch('/a')).toEqual(ok());
    await tab.run(() => window.old.close());
    await expectCachingResumes(server, tab);
  },
);

test('a database from a newer release is left untouched', async ({ server, tab }) => {
  server.on('/a', 503, counter());
  await tab.run(
    () =>
      new Promise((done) => {
        const opening = indexedDB.open('steadyfetch', 99);
        opening.onupgradeneeded = () => opening.result.createObjectStore('entries').put('from the future', 'key');
        opening.onsuccess = () => done(opening.result.close());
      }),
  );
  expect(await tab.register({ ...OPTIONS, user: 'a' })).toEqual({ active: true });
  expect([await tab.fetch('/a'), await tab.fetch('/a')]).toEqual([ok('1'), ok('2')]);
  await tab.run(() => steady.unregister({ force: true }));
  expect(await tab.run(() => app.stored('entries'))).toEqual(['from the future']);
});
