import { begin, holdWorker, logged, registered, WORKER } from '../rig/first-visit.js';
import { arrived, built, expect, json, NETWORK_ERROR, ok, page, script, statsOf, test, write } from '../rig/index.js';
import { BUSY, countsOf } from './rig/first-visit.js';

/** A network error. After a reset, a browser may itself send again, if the connection had been idle. */
const LOST = { status: 307, headers: { location: 'data:,' } };
const allArrived = (server, ...paths) => Promise.all(paths.map((path) => arrived(server, path)));
const isActive = (tab) => expect.poll(() => tab.run(() => steady.active), { timeout: 15_000 }).toBe(true);
/** The rig's own way into the page is `eval`. */
const ALLOW_EVAL = '<script>window.trustedTypes?.createPolicy("default", { createScript: (code) => code })</script>';
const pageWith = (policy) => ({
  type: 'text/html',
  headers: { 'content-security-policy': policy },
  body: page().body.replace('<script>', `${ALLOW_EVAL}$&`),
});

test('early failures are retried after the hand-over, with the first send counted', async ({ server, tab }) => {
  const release = holdWorker(server);
  server.on('/flaky', 503, 'ok');
  server.on('/lost', LOST, 'ok');
  server.on('/put', 503, 'ok');
  server.on('/graphql', 503, json({ data: 1 }));
  server.on('/teapot', 418, 'ok');
  await begin(tab, { attempts: 3, routes: [{ match: '/teapot', retry: { statuses: [418] } }] });
  const outcomes = Promise.all([
    ...['/flaky', '/lost', '/teapot'].map((path) => tab.fetch(path)),
    tab.run((init) => app.outcome(fetch(new Request('/put', init))), write('PUT', '{"a":1}')),
    tab.fetch('/graphql', write('POST', '{"query":"{ a }"}')),
    tab.fetch('/graphql', write('POST', '{"query":"{ b }"}')),
  ]);
  await allArrived(server, '/flaky', '/lost', '/teapot', '/put', '/graphql');
  release();
  expect(await outcomes).toEqual([ok(), ok(), ok(), ok(), ok('{"data":1}'), ok('{"data":1}')]);
  expect(countsOf(server, '/flaky', '/lost')).toEqual([2, 2]);
  expect(server.hits('/put').map(({ body }) => body)).toEqual(['{"a":1}', '{"a":1}']);
  expect(await statsOf(tab)).toMatchObject({ requests: 5, attempts: 10, recovered: 5 });
});

// One at a time: requests that fail together share one probe, and may give up with attempts left.
test.for([
  [undefined, 3],
  [{ attempts: 2 }, 2],
])('an early request with options %j is sent %i times in all', async ([options, sends], { server, tab }) => {
  const release = holdWorker(server);
  server.on('/busy', 503);
  await begin(tab, { attempts: 3 });
  const outcome = options ? tab.steadyFetch('/busy', {}, options) : tab.fetch('/busy');
  await allArrived(server, '/busy');
  release();
  expect(await outcome).toEqual(BUSY);
  expect(countsOf(server, '/busy')).toEqual([sends]);
  expect(await statsOf(tab)).toMatchObject({ requests: 1, attempts: sends, recovered: 0 });
});

test('an early request that may not be repeated is sent once, and gets its real outcome', async ({ server, tab }) => {
  const release = holdWorker(server);
  server.on('/lost', LOST, 'ok');
  server.on('/later', { status: 503, headers: { 'retry-after': '60' } }, 'ok');
  server.on('*', 503);
  const routes = [
    { match: '/bypassed', bypass: true },
    { match: '/single', retry: false },
    { match: '/keyed', idempotencyKey: true },
  ];
  await begin(tab, { routes });
  const [writes, reads] = [
    ['/lost', '/post', '/keyed'],
    ['/bypassed', '/single', '/later'],
  ];
  const outcomes = Promise.all([
    ...writes.map((path) => tab.fetch(path, write('POST'))),
    ...reads.map((path) => tab.fetch(path)),
  ]);
  await allArrived(server, ...writes, ...reads);
  release();
  expect(await outcomes).toEqual([NETWORK_ERROR, ...Array(5).fill(BUSY)]);
  expect(countsOf(server, ...writes, ...reads)).toEqual(Array(6).fill(1));
});

test("an early retry waits out Retry-After, and never gives the refusal of the page's own work", async ({
  server,
  tab,
}) => {
  const release = holdWorker(server);
  server.on('/limited', { status: 429, headers: { 'retry-after': '1' } }, 'ok');
  server.on('/item', LOST, 404);
  await begin(tab);
  await tab.run(() => void steady.on('retry', ({ status, delay }) => status && (window.delay = delay)));
  const outcomes = Promise.all([tab.fetch('/limited'), tab.fetch('/item', { method: 'DELETE' })]);
  await allArrived(server, '/limited', '/item');
  release();
  expect(await outcomes).toEqual([ok(), NETWORK_ERROR]);
  expect([await tab.run(() => window.delay), server.hits('/item').length]).toEqual([1000, 2]);
});

test('an abort, or a deadline, ends the wait for the hand-over', async ({ server, tab }) => {
  const release = holdWorker(server);
  server.on('*', 503);
  await begin(tab);
  const aborted = tab.run(() => app.outcome(fetch('/a', { signal: (window.stop = new AbortController()).signal })));
  await arrived(server, '/a');
  expect(await tab.steadyFetch('/b', {}, { deadline: 200 })).toEqual(BUSY);
  await tab.run(() => window.stop.abort());
  expect((await aborted).error).toBe('AbortError');
  release();
  await isActive(tab);
  expect(await statsOf(tab)).toMatchObject({ requests: 0 });
  expect(countsOf(server, '/a', '/b')).toEqual([1, 1]);
});

test('an early write is not repeated after a later one, nor for the next user', async ({ server, tab }) => {
  const release = holdWorker(server);
  server.on('/doc', 503, 'ok');
  server.on('/sheet', 503, 'ok');
  server.on('/profile', 503, 'ok');
  await begin(tab, { user: 'ann' });
  const anns = tab.fetch('/profile', write('PUT'));
  await arrived(server, '/profile');
  await tab.run(() => steady.setUser('bob'));
  const first = ['/doc', '/sheet'].map((path) => tab.fetch(path, write('PUT', '1')));
  await allArrived(server, '/doc', '/sheet');
  await tab.fetch('/doc', write('PUT', '2'));
  await tab.run(() => app.xhr('/sheet', { method: 'PUT', body: '2' }));
  release();
  expect(await Promise.all([anns, ...first])).toEqual([BUSY, BUSY, BUSY]);
  expect(countsOf(server, '/profile', '/doc', '/sheet')).toEqual([1, 2, 2]);
});

test('if control never comes, an early request gets its real response', { tags: 'slow' }, async ({ server, tab }) => {
  const release = holdWorker(server, 'throw 1');
  server.on('/a', 503, 'ok');
  await begin(tab);
  const outcome = tab.fetch('/a');
  await arrived(server, '/a');
  release();
  expect(await outcome).toEqual(BUSY);
  expect(await logged(tab)).toEqual([expect.stringMatching(/steadyfetch-sw\.js failed: .*npx steadyfetch init/s)]);
});

test('a worker that does not know of early requests leaves them as they were', async ({ server, tab }) => {
  const release = holdWorker(server, built('worker.js').replace(/\bearly\b/g, 'other'));
  server.on('/a', 503, 'ok');
  await begin(tab);
  const outcome = tab.fetch('/a');
  await arrived(server, '/a');
  release();
  expect([await outcome, await registered(tab)]).toEqual([BUSY, { active: true }]);
});

test('the worker file is fetched once on the way to control', async ({ server, tab }) => {
  server.on(WORKER, script(built('worker.js'), { headers: { 'cache-control': 'no-cache', etag: '"1"' } }));
  expect(await tab.register()).toEqual({ active: true });
  expect(server.hits(WORKER)).toHaveLength(1);
});

test('a worker file that the server failed is tried again, and then the early request', async ({ server, tab }) => {
  server.on(WORKER, 503);
  server.on('/a', 503, 'ok');
  await begin(tab);
  const outcome = tab.fetch('/a');
  expect(await registered(tab)).toEqual({ active: false, reason: 'network' });
  server.on(WORKER, script(built('worker.js')));
  expect(await outcome).toEqual(ok());
  expect([await tab.run(() => steady.active), await logged(tab)]).toEqual([true, []]);
});

test('a mistake that shows only on a later try is logged', async ({ server, tab }) => {
  server.on(WORKER, 503);
  await begin(tab);
  await registered(tab);
  server.on(WORKER, 404);
  await expect.poll(() => logged(tab)).toEqual([expect.stringContaining('answered 404')]);
});

test('it works under Trusted Types', async ({ server, browser }) => {
  server.on('/', pageWith("require-trusted-types-for 'script'; trusted-types default steadyfetch"));
  const tab = await browser.open(`${server.origin}/`);
  expect(await tab.register()).toEqual({ active: true });
  expect(await tab.register({ attempts: 2 })).toEqual({ active: true });
});

test.for(["worker-src 'none'", "require-trusted-types-for 'script'; trusted-types default"])(
  'a page under %s gets a named error',
  async (policy, { server, browser }) => {
    server.on('/', pageWith(policy));
    const tab = await browser.open(`${server.origin}/`);
    await begin(tab);
    const isEnforced = policy.startsWith('worker') || (await tab.run(() => !!window.trustedTypes));
    expect(await registered(tab)).toMatchObject(isEnforced ? { code: 'worker-csp' } : { active: true });
  },
);

test('a long list of routes works on a host that refuses long queries', async ({ server, tab }) => {
  server.on(WORKER, ({ url }) => (url.length - WORKER.length > 2048 ? 414 : script(built('worker.js'))));
  server.on('*', 500);
  const routes = Array.from({ length: 400 }, (_, index) => ({ match: `/api/${index}/**`, attempts: 2 }));
  routes.push({ match: /last/, bypass: true });
  expect(await tab.register({ attempts: 3, routes })).toEqual({ active: true });
  const paths = ['/api/0/a', '/api/399/a', '/last', '/other'];
  for (const path of paths) await tab.fetch(path);
  expect(countsOf(server, ...paths)).toEqual([2, 2, 1, 3]);
});

test('attaching to a worker that never comes gets a warning', { tags: 'slow' }, async ({ tab }) => {
  await begin(tab, { attach: true });
  expect(await registered(tab)).toEqual({ active: false, reason: 'pending' });
  expect(await logged(tab)).toEqual([expect.stringContaining('call install()')]);
});
