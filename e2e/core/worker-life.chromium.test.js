// @module-tag slow
// Users and writes across a worker that is stopped, busy or slow to store, and a page that leaves and comes back. No
// debugger is attached, since one keeps workers alive and turns the back/forward cache off.
import { bareTest as test, stopWorker } from '../rig/bare.js';
import { arrived, built, expect, HANG, NETWORK_ERROR, ok, page, script, write } from '../rig/index.js';
import { bearerSite, bearing, withBearer } from '../features/sign-in/rig.js';

/** Every commit of the worker's state now waits until that time is over. */
const slowDisk = (tab, ms) =>
  tab.run(async (duration) => {
    const opening = indexedDB.open('steadyfetch');
    await new Promise((done) => (opening.onsuccess = done));
    const store = opening.result.transaction('state', 'readwrite').objectStore('state');
    const until = Date.now() + duration;
    const spin = () => Date.now() < until && (store.count().onsuccess = spin);
    await new Promise((done) => (store.count().onsuccess = () => done(spin())));
  }, ms);

test.for([
  ['a POST', write('POST'), {}, 700],
  ['a PATCH, on a slower disk', write('PATCH'), {}, 2000],
  ['a POST under a key of ours', write('POST'), { idempotencyKey: true }, 700],
  ['a GET with a one-time proof', { headers: { dpop: 'proof' } }, {}, 700],
])(
  '%s is sent once if the worker stops while a commit is slow',
  async ([, init, options, ms], { browser, server, tab }) => {
    server.on('/pay', HANG, 'ok');
    await tab.register(options);
    await slowDisk(tab, ms);
    const outcome = tab.fetch('/pay', init);
    await arrived(server, '/pay');
    await stopWorker(browser);
    expect([await outcome, server.hits('/pay').length]).toEqual([NETWORK_ERROR, 1]);
    expect(await tab.fetch('/pay', init)).toEqual(ok());
  },
);

test('a POST is sent once if the worker stops while the disk is full', async ({ browser, server, tab }) => {
  const full = `IDBObjectStore.prototype.put = () => {
    throw new DOMException('The disk is full.', 'QuotaExceededError');
  };`;
  server.on('/steadyfetch-sw.js', script(full + built('worker.js')));
  server.on('/pay', HANG, 'ok');
  await tab.register();
  const outcome = tab.fetch('/pay', write('POST'));
  await arrived(server, '/pay');
  await stopWorker(browser);
  expect([await outcome, server.hits('/pay').length]).toEqual([NETWORK_ERROR, 1]);
  for (const stop of [false, true]) {
    if (stop) await stopWorker(browser);
    expect(await tab.fetch('/pay', write('POST'))).toEqual(ok());
  }
});

test('a GraphQL query that a stopped worker had sent is sent again', async ({ browser, server, tab }) => {
  server.on('/graphql', HANG, 'ok');
  await tab.register({ race: false });
  const outcome = tab.fetch('/graphql', write('POST', '{"query":"{ a }"}'));
  await arrived(server, '/graphql');
  await stopWorker(browser);
  expect(await outcome).toEqual(ok());
});

test('a user who could not be stored in time still holds after a restart', async ({ browser, server, tab }) => {
  server.on('/me', 'ada', 'bob');
  await tab.register({ cache: 'cache-first', user: 'ada' });
  await tab.fetch('/me');
  await tab.run(() => steady.cache.stats());
  await slowDisk(tab, 2000);
  await tab.run(() => steady.setUser('bob'));
  await stopWorker(browser);
  expect(await tab.fetch('/me')).toEqual(ok('bob'));
  expect(await tab.run(() => app.stored('state'))).toContain('bob');
});

test('a busy worker is waited for, and not taken for gone', async ({ server, tab }) => {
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

test("an open page's user is not forgotten, however many pages come and go", async ({ browser, server, tab }) => {
  const options = { outbox: true, cache: 'cache-first' };
  server.on('/orders', 201);
  server.on('/me', "bob's entry", 'from the server');
  server.on('/frame', { type: 'text/html', body: '' });
  await tab.register({ ...options, user: 'ada' });
  const bob = await browser.open(`${server.origin}/`);
  await bob.register({ ...options, user: 'bob' });
  await bob.run(
    async (given) => {
      for (let count = 0; count < 105; count++) {
        const frame = Object.assign(document.createElement('iframe'), { src: '/frame' });
        await new Promise((done) => document.body.append(Object.assign(frame, { onload: done })));
        await frame.contentWindow.eval(`(given) => import('/steadyfetch.js').then(({ register }) => register(given))`)(
          given,
        );
        frame.remove();
      }
    },
    { ...options, user: 'bob' },
  );
  await bob.fetch('/me');
  await bob.run(() => steady.cache.stats());

  await stopWorker(browser);
  const outcomes = await tab.run(
    (init) => Promise.all([fetch('/orders', init), fetch('/me')].map(app.outcome)),
    write('POST'),
  );
  expect(outcomes).toMatchObject([{ status: 202 }, ok('from the server')]);
  expect([await tab.run(() => app.stored('writes')), server.hits('/orders')]).toMatchObject([[{ user: 'ada' }], []]);
});

test('an upload that wakes the worker is renewed', async ({ browser, server, tab }) => {
  bearerSite(server);
  await withBearer(tab);
  await stopWorker(browser);
  const send = (init) => app.outcome(fetch('/api/photos', { ...init, method: 'POST', body: new Blob(['x']) }));
  expect(await tab.run(send, bearing('t0'))).toEqual(ok());
});

test.for([
  ['no auth', (tab) => tab.register()],
  ['no auth, in a worker that has restarted', (tab, browser) => stopWorker(browser).then(() => tab.register())],
  ['another auth', (tab) => tab.run(() => app.register({ auth: { match: '/else/**', refresh: () => false } }))],
])('a page that Back restores is renewed, after a page with %s', async ([, visit], { browser, server, tab }) => {
  bearerSite(server);
  server.on('/next', page());
  // A window that another has opened is never kept in the back/forward cache.
  await tab.leave(() => open('/', '_blank', 'noopener'));
  await withBearer(tab);
  await tab.run(() => void (window.isSamePage = true));
  await tab.goto('/next');
  await visit(tab, browser);
  await tab.leave(() => history.back());
  expect(await tab.run(() => window.isSamePage)).toBe(true);
  expect(await tab.fetch('/api/a', bearing('t0'))).toEqual(ok());
});
