// What the core's leaving tests share with those of features.
import { built, engine, expect, page, script } from '../../rig/index.js';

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
export const ALL = Object.keys(SENDERS);

/** Has the page send some of each kind as it leaves, and gives the queries that they carry. */
export async function sendOnLeaving(tab, url, kinds, each = 3) {
  const queries = kinds.flatMap((kind) => Array.from({ length: each }, (_, n) => new URLSearchParams({ kind, n })));
  await tab.run(
    (sends) => addEventListener('pagehide', () => sends.forEach(([source, to]) => (0, eval)(source)(to))),
    queries.map((query) => [`${SENDERS[query.get('kind')]}`, `${url}?${query}`]),
  );
  return queries.map(String).sort();
}

export async function expectEachOnce(server, path, queries) {
  const seen = () => server.hits(path).map(({ query }) => `${query}`);
  await expect.poll(() => seen().sort(), { timeout: 5000 }).toEqual(queries);
  // A request is listed before its body has been read.
  for (const hit of server.hits(path)) await expect.poll(() => hit.body).toBe(hit.method === 'GET' ? '' : 'bye');
}

/** Firefox shows a worker no `keepalive` fetch. */
export const SEEN_BY_WORKERS =
  engine === 'firefox' ? ['beacon', 'JSON beacon'] : ['beacon', 'JSON beacon', 'no-cors', 'cors'];

export async function sendNow(tab, url, kinds) {
  for (const kind of kinds) await tab.run((source, to) => void (0, eval)(source)(to), `${SENDERS[kind]}`, url);
}

export async function expectAllToArrive({ server, tab }, options, leave) {
  server.on('/bye', 204);
  await tab.register(options);
  const queries = await sendOnLeaving(tab, '/bye', ALL);
  await leave();
  await expectEachOnce(server, '/bye', queries);
}

/** A worker of the app's own, in which `start` may use `install` and `createHandler`. */
export async function attachTo(server, tab, start) {
  const source = built('sw.js').replace(/^export \{.*$/m, '');
  server.on('/own.js', script(`${source}\n${start}`));
  await tab.run(async () => void (await navigator.serviceWorker.register('/own.js')));
  expect(await tab.register({ attach: true })).toEqual({ active: true });
}

export const PRELOADING = `
  addEventListener('activate', (event) => event.waitUntil(registration.navigationPreload.enable()));
  addEventListener('fetch', (event) => event.request.mode === 'navigate' && event.respondWith(event.preloadResponse));`;

export const isPreloading = (tab) =>
  tab.run(async () => {
    const { active, navigationPreload } = await navigator.serviceWorker.ready;
    while (active.state === 'activating') await app.sleep(10);
    return (await navigationPreload.getState()).enabled;
  });

export async function expectNoPreload({ server, tab }, options) {
  server.on('/old.js', script(PRELOADING));
  server.on('/next', page('', { headers: { 'cache-control': 'no-store' } }));
  await tab.run(async () => void (await navigator.serviceWorker.register('/old.js')));
  expect(await isPreloading(tab)).toBe(true);
  await tab.register({ ...options, navigations: false, replace: true });
  await tab.goto('/next');
  expect(await isPreloading(tab)).toBe(false);
  expect(server.hits('/next').map(({ headers }) => headers['service-worker-navigation-preload'])).toEqual([undefined]);
}
