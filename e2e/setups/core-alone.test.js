// Workers that have no feature, or only some.
import { built, cacheStatsOf, counter, expect, ok, script, statesOf, test, write } from '../rig/index.js';
import { bundle, recipeWorker, registerWorker, replaceWorker } from '../rig/own-worker.js';

const missing = (feature) => ({
  code: 'missing-plugin',
  fix: expect.stringMatching(new RegExp(`\\b${feature}\\b.*steadyfetch/plugins`)),
});

async function expectProtected(server, tab) {
  server.on('/flaky', 503, 'fine');
  expect(await tab.fetch('/flaky')).toEqual(ok('fine'));
}

test('the core names the import for each option and method that it lacks, and still protects the page', async ({
  server,
  tab,
}) => {
  server.on('/steadyfetch-sw.js', script(built('core-worker.js')));
  const registering = tab.run(async () => {
    window.steady = (await import('/steadyfetch.js')).steady;
    // Chromium takes seconds to look for a newer worker. After five, `register` has resolved and reports to the console.
    window.refusalOf = (options) =>
      new Promise((done) => ((console.error = done), app.register(options).catch(done))).then(app.describe);
    return window.refusalOf({ routes: [{ match: '/api/**', cache: true }] });
  });
  expect(await registering).toMatchObject(missing('cache'));
  await expectProtected(server, tab);
  expect(await tab.run(() => window.refusalOf({ auth: { refresh: () => true } }))).toMatchObject(missing('signIn'));

  expect(await tab.register({ cache: false, outbox: false, offline: false })).toEqual({ active: true });
  const options = { cache: true, outbox: true, mirrors: [server.origin], dedupe: true, resume: true, compress: 'gzip' };
  for (const [name, value] of Object.entries({ ...options, offline: true })) {
    const refusal = await tab.run((config) => steady.configure(config).catch(app.describe), { [name]: value });
    expect(refusal, name).toMatchObject(missing(name));
  }
  for (const [name, value] of Object.entries(options))
    expect(await tab.steadyFetch('/never', write('PUT'), { [name]: value }), name).toMatchObject(missing(name));
  expect(server.hits('/never')).toEqual([]);
  expect(await tab.run(() => steady.cache.stats().catch(app.describe))).toMatchObject(missing('cache'));
  expect(await tab.run(() => steady.outbox.list().catch(app.describe))).toMatchObject(missing('outbox'));
  await expectProtected(server, tab);
});

test("the manual's worker has the features that it lists, and neither the option nor the code of another", async ({
  server,
  tab,
}) => {
  const worker = recipeWorker('The features you choose', 'docs/setups.md');
  server.on('/list', counter());
  server.on('/orders', 503);
  await registerWorker(server, tab, worker, { cache: 'cache-first', outbox: true, attempts: 1 });
  expect([await tab.fetch('/list'), await tab.fetch('/list')]).toEqual([ok('1'), ok('1')]);
  expect(await tab.fetch('/orders', write('POST'))).toMatchObject({ status: 202 });
  expect(await tab.run(() => steady.configure({ compress: 'gzip' }).catch(app.describe))).toMatchObject(
    missing('compress'),
  );
  const canCompress = (code) => code.includes('new CompressionStream');
  expect([built('worker.js'), await worker].map(canCompress)).toEqual([true, false]);
});

test("createHandler runs plugins in an app's own listener, and refuses a bad set-up at once", async ({
  server,
  tab,
}) => {
  const worker = await bundle(`
    import { cache } from 'steadyfetch/plugins';
    import { createHandler, install } from 'steadyfetch/sw/core';

    const refusals = [{ outbox: true }, { plugins: [{ name: 'typo', request: true }] }, { plugins: [cache] }].flatMap(
      (options) => [install, createHandler].map((start) => {
        try {
          start(options);
        } catch ({ code, fix }) {
          return { code, fix };
        }
      }),
    );
    const marking = { name: 'marking', attempt: (request, next) => (request.headers.set('x-mark', 'yes'), next(request)) };
    const { match, handle } = createHandler({ cache: 'cache-first', plugins: [cache(), marking] });
    addEventListener('fetch', (event) => {
      const given = { event, request: event.request, url: new URL(event.request.url) };
      if (given.url.pathname === '/refusals') event.respondWith(Response.json(refusals));
      else if (match(given)) event.respondWith(handle(given));
    });`);
  server.on('/sw.js', script(worker));
  server.on('/list', 503, ({ headers }) => headers['x-mark'], 'not cached');
  await tab.run(() => void navigator.serviceWorker.register('/sw.js'));
  expect(await tab.register({ attach: true })).toEqual({ active: true });
  expect([await tab.fetch('/list'), await tab.fetch('/list')]).toEqual([ok('yes'), ok('yes')]);
  expect(JSON.parse((await tab.fetch('/refusals')).body)).toMatchObject([
    ...Array(2).fill(missing('outbox')),
    ...Array(4).fill({ code: 'invalid-option' }),
  ]);
});

const WHOLE = {
  user: 'ada',
  attempts: 2,
  routes: [
    { match: '/list', cache: 'cache-first' },
    { match: '/orders', outbox: true },
  ],
};

/** Stores an answer and a write with every feature, and then opens the page under the core alone. */
async function storeAndDropFeatures(server, tab) {
  server.on('/list', counter());
  server.on('/orders', 503);
  await tab.register(WHOLE);
  expect(await tab.fetch('/list')).toEqual(ok('1'));
  expect(await tab.fetch('/orders', write('POST', 'kept'))).toMatchObject({ status: 202 });
  await cacheStatsOf(tab);
  await replaceWorker(server, tab, built('core-worker.js'));
  // The stored options still name both features.
  await expectProtected(server, tab);
  await tab.reload();
  expect(await tab.register({ user: 'ada' })).toEqual({ active: true });
}

test('the core keeps the cache and the waiting writes of the whole, for when the features return', async ({
  server,
  tab,
}) => {
  await storeAndDropFeatures(server, tab);
  const refused = server.hits('/orders').length;
  server.on('/orders', 201);
  await tab.run(() => void dispatchEvent(new Event('online')));
  expect(await tab.fetch('/list')).toEqual(ok('2'));
  await expect.poll(() => tab.run(() => steady.status.unsent)).toBe(1);
  expect(await tab.run(() => steady.unregister().catch(app.describe))).toMatchObject({ code: 'outbox-not-empty' });
  expect(server.hits('/orders')).toHaveLength(refused);

  await replaceWorker(server, tab, built('worker.js'));
  await tab.reload();
  await tab.register(WHOLE);
  await expect.poll(() => statesOf(tab)).toEqual(['delivered']);
  expect(await tab.fetch('/list')).toEqual(ok('1'));
  const sent = server.hits('/orders').map(({ body, headers }) => [body, headers['idempotency-key']]);
  expect(sent).toEqual(Array(refused + 1).fill(['kept', sent[0][1]]));
});

test('the core erases the cache of the whole at a change of user, and keeps the writes', async ({ server, tab }) => {
  const stored = () =>
    tab.run(() => Promise.all(['entries', 'writes'].map(async (name) => (await app.stored(name)).length)));
  await storeAndDropFeatures(server, tab);
  expect(await stored()).toEqual([1, 1]);
  await tab.run(() => steady.setUser('bob'));
  await expect.poll(stored).toEqual([0, 1]);
  await expect.poll(() => tab.run(() => steady.status.unsent)).toBe(0);
});
