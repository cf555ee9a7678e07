// @module-tag slow
// Every deploy mixes builds: an open page meets a new worker, and a new page meets the worker that is installed.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe } from 'vitest';
import { builtRelease, RELEASES } from './build.js';
import { bareTest as test } from '../../rig/bare.js';
import {
  arrived,
  built,
  cacheStatsOf,
  deploy,
  expect,
  gate,
  HANG,
  json,
  ok,
  outboxOf,
  page,
  script,
  statesOf,
  statsOf,
  takenOver,
  write,
} from '../../rig/index.js';

const folders = {};
beforeAll(() => RELEASES.forEach((release) => (folders[release] = builtRelease(release))));

const buildOf = (release) => (name) => readFileSync(join(folders[release], 'dist', name), 'utf8');

function serve(server, pageBuild, workerBuild) {
  server.on('/steadyfetch.js', script(pageBuild('index.js')));
  server.on('/steadyfetch-sw.js', script(workerBuild('worker.js')));
}

const keysOf = (hits) => [...new Set(hits.map(({ headers }) => headers['idempotency-key']))];
const flush = (tab) => tab.run(() => steady.outbox.flush());
const setUser = (tab, user) => tab.run((id) => steady.setUser(id), user);

const MIXES = RELEASES.flatMap((release) => [
  [`the page of ${release} with today's worker`, buildOf(release), built],
  [`today's page with the worker of ${release}`, built, buildOf(release)],
]);

describe.for(MIXES)('%s', ([, pageBuild, workerBuild]) => {
  async function register(server, tab, options) {
    serve(server, pageBuild, workerBuild);
    expect(await tab.register({ race: false, ...options })).toEqual({ active: true });
  }

  test('retries fetch and XHR, and reports events and stats', async ({ server, tab }) => {
    server.on('/a', 503, 'ok', 503, 'ok');
    server.on('/orders', 503);
    await register(server, tab);
    await tab.run(() => ((window.events = []), steady.on('*', (event) => window.events.push(event)), steady.stats()));
    expect(await tab.fetch('/a')).toEqual(ok());
    await expect
      .poll(() => tab.run(() => window.events))
      .toMatchObject([
        { type: 'queued', url: `${server.origin}/a`, method: 'GET' },
        { type: 'attempt', attempt: 1 },
        { type: 'retry', attempt: 1, status: 503 },
        { type: 'attempt', attempt: 2 },
        { type: 'done', attempt: 2, status: 200 },
      ]);
    expect(await tab.run(() => app.xhr('/a'))).toEqual(ok());
    expect(await tab.fetch('/orders', write('POST'))).toMatchObject({ status: 503 });
    expect(server.hits('/orders')).toHaveLength(1);
    expect(await statsOf(tab)).toMatchObject({ retries: 2, recovered: 2 });
    expect(await tab.run(() => app.unhandled)).toEqual([]);
  });

  test('aborts a fetch and an XHR, and spares their twin', async ({ server, tab }) => {
    const answer = gate();
    server.on('/a', HANG, HANG, { until: answer });
    await register(server, tab);
    await tab.run(() => {
      window.controller = new AbortController();
      window.fetching = app.outcome(fetch('/a', { signal: window.controller.signal, cache: 'no-store' }));
    });
    await arrived(server, '/a');
    await tab.run(() => {
      const prepare = (xhr) => (window.xhr = xhr).setRequestHeader('cache-control', 'no-cache');
      void app.xhr('/a', { prepare });
    });
    await arrived(server, '/a', 2);
    const twin = tab.fetch('/a', { cache: 'no-store' });
    const hits = await arrived(server, '/a', 3);
    const aborted = await tab.run(() => (window.controller.abort(), window.xhr.abort(), window.fetching));
    expect(aborted).toMatchObject({ error: 'AbortError' });
    await expect.poll(() => hits.map(({ closed }) => closed)).toEqual([true, true, false]);
    answer.open();
    expect(await twin).toEqual(ok());
    expect(server.hits('/a')).toHaveLength(3);
  });

  test('obeys options at every level, and says why a request failed', async ({ server, tab }) => {
    server.on('*', 500);
    server.on('/hang', HANG);
    server.on('/large', 'x'.repeat(100));
    const routes = [
      { match: /live/, bypass: true },
      { match: '/api/**', attempts: 3 },
      { match: '/large', maxResponseSize: 10 },
    ];
    await register(server, tab, { attempts: 2, retry: { backoff: 1, maxBackoff: 1 }, routes });
    for (const path of ['/live', '/plain', '/api/a']) await tab.fetch(path);
    await tab.steadyFetch('/own', {}, { attempts: 4 });
    await tab.run(() => steady.configure({ attempts: 1 }));
    await tab.fetch('/configured');
    const paths = ['/live', '/plain', '/api/a', '/own', '/configured'];
    expect(paths.map((path) => server.hits(path).length)).toEqual([1, 2, 3, 4, 1]);
    expect(await tab.steadyFetch('/hang', {}, { deadline: 50 })).toMatchObject({ code: 'deadline' });
    expect(await tab.steadyFetch('/large')).toMatchObject({ error: 'SteadyError', code: 'too-large' });
  });

  test("caches, and never gives one user another's answer", async ({ server, tab }) => {
    server.on('/me', 'ada', 'bob', 'bob again');
    server.on('/added', 'first', 'second');
    await register(server, tab, { user: 'ada', routes: [{ match: /me$|added$/, cache: 'cache-first' }] });
    const read = (path) =>
      tab.run(async (url) => {
        const response = await fetch(url);
        return [await response.text(), steadyfetch.fromCache(response)];
      }, path);
    expect(await read('/me')).toEqual(['ada', false]);
    expect(await cacheStatsOf(tab)).toMatchObject({ entries: 1 });
    expect(await read('/me')).toEqual(['ada', true]);
    await setUser(tab, 'bob');
    expect(await read('/me')).toEqual(['bob', false]);
    await tab.run(() => steady.cache.add(['/added']));
    await cacheStatsOf(tab);
    await tab.run(() => steady.cache.clear('/me'));
    expect(await read('/me')).toEqual(['bob again', false]);
    expect(await read('/added')).toEqual(['first', true]);
  });

  test('sends a beacon once, and through the outbox where a route says so', async ({ server, tab }) => {
    server.on('*', 204);
    await register(server, tab, { routes: [{ match: '/orders', outbox: true }] });
    await tab.run(() => ['/metrics', '/orders'].forEach((url) => navigator.sendBeacon(url, '1')));
    expect(keysOf(await arrived(server, '/orders'))).toEqual([expect.any(String)]);
    expect(await arrived(server, '/metrics')).toMatchObject([{ body: '1' }]);
  });

  test("keeps a user's write in the outbox until it is delivered, then unregisters", async ({ server, tab }) => {
    server.on('/orders', 503, ({ headers }) => (headers.authorization === 'new' ? 201 : 401));
    await register(server, tab, { user: 'ada', attempts: 1, outbox: true });
    await tab.run(() => ((window.states = []), void steady.on('outbox', ({ state }) => window.states.push(state))));
    const { status, body } = await tab.fetch('/orders', write('POST', '{"n":1}'));
    expect(status).toBe(202);
    await flush(tab);
    await expect.poll(() => outboxOf(tab)).toMatchObject([{ id: JSON.parse(body).id, state: 'paused' }]);
    expect(await tab.run(() => steady.unregister().catch(app.describe))).toMatchObject({ code: 'outbox-not-empty' });
    await setUser(tab, 'bob');
    expect(await outboxOf(tab)).toEqual([]);
    await setUser(tab, 'ada');
    await tab.run(() => steady.outbox.setHeaders({ authorization: 'new' }));
    await expect.poll(() => statesOf(tab)).toEqual(['delivered']);
    await expect.poll(() => tab.run(() => window.states.at(-1))).toBe('delivered');
    expect(keysOf(server.hits('/orders'))).toEqual([expect.any(String)]);
    expect(server.hits('/orders').at(-1).body).toBe('{"n":1}');
    expect(await tab.run(async () => (await steady.unregister(), steady.reason))).toBe('unregistered');
  });
});

test.for(RELEASES)("today's additions do no harm under the worker of %s", async (release, { other, server, tab }) => {
  serve(server, built, buildOf(release));
  server.on('/a', 503, 'ok');
  server.on('/early', 503);
  const options = { race: false, waitForNetwork: 5000, mirrors: [other.origin] };
  const early = await tab.run(async (given) => {
    const { register, steady } = await import('/steadyfetch.js');
    const registered = register(given);
    Object.assign(window, { steady, statuses: [] });
    steady.subscribe((status) => window.statuses.push(status));
    const [outcome] = await Promise.all([app.outcome(fetch('/early', { method: 'POST' })), registered]);
    return outcome;
  }, options);
  expect([early.status, server.hits('/early').length]).toEqual([503, 1]);
  expect(await tab.fetch('/a')).toEqual(ok());
  expect(await tab.run(() => [window.statuses, app.unhandled])).toMatchObject([[{ network: 'online', unsent: 0 }], []]);
});

test.for(RELEASES)(
  'a tab of %s and one of today share a worker and a status',
  async (release, { browser, server, tab }) => {
    const options = { user: 'ada', attempts: 1, routes: [{ match: /orders/, outbox: true }] };
    const workerUrlOf = (one) => one.run(() => navigator.serviceWorker.controller.scriptURL);
    server.on('/orders', 503);
    serve(server, buildOf(release), built);
    await tab.register(options);
    const workerUrl = await workerUrlOf(tab);
    serve(server, built, built);
    const newTab = await browser.open(`${server.origin}/`);
    await newTab.register(options);
    // With another URL for the same options, each page load would replace the other's worker.
    expect(await workerUrlOf(newTab)).toBe(workerUrl);
    await newTab.run(() => void steady.subscribe((status) => (window.unsent = status.unsent)));
    for (const one of [tab, newTab]) expect(await one.fetch('/orders', write('POST'))).toMatchObject({ status: 202 });
    await expect.poll(() => newTab.run(() => window.unsent)).toBe(2);
    server.on('/orders', 201);
    await flush(tab);
    await expect.poll(() => newTab.run(() => window.unsent)).toBe(0);
    expect(await tab.run(() => app.unhandled)).toEqual([]);
  },
);

test.for(RELEASES)(
  'the worker of %s is given no option of the outbox that it would ignore',
  async (release, { server, tab }) => {
    serve(server, built, buildOf(release));
    const options = { outbox: { recordId: 'id' } };
    const outdated = { code: 'worker-outdated', fix: expect.stringContaining('init') };
    await tab.register();
    expect(await tab.steadyFetch('/notes', write('POST'), options)).toMatchObject(outdated);
    expect(await tab.run((given) => steady.configure(given).catch(app.describe), options)).toMatchObject(outdated);
    expect(await tab.run(() => steady.outbox.retry('any', { body: 'b' }).catch(app.describe))).toMatchObject({
      code: 'worker-outdated',
    });
    expect(server.hits('/notes')).toEqual([]);
  },
);

test.for(RELEASES)(
  'a write of %s outlives the change of format, and its worker then leaves lanes and stand-ins alone',
  { timeout: 150_000 },
  async (release, { server, tab }) => {
    const formatOf = () => tab.run(async () => (await indexedDB.databases())[0].version);
    async function changeTo(build) {
      await tab.run(
        () =>
          void (window.takenOver = new Promise((done) => (navigator.serviceWorker.oncontrollerchange = () => done()))),
      );
      server.on('/steadyfetch-sw.js', script(build('worker.js')));
      await tab.run(async () => void (await (await navigator.serviceWorker.ready).update()));
      await takenOver(tab);
      await tab.register({ outbox: true });
    }
    // A long wait keeps each worker idle, so that the next takes over at once.
    server.on('*', { status: 503, headers: { 'retry-after': '3' } });
    serve(server, built, buildOf(release));
    await tab.register({ outbox: true });
    await tab.fetch('/first', write('POST', 'old'));
    await changeTo(built);
    await tab.fetch('/plain', write('POST'));
    expect(await formatOf()).toBe(1);
    const { id } = JSON.parse((await tab.steadyFetch('/notes', write('POST'), { outbox: { recordId: 'id' } })).body);
    await tab.steadyFetch(`/notes/${id}`, write('PATCH'), { outbox: { lane: 'edits' } });
    expect(await formatOf()).toBe(2);

    await changeTo(buildOf(release));
    server.on('*', json({ id: 5 }));
    expect(await tab.run(() => steady.outbox.flush().catch(app.describe))).toMatchObject({ code: 'storage' });
    expect(server.hits(/plain|notes/)).toEqual([]);

    await changeTo(built);
    await expect.poll(() => statesOf(tab)).toEqual(Array(4).fill('delivered'));
    expect(server.hits(/plain|notes/).map(({ url }) => url)).toEqual(['/plain', '/notes', '/notes/5']);
    expect([keysOf(server.hits('/first')).length, server.hits('/first').at(-1).body]).toEqual([1, 'old']);
  },
);

// If an event reaches a worker as it is being replaced, Chromium waits until it has been idle for 30 s.
test.for(RELEASES)(
  'an update loses nothing that %s stored',
  { timeout: 100_000 },
  async (release, { browser, server }) => {
    const options = {
      user: 'ada',
      attempts: 1,
      offline: { fallback: '/offline.html', precache: ['/lazy.js'] },
      routes: [
        { match: '/orders/*', outbox: true },
        { match: '/api/search', cache: { strategy: 'cache-first', post: true } },
        { match: '/api/**', cache: 'cache-first' },
      ],
    };
    const large = 'x'.repeat(100_000);
    const files = {
      '/shop': page('<script src="/shop.js"></script>'),
      '/shop.js': script('window.shop = true'),
      '/offline.html': page('<script>window.fallback = true</script>'),
      '/lazy.js': script('export default 7'),
      '/api/small': 'small',
      '/api/large': large,
      '/api/private': 'private',
      '/api/varied': ({ headers }) => ({ body: headers['x-language'], headers: { vary: 'x-language' } }),
      '/api/search': ({ body }) => body,
    };
    const reads = [
      ['small', '/api/small?b=2&a=1'],
      [large, '/api/large'],
      ['private', '/api/private', { headers: { authorization: 'Bearer 1' } }],
      ['de, en', '/api/varied', { headers: { 'x-language': 'de, en' } }],
      ['fr', '/api/varied', { headers: { 'x-language': 'fr' } }],
      ['{"q":1}', '/api/search', write('POST', '{"q":1}')],
    ];
    async function expectReads() {
      for (const [body, ...request] of reads) expect(await tab.fetch(...request), request[0]).toEqual(ok(body));
    }
    const loaded = (name) => expect.poll(() => tab.run((key) => window[key], name)).toBe(true);

    serve(server, buildOf(release), buildOf(release));
    for (const [path, step] of Object.entries(files)) server.on(path, step);
    server.on('/orders/delivered', 503, { status: 201, body: 'order 1' });
    server.on('/orders/rejected', 503, { status: 422, body: 'no stock' });
    server.on('*', 503);
    const tab = await browser.open(`${server.origin}/shop`);
    await tab.register({ ...options, user: 'bob' });
    await tab.fetch('/orders/bob', write('POST', '"bob"'));
    await setUser(tab, 'ada');
    await tab.reload();
    await tab.register(options);
    for (const name of ['delivered', 'rejected']) {
      await tab.fetch(`/orders/${name}`, write('POST'));
      await flush(tab);
    }
    await tab.fetch('/orders/text', write('POST', '"é"', { authorization: 'Bearer 1' }));
    await tab.run(async () => void (await fetch('/orders/bytes', { method: 'PUT', body: Uint8Array.of(0, 255, 128) })));
    await expect.poll(() => statesOf(tab)).toEqual(['delivered', 'rejected', 'pending', 'pending']);
    await expectReads();
    const storedUrls = async () => (await tab.run(() => app.stored('entries'))).map(({ url }) => new URL(url).pathname);
    await expect.poll(storedUrls).toEqual(expect.arrayContaining([...Object.keys(files), '/steadyfetch.js']));
    const { entries, bytes } = await cacheStatsOf(tab);
    const writes = (await outboxOf(tab)).map(({ id, url, method, state, response }) => ({
      ...{ id, url, method, state },
      ...(response && { response }),
    }));

    // From here on only what was stored can answer: nothing that is lost can be fetched again unnoticed.
    for (const path of Object.keys(files)) server.on(path, 503);
    await deploy(server, tab);
    await takenOver(tab);
    expect(await cacheStatsOf(tab)).toMatchObject({ entries, bytes });
    await server.down();
    await tab.goto('/never-visited');
    await loaded('fallback');
    await tab.goto('/shop');
    await loaded('shop');
    expect(await tab.register(options)).toEqual({ active: true });
    expect(await tab.run(async () => (await import('/lazy.js')).default)).toBe(7);
    await expectReads();
    expect(await outboxOf(tab)).toMatchObject(writes);

    const applied = [];
    server.on('*', (hit) => (hit.path.startsWith('/orders/') && applied.push(hit), 201));
    await server.up();
    await flush(tab);
    await expect.poll(() => statesOf(tab)).toEqual(['delivered', 'rejected', 'delivered', 'delivered']);
    expect(applied).toMatchObject([
      { method: 'POST', path: '/orders/text', body: '"é"', headers: { authorization: 'Bearer 1' } },
      { method: 'PUT', path: '/orders/bytes', bytes: Buffer.of(0, 255, 128) },
    ]);
    await setUser(tab, 'bob');
    await flush(tab);
    await expect.poll(() => statesOf(tab)).toEqual(['delivered']);
    expect(applied.slice(2)).toMatchObject([{ path: '/orders/bob', body: '"bob"' }]);
    for (const { path } of applied) expect(keysOf(server.hits(path))).toEqual([expect.any(String)]);
  },
);
