// What a page sends as it leaves.
import { bareTest as test } from '../rig/bare.js';
import { arrived, built, cacheStatsOf, counter, engine, expect, ok, page, script, statsOf } from '../rig/index.js';

/** Each sends one request. They run in the page. */
const SENDERS = {
  beacon: (url) => navigator.sendBeacon(url, 'bye'),
  'JSON beacon': (url) => navigator.sendBeacon(url, new Blob(['bye'], { type: 'application/json' })),
  'no-cors': (url) => fetch(url, { method: 'POST', body: 'bye', mode: 'no-cors', keepalive: true }),
  cors: (url) => fetch(url, { method: 'POST', body: 'bye', keepalive: true }),
  'same-origin': (url) => fetch(url, { method: 'PUT', body: 'bye', mode: 'same-origin', keepalive: true }),
  GET: (url) => fetch(url, { keepalive: true }),
  'steady.fetch': (url) => steady.fetch(url, { method: 'POST', body: 'bye', keepalive: true }, { attempts: 2 }),
  // Firefox sends no `Request` from a page that is leaving, with or without a worker.
  ...(engine !== 'firefox' && {
    'GET Request': (url) => fetch(new Request(url, { keepalive: true })),
    Request: (url) => fetch(new Request(url, { method: 'POST', body: 'bye', keepalive: true })),
  }),
};
const ALL = Object.keys(SENDERS);
const NO_CORS = ['beacon', 'no-cors'];

/** Has the page send some of each kind as it leaves, and gives the queries that they carry. */
async function sendOnLeaving(tab, url, kinds, each = 3) {
  const queries = kinds.flatMap((kind) => Array.from({ length: each }, (_, n) => new URLSearchParams({ kind, n })));
  await tab.run(
    (sends) => addEventListener('pagehide', () => sends.forEach(([source, to]) => (0, eval)(source)(to))),
    queries.map((query) => [`${SENDERS[query.get('kind')]}`, `${url}?${query}`]),
  );
  return queries.map(String).sort();
}

async function expectEachOnce(server, path, queries) {
  const seen = () => server.hits(path).map(({ query }) => `${query}`);
  await expect.poll(() => seen().sort(), { timeout: 5000 }).toEqual(queries);
  for (const { method, body } of server.hits(path)) expect(body).toBe(method === 'GET' ? '' : 'bye');
}

/** Firefox shows a worker no `keepalive` fetch. */
const SEEN_BY_WORKERS = engine === 'firefox' ? ['beacon', 'JSON beacon'] : ['beacon', 'JSON beacon', 'no-cors', 'cors'];

async function sendNow(tab, url, kinds) {
  for (const kind of kinds) await tab.run((source, to) => void (0, eval)(source)(to), `${SENDERS[kind]}`, url);
}

const OUTBOX_ELSEWHERE = { routes: [{ match: '/orders/**', outbox: true }] };

test.for([
  ['is closed', {}, (tab) => tab.close()],
  ['goes to another site', OUTBOX_ELSEWHERE, (tab, other) => tab.goto(`${other.origin}/`)],
  ['is reloaded', { bypass: false, routes: [{ match: /orders/, outbox: true }] }, (tab) => tab.reload()],
])('all beacons and keepalive requests arrive when the page %s', async ([, options, leave], { other, server, tab }) => {
  server.on('/bye', 204);
  await tab.register(options);
  const queries = await sendOnLeaving(tab, '/bye', ALL);
  await leave(tab, other);
  await expectEachOnce(server, '/bye', queries);
});

test('so do those to another origin, under an outbox for all that can have one', async ({ other, tab }) => {
  other.on('/bye', 204);
  await tab.register({ outbox: true, routes: [{ match: /kind=(beacon|no-cors)/, outbox: true }] });
  const queries = await sendOnLeaving(tab, `${other.origin}/bye`, [...NO_CORS, 'cors', 'GET']);
  await tab.close();
  await expectEachOnce(other, '/bye', queries);
});

test('so do the beacons of a page that has not called register', async ({ server, tab }) => {
  server.on('/bye', 204);
  await tab.register(OUTBOX_ELSEWHERE);
  await tab.reload();
  const queries = await sendOnLeaving(tab, '/bye', NO_CORS, 10);
  await tab.close();
  await expectEachOnce(server, '/bye', queries);
});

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

/** A worker of the app's own, in which `start` may use `install` and `createHandler`. */
async function attachTo(server, tab, start) {
  const source = built('sw.js').replace(/^export \{.*$/m, '');
  server.on('/own.js', script(`${source}\n${start}`));
  await tab.run(async () => void (await navigator.serviceWorker.register('/own.js')));
  expect(await tab.register({ attach: true })).toEqual({ active: true });
}

test("so do those under install in the app's own worker", async ({ server, tab }) => {
  server.on('/bye', 204);
  await attachTo(server, tab, `install(${JSON.stringify(OUTBOX_ELSEWHERE)})`);
  const queries = await sendOnLeaving(tab, '/bye', ALL);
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

const routed = (match) => ({ routes: [{ match, outbox: true }] });
const OUTBOXES = {
  'a glob': ({ tab }) => tab.register(routed('/api/*/orders')),
  'a RegExp': ({ tab }) => tab.register(routed(/ORDERS/i)),
  'the top level': ({ tab }) => tab.register({ outbox: true }),
  configure: async ({ tab }) => {
    await tab.register();
    await tab.run((options) => steady.configure(options), routed('/api/**'));
  },
  "another tab's configure": async ({ browser, server, tab }) => {
    await tab.register();
    const second = await browser.open(`${server.origin}/`);
    await second.register();
    await second.run((options) => steady.configure(options), routed('/api/**'));
    await statsOf(tab);
  },
  install: ({ server, tab }) => attachTo(server, tab, 'install({ routes: [{ match: /orders/, outbox: true }] })'),
  'a glob, for a page that has not called register,': async ({ tab }) => {
    await tab.register(routed('/api/*/orders'));
    await tab.reload();
  },
};

test.for(Object.keys(OUTBOXES))('a beacon reaches the outbox that %s gives', async (name, { browser, server, tab }) => {
  server.on('/api/1/orders', 204);
  await OUTBOXES[name]({ browser, server, tab });
  await sendNow(tab, '/api/1/orders', SEEN_BY_WORKERS);
  const hits = await arrived(server, '/api/1/orders', SEEN_BY_WORKERS.length);
  expect(hits.map(({ body, headers }) => [body, headers['idempotency-key']])).toEqual(
    SEEN_BY_WORKERS.map(() => ['bye', expect.any(String)]),
  );
});

test('a beacon that goes past the worker still clears what is stored for its URL', async ({ server, tab }) => {
  const next = counter();
  server.on('/count', ({ method }) => (method === 'GET' ? next() : 204));
  await tab.register({ cache: 'cache-first' });
  await tab.fetch('/count');
  expect(await cacheStatsOf(tab)).toMatchObject({ entries: 1 });
  await tab.run(() => navigator.sendBeacon('/count'));
  await arrived(server, '/count', 2);
  await cacheStatsOf(tab);
  expect(await tab.fetch('/count')).toEqual(ok('2'));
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

const PRELOADING = `
  addEventListener('activate', (event) => event.waitUntil(registration.navigationPreload.enable()));
  addEventListener('fetch', (event) => event.request.mode === 'navigate' && event.respondWith(event.preloadResponse));`;

const isPreloading = (tab) =>
  tab.run(async () => {
    const { active, navigationPreload } = await navigator.serviceWorker.ready;
    while (active.state === 'activating') await app.sleep(10);
    return (await navigationPreload.getState()).enabled;
  });

test.for([{}, { offline: true }])(
  'a navigation is sent once though the displaced worker left preload on, under %j',
  async (options, { server, tab }) => {
    server.on('/old.js', script(PRELOADING));
    server.on('/next', page('', { headers: { 'cache-control': 'no-store' } }));
    await tab.run(async () => void (await navigator.serviceWorker.register('/old.js')));
    expect(await isPreloading(tab)).toBe(true);
    await tab.register({ ...options, replace: true });
    await tab.goto('/next');
    expect(await isPreloading(tab)).toBe(false);
    expect(server.hits('/next').map(({ headers }) => headers['service-worker-navigation-preload'])).toEqual([
      undefined,
    ]);
  },
);

test.for(['install', 'createHandler'])("%s leaves the app's own preload on", async (start, { server, tab }) => {
  server.on('/next', page());
  await attachTo(server, tab, `${PRELOADING}\n${start}();`);
  expect(await isPreloading(tab)).toBe(true);
  await tab.goto('/next');
  expect(server.hits('/next').map(({ headers }) => headers['service-worker-navigation-preload'])).toEqual(['true']);
});
