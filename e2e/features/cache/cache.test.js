import { createHash } from 'node:crypto';
import { BRIEFLY, CODE, expectStoredUnderNonce, load } from '../../core/rig/page-policies.js';
import { bareTest } from '../../rig/bare.js';
import {
  arrived,
  cacheStatsOf,
  counter,
  expect,
  gate,
  HANG,
  json,
  NETWORK_ERROR,
  ok,
  page,
  RESET,
  script,
  test,
  write,
} from '../../rig/index.js';

const bodiesOf = (tab, ...requests) =>
  tab.run(async (all) => {
    const bodies = [];
    for (const request of all) bodies.push((await app.outcome(fetch(...[request].flat()))).body ?? 'failed');
    return bodies;
  }, requests);

const withHeaders = (headers) => counter({ headers });

test('cache-first answers the very next request, and marks the hit', async ({ server, tab }) => {
  server.on('/a', withHeaders({ 'cache-control': 'no-cache, max-age=0, must-revalidate', 'x-kept': 'yes' }));
  await tab.register({ cache: 'cache-first' });
  const got = await tab.run(async () => {
    const facts = async (response) => [
      steadyfetch.fromCache(response),
      response.url,
      ...['age', 'cache-status', 'x-kept'].map((name) => response.headers.get(name)),
      await response.text(),
    ];
    const responses = [await fetch('/a'), await fetch('/a')];
    return Promise.all(responses.map(facts));
  });
  expect(got).toEqual([
    [false, `${server.origin}/a`, null, null, 'yes', '1'],
    [true, `${server.origin}/a`, expect.stringMatching(/^\d+$/), 'steadyfetch; hit', 'yes', '1'],
  ]);
  expect(await cacheStatsOf(tab)).toEqual({ entries: 1, bytes: expect.any(Number), hits: 1, misses: 1 });
});

test("maxAge and the request's cache mode hold", async ({ server, tab }) => {
  server.on('/a', counter());
  server.on('/brief', counter());
  await tab.register({
    cache: 'cache-first',
    routes: [{ match: '/brief', cache: { strategy: 'cache-first', maxAge: 1 } }],
  });
  const mode = (cache) => ['/a', { cache }];
  const bodies = await bodiesOf(tab, '/a', mode('no-store'), '/a', mode('reload'), '/a', mode('no-cache'), '/a');
  expect(bodies).toEqual(['1', '2', '1', '3', '3', '4', '4']);
  await tab.run(() => fetch('/brief').then(() => app.sleep(20)));
  expect(await tab.fetch('/brief')).toEqual(ok('2'));
});

test('stale-while-revalidate answers at once and refreshes behind', async ({ server, tab }) => {
  const refreshed = gate();
  server.on('/a', 'old', { body: 'new', until: refreshed });
  await tab.register({ cache: 'stale-while-revalidate', race: false });
  expect(await bodiesOf(tab, '/a', '/a', '/a')).toEqual(['old', 'old', 'old']);
  await arrived(server, '/a', 2);
  expect(server.hits('/a')).toHaveLength(2);
  refreshed.open();
  await expect.poll(() => tab.fetch('/a')).toEqual(ok('new'));
});

test('network-first falls back at the first fault, without sitting out the backoff', async ({ server, tab }) => {
  server.on('/a', 'old', 'new', 503, RESET, HANG);
  await tab.register({ cache: { networkTimeout: 500 }, race: false, retry: { backoff: 90_000, maxBackoff: 90_000 } });
  expect(await bodiesOf(tab, '/a', '/a', '/a', '/a', '/a')).toEqual(['old', 'new', 'new', 'new', 'new']);
  expect(server.hits('/a')).toHaveLength(5);
  await server.down();
  expect(await tab.fetch('/a')).toEqual(ok('new'));
});

test('network-first passes on a 404, and does not bring the deleted thing back', async ({ server, tab }) => {
  server.on('/a', 'old', 404, RESET);
  await tab.register({ cache: true, attempts: 1 });
  expect(await bodiesOf(tab, '/a', '/a', '/a')).toEqual(['old', 'status 404', 'failed']);
});

test("'http' reuses what is fresh, and revalidates what is not", async ({ server, tab }) => {
  server.on('/fresh', withHeaders({ 'cache-control': 'max-age=600', age: '100' }));
  server.on('/plain', counter());
  server.on('/checked', ({ headers }) =>
    headers['if-none-match'] === '"1"'
      ? { status: 304, headers: { 'cache-control': 'max-age=600', 'x-state': 'renewed' } }
      : { body: 'kept', headers: { 'cache-control': 'no-cache', etag: '"1"', 'x-state': 'first' } },
  );
  await tab.register({ cache: 'http' });
  const bodies = await bodiesOf(tab, '/fresh', '/fresh', '/plain', '/plain', '/checked', '/checked', '/checked');
  expect(bodies).toEqual(['1', '1', '1', '2', 'kept', 'kept', 'kept']);
  expect(server.hits('/checked')).toHaveLength(2);
  const headerOf = (...args) => tab.run(async (url, name) => (await fetch(url)).headers.get(name), ...args);
  expect(await headerOf('/checked', 'x-state')).toBe('renewed');
  expect(Number(await headerOf('/fresh', 'age'))).toBeGreaterThanOrEqual(100);
});

test('revalidating across origins adds no preflight', async ({ other, tab }) => {
  other.on('/a', ({ headers }) => ({
    status: headers['if-none-match'] ? 304 : 200,
    body: 'kept',
    headers: { 'cache-control': 'no-cache', etag: '"1"', 'access-control-expose-headers': 'etag' },
  }));
  await tab.register({ cache: 'http' });
  expect(await bodiesOf(tab, `${other.origin}/a`, `${other.origin}/a`)).toEqual(['kept', 'kept']);
  expect(other.hits('/a').map(({ method }) => method)).toEqual(['GET', 'GET']);
});

test.for(['cache-first', 'stale-while-revalidate', 'network-first'])(
  '%s stores no no-store answer, error, cut or opaque body',
  async (cache, { other, server, tab }) => {
    server.on('/no-store', { headers: { 'cache-control': 'private, No-Store' } });
    server.on('/error', 500);
    server.on('/missing', 404);
    server.on('/cut', json([1, 2, 3], { cut: true }));
    server.on('/cut-large', { body: Buffer.alloc(3e6), cut: true });
    server.on('/vary', { headers: { vary: '*' } });
    server.on('/opaque', { status: 302, headers: { location: `${other.origin}/a` } });
    other.on('/a', 'ok');
    await tab.register({ cache, attempts: 1 });
    const bodies = await bodiesOf(tab, '/no-store', '/error', '/missing', '/cut', '/cut-large', '/vary', [
      '/opaque',
      { mode: 'no-cors' },
    ]);
    expect(bodies).toEqual(['ok', 'status 500', 'status 404', 'failed', 'failed', 'ok', '']);
    expect(await cacheStatsOf(tab)).toMatchObject({ entries: 0, bytes: 0 });
  },
);

test('a stream that breaks is not stored, and one that ends is', async ({ server, tab }) => {
  const stream = { chunks: ['a', 'b', 'c'], every: 30 };
  server.on('/a', { ...stream, cut: true }, stream, 'later');
  await tab.register({ cache: 'cache-first' });
  expect(await bodiesOf(tab, '/a', '/a', '/a')).toEqual(['failed', 'abc', 'abc']);
});

test('a redirected file that is handed over before its end is stored all the same', async ({ server, tab }) => {
  const slow = (headers) => ({ chunks: ['a', 'b'], every: 250, headers });
  for (const name of ['seen', 'added']) server.on(`/${name}`, { status: 302, headers: { location: `/${name}-file` } });
  server.on('/seen-file', slow({ 'content-length': 2 }));
  server.on('/added-file', slow());
  await tab.register({ cache: 'cache-first' });
  const seen = await tab.run(() =>
    fetch('/seen').then(async (response) => [response.redirected, await response.text()]),
  );
  expect(seen).toEqual([true, 'ab']);
  await tab.run(() => steady.cache.add(['/added']));
  await expect.poll(() => cacheStatsOf(tab)).toMatchObject({ entries: 2 });
  await server.down();
  expect(await bodiesOf(tab, '/seen', '/added')).toEqual(['ab', 'ab']);
});

test('HTML that answered a script is passed on but not stored', async ({ server, tab }) => {
  server.on('/a.js', page(), script('window.loaded = true'));
  await tab.register({ cache: 'cache-first' });
  expect((await tab.fetch('/a.js')).body).toContain('<!doctype');
  await tab.run(() => app.element('script', { src: '/a.js' }));
  expect(await tab.run(() => window.loaded)).toBe(true);
});

test.for(['cache-first', 'http'])('%s never reads stale after a write', async (cache, { server, tab }) => {
  const slowRead = gate();
  let value = 0;
  server.on('/a', ({ method, headers }) => ({
    body: `${method === 'GET' ? value : ++value}`,
    headers: { 'cache-control': 'max-age=600' },
    until: headers['x-slow'] && slowRead,
  }));
  await tab.register({ cache, race: false });
  expect(await bodiesOf(tab, '/a', ['/a', write('PUT')], '/a', '/a')).toEqual(['0', '1', '1', '1']);

  const slow = tab.fetch('/a', { cache: 'reload', headers: { 'x-slow': '1' } });
  await arrived(server, '/a', 4);
  await tab.fetch('/a', write('POST', '{}'));
  slowRead.open();
  expect(await slow).toEqual(ok('1'));
  expect(await tab.fetch('/a')).toEqual(ok('2'));

  await tab.run(() => fetch('/a', { method: 'POST', body: new FormData() }).then(() => {}));
  expect(await tab.fetch('/a')).toEqual(ok('3'));
});

test('a write invalidates its Location too, and a refused write nothing', async ({ server, tab }) => {
  server.on('/item', counter());
  server.on('/items', 422, { status: 201, headers: { location: '/item' } });
  await tab.register({ cache: 'cache-first' });
  const post = ['/items', write('POST')];
  const [first, , second, , third] = await bodiesOf(tab, '/item', post, '/item', post, '/item');
  expect([first, second, third]).toEqual(['1', '1', '2']);
});

test('a change of user erases the old entries, in-flight ones included', async ({ server, tab }) => {
  const late = gate();
  const lasting = { 'cache-control': 'max-age=600' };
  server.on('/me', { body: 'a', headers: lasting }, 'b');
  server.on('/slow', { body: 'a', until: late }, 'b');
  server.on('/offline', 'a');
  await tab.register({ cache: 'cache-first', user: 'a', race: false, attempts: 1 });
  await bodiesOf(tab, '/me', '/offline');
  const slow = tab.fetch('/slow');
  await arrived(server, '/slow');
  await tab.run(() => steady.setUser('b'));
  late.open();
  await slow;
  expect(await cacheStatsOf(tab)).toMatchObject({ entries: 0 });
  expect(await bodiesOf(tab, '/me', '/slow')).toEqual(['b', 'b']);
  await server.down();
  expect(await tab.fetch('/offline')).toEqual(NETWORK_ERROR);
});

test('an entry is served only with the Authorization it was stored for, which is not stored', async ({
  server,
  tab,
}) => {
  server.on(
    '/me',
    counter({ headers: { 'cache-control': 'max-age=600', vary: 'X-Api-Key', 'set-cookie': 'id=secret' } }),
  );
  await tab.register({ cache: 'cache-first' });
  const as = (token) => ['/me', { headers: { authorization: `Bearer secret-${token}`, 'x-api-key': 'secret' } }];
  expect(await bodiesOf(tab, as('a'), as('b'), '/me', as('a'), as('b'))).toEqual(['1', '2', '3', '1', '2']);
  await cacheStatsOf(tab);
  const stored = await tab.run(() => app.stored('entries'));
  expect(stored).toHaveLength(3);
  expect(JSON.stringify(stored)).not.toContain('secret');
});

test('Vary keeps each variant apart; Vary: Cookie needs a user', async ({ server, tab }) => {
  server.on('/t', ({ headers }) => ({ body: headers['accept-language'], headers: { vary: 'Accept-Language' } }));
  server.on('/cookie', withHeaders({ vary: 'Cookie' }));
  await tab.register({ cache: 'cache-first' });
  const language = (tag) => ['/t', { headers: { 'accept-language': tag } }];
  expect(await bodiesOf(tab, language('en'), language('fr'), language('en'), language('fr'))).toEqual([
    'en',
    'fr',
    'en',
    'fr',
  ]);
  expect(server.hits('/t')).toHaveLength(2);
  expect(await bodiesOf(tab, '/cookie', '/cookie')).toEqual(['1', '2']);
  await tab.run(() => steady.setUser('a'));
  expect(await bodiesOf(tab, '/cookie', '/cookie')).toEqual(['3', '3']);
});

test('a cross-origin entry is keyed on the credentials mode and every header', async ({ other, tab }) => {
  other.on('/a', counter());
  await tab.register({ cache: 'cache-first' });
  const url = `${other.origin}/a`;
  const requests = [url, [url, { credentials: 'include' }], [url, { headers: { 'accept-language': 'fr' } }]];
  expect(await bodiesOf(tab, ...requests, ...requests)).toEqual(['1', '2', '3', '1', '2', '3']);
});

test('cacheSize holds, least recently used first, and a larger entry is passed on', async ({ server, tab }) => {
  server.on('*', 'x'.repeat(10_000));
  server.on('/large', 'x'.repeat(40_000));
  await tab.register({ cache: 'cache-first', cacheSize: 35_000, attempts: 1 });
  expect((await bodiesOf(tab, '/1', '/2', '/3', '/1', '/4', '/large')).at(-1)).toHaveLength(40_000);
  const { entries, bytes } = await cacheStatsOf(tab);
  expect([entries, bytes > 30_000 && bytes <= 35_000]).toEqual([3, true]);
  await server.down();
  expect((await bodiesOf(tab, '/1', '/2', '/3', '/4')).map((body) => body !== 'failed')).toEqual([
    true,
    false,
    true,
    true,
  ]);
  await tab.run(() => steady.configure({ cacheSize: 15_000 }));
  expect(await cacheStatsOf(tab)).toMatchObject({ entries: 1 });
});

test('GraphQL queries are kept per body; mutations and errors never', async ({ server, tab }) => {
  server.on('/graphql', ({ body }) => json(body.includes('broken') ? { errors: [{}] } : { data: body }));
  await tab.register({ attempts: 1, routes: [{ match: '/graphql', cache: { post: true } }] });
  const post = (operation) => ['/graphql', write('POST', JSON.stringify(operation))];
  const unstored = [
    { query: '# query\nmutation { buy }' },
    { query: 'query A { a } mutation B { b }', operationName: 'B' },
    [{ query: '{ a }' }, { query: 'mutation { b }' }],
    { extensions: { persistedQuery: { version: 1, sha256Hash: 'abc' } } },
    { query: '{ broken }' },
  ].map(post);
  const queries = [1, 2].map((id) => post({ query: 'query ($id: ID) { item(id: $id) }', variables: { id } }));
  await bodiesOf(tab, ...unstored);
  const online = await bodiesOf(tab, ...queries);
  await server.down();
  expect(await bodiesOf(tab, ...queries)).toEqual(online);
  expect(await bodiesOf(tab, ...unstored)).toEqual(unstored.map(() => 'failed'));
  expect(await cacheStatsOf(tab)).toMatchObject({ entries: 2 });
});

test('without the opt-in a POST is never stored', async ({ server, tab }) => {
  server.on('/a', counter());
  await tab.register({ cache: 'cache-first' });
  expect(await bodiesOf(tab, ['/a', write('POST')], ['/a', write('POST')])).toEqual(['1', '2']);
  expect(await cacheStatsOf(tab)).toMatchObject({ entries: 0 });
});

test('cache.add stores, cache.clear removes by match, and unregister removes all', async ({ server, tab }) => {
  server.on('*', 'ok');
  server.on('/missing', 404);
  await tab.register({ cache: 'cache-first' });
  await tab.run(() => steady.cache.add(['/a/1', '/a/2', '/b']));
  expect(await tab.run(() => steady.cache.add(['/missing']).catch(app.describe))).toMatchObject({
    message: expect.stringContaining('404'),
  });
  await tab.run(() => steady.cache.clear('/a/*'));
  await bodiesOf(tab, '/a/1', '/b');
  expect([server.hits('/a/1').length, server.hits('/b').length]).toEqual([2, 1]);
  await tab.run(() => steady.unregister());
  expect(await tab.run(() => app.stored('entries'))).toEqual([]);
});

test('an upload invalidates when it ends, whatever was written and read meanwhile', async ({ server, tab }) => {
  const uploaded = gate();
  let value = 'old';
  server.on('/a', async ({ method }) => (method === 'PUT' ? uploaded.then(() => (value = 'new')) : value));
  await tab.register({ cache: 'cache-first' });
  const upload = tab.run(() => app.outcome(fetch('/a', { method: 'PUT', body: new FormData() })));
  await arrived(server, '/a');
  await bodiesOf(tab, ['/a', write('PATCH')], '/a');
  uploaded.open();
  await upload;
  expect(await tab.fetch('/a')).toEqual(ok('new'));
});

test('a write that was sent and then given up invalidates', async ({ server, tab }) => {
  server.on('/a', 'old', HANG, 'new');
  await tab.register({ cache: 'cache-first' });
  await tab.fetch('/a');
  await tab.steadyFetch('/a', write('PUT'), { deadline: 1000 });
  expect(await tab.fetch('/a')).toEqual(ok('new'));
});

bareTest('a beacon that goes past the worker still clears what is stored for its URL', async ({ server, tab }) => {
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

const integrityOf = (text) => `sha256-${createHash('sha256').update(text).digest('base64')}`;

test('under a nonce a script is still cached, and one that redirects loads', ({ browser, other, server }) =>
  expectStoredUnderNonce({ browser, other, server }, { cache: 'cache-first' }));

test.for([
  ['an ETag', { etag: '"1"' }, 'if-none-match'],
  ['a Last-Modified', { 'last-modified': 'Mon, 01 Jan 2024 00:00:00 GMT' }, 'if-modified-since'],
])('a file with integrity and %s is revalidated on each visit', async ([, validator, condition], { server, tab }) => {
  const headers = { ...validator, 'cache-control': 'no-cache' };
  for (const path of ['/a.js', '/data'])
    server.on(path, (hit) => (hit.headers[condition] ? { status: 304, headers } : script(CODE, { headers })));
  const integrity = integrityOf(CODE);
  for (let visit = 0; visit < 3; visit++) {
    await tab.register({ ...BRIEFLY, routes: [{ match: /a\.js|data/, cache: 'http' }] });
    expect(await load(tab, 'script', { src: '/a.js', integrity })).toBe('load');
    expect(await tab.run(() => window.ran)).toBe(true);
    expect(await tab.fetch('/data', { integrity })).toEqual(ok(CODE));
    expect(await cacheStatsOf(tab)).toMatchObject({ entries: 2 });
    await tab.reload();
  }
  expect(server.hits('/a.js').map((hit) => condition in hit.headers)).toEqual([false, true, true]);
});

test("a CDN's 522 is retried, and then a stored copy answers for it", async ({ server, tab }) => {
  server.on('/a', 522, 'stored', 522);
  await tab.register({ cache: 'network-first', attempts: 2, race: false });
  expect(await tab.fetch('/a')).toEqual(ok('stored'));
  expect(server.hits('/a')).toHaveLength(2);
  await cacheStatsOf(tab);
  expect(await tab.fetch('/a')).toEqual(ok('stored'));
  expect(server.hits('/a').length).toBeGreaterThan(2);
});

test('Cache-Status tells an entry that a 304 confirmed from a hit', async ({ server, tab }) => {
  const lasting = (seconds) => ({ etag: '"1"', 'cache-control': `max-age=${seconds}` });
  server.on('/a', { headers: lasting(0) }, { status: 304, headers: lasting(600) });
  await tab.register({ cache: 'http', race: false });
  const read = () =>
    tab.run(async () => {
      const response = await fetch('/a');
      const seen = [response.status, await response.text(), response.headers.get('cache-status')];
      await steady.cache.stats();
      return [...seen, steadyfetch.fromCache(response)];
    });
  expect(await read()).toEqual([200, 'ok', null, false]);
  expect(await read()).toEqual([200, 'ok', 'steadyfetch; fwd=stale; fwd-status=304', true]);
  expect(await read()).toEqual([200, 'ok', 'steadyfetch; hit', true]);
  expect(server.hits('/a').map(({ headers }) => headers['if-none-match'])).toEqual([undefined, '"1"']);
});
