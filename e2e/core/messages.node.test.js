// What createFetch makes of the less common things that real servers and callers do.
import { createFetch, fromCache } from 'steadyfetch/fetch';
import { getGlobalDispatcher } from 'undici';
import { expect, failure, gate, json, redirect, test, text } from '../rig/node.js';

const at = (server, config) => createFetch({ baseUrl: server.origin, ...config });
const post = (body) => ({
  method: 'POST',
  body: JSON.stringify(body),
  headers: { 'content-type': 'application/json' },
});

test("a CDN's 522 is retried", async ({ server }) => {
  server.on('/a', 522, 'ok');
  expect(await text(at(server)('/a'))).toBe('ok');
});

test.for([
  ['RateLimit-Reset', { 'ratelimit-reset': '1' }, 1000],
  ['RateLimit', { ratelimit: '"burst";r=0;t=1' }, 1000],
  [
    "X-RateLimit-Reset, on a server's clock that is years off",
    { 'x-ratelimit-reset': `${Date.UTC(2020, 0) / 1000 + 1}`, date: new Date(Date.UTC(2020, 0)).toUTCString() },
    1000,
  ],
  ['a Retry-After of 1.5', { 'retry-after': '1.5' }, 1500],
])('%s is waited out', async ([, headers, wait], { server }) => {
  server.on('/a', { status: 429, headers }, 'ok');
  expect(await text(at(server)('/a'))).toBe('ok');
  const [refused, repeated] = server.hits('/a');
  // A timer may fire a ms early.
  expect(repeated.time - refused.time).toBeGreaterThanOrEqual(wait - 2);
});

test('a 503 with quota left is retried, however far off the reset is', async ({ server }) => {
  server.on('/a', { status: 503, headers: { 'x-ratelimit-remaining': '4999', 'x-ratelimit-reset': '3600' } }, 'ok');
  expect(await text(at(server)('/a'))).toBe('ok');
});

test('six large responses that are left unread hold no slot, and can still be read', async ({ server }) => {
  server.on('/large', { body: Buffer.alloc(2e6) });
  const fetch = at(server);
  const unread = await Promise.all(Array.from({ length: 6 }, () => fetch('/large')));
  // A stream's slot would be taken back after 10 s in any case.
  expect((await fetch('/large', undefined, { deadline: 8000 }).then((seventh) => seventh.blob())).size).toBe(2e6);
  for (const response of unread) expect((await response.blob()).size).toBe(2e6);
});

test('a reason phrase that is not ASCII arrives as it does natively, streamed or stored', async ({ server }) => {
  const head = 'HTTP/1.1 200 Успех\r\nconnection: close\r\netag: "1"\r\ncache-control: no-cache\r\n\r\n';
  server.on('/a', ({ headers }) =>
    headers['if-none-match'] ? 304 : { raw: (_, { socket }) => socket.end(`${head}ok`) },
  );
  const facts = async (response) => [response.statusText, response.clone().statusText, await response.text()];
  const native = await facts(await fetch(`${server.origin}/a`));
  for (const cache of ['cache-first', 'http']) {
    const client = at(server, { cache });
    expect(await facts(await client('/a'))).toEqual(native);
    const stored = await client('/a');
    expect([fromCache(stored), await facts(stored)]).toEqual([true, native]);
  }
});

test("a Request's own dispatcher carries every attempt, unless the init names another", async ({ server }) => {
  const used = [];
  const named = (name) => ({
    dispatch: (options, handler) => (used.push(name), getGlobalDispatcher().dispatch(options, handler)),
  });
  server.on('/a', 503, ({ body }) => body);
  const request = () => new Request(`${server.origin}/a`, { method: 'PUT', body: 'sent', dispatcher: named('own') });
  expect(await text(createFetch()(request()))).toBe('sent');
  expect(await text(createFetch()(request(), { dispatcher: named('init') }))).toBe('sent');
  expect(used).toEqual(['own', 'own', 'init']);

  server.on('/form', redirect(303, '/form'), ({ method }) => method);
  expect(await text(createFetch()(new Request(`${server.origin}/form`, post({}))))).toBe('GET');
});

test("one client's repeated write does not hold up another's", async ({ server }) => {
  const repeat = gate();
  server.on('/doc', 503, { until: repeat }, 'second');
  const api = at(server);
  const [ada, bob] = ['ada', 'bob'].map((name) => api.extend({ headers: { 'x-api-key': name } }));
  const first = text(ada('/doc', { method: 'PUT' }));
  await expect.poll(() => server.hits('/doc')).toHaveLength(2);
  expect(await text(bob('/doc', { method: 'PUT' }))).toBe('second');
  repeat.open();
  expect(await first).toBe('ok');
});

test.for([
  [['ada', 'bob'], 2],
  [[undefined, undefined, undefined], 3],
  [['ada', 'ada'], 1],
])('under dedupe, the callers %j get cookies of their own', async ([names, cookies], { server }) => {
  let sessions = 0;
  server.on('/a', () => ({ headers: { 'set-cookie': `session=${++sessions}` } }));
  const api = at(server, { dedupe: true });
  const responses = await Promise.all(
    names.map((name) => api.extend({ headers: name && { authorization: name } })('/a')),
  );
  expect(new Set(responses.map(({ headers }) => headers.get('set-cookie'))).size).toBe(cookies);
  expect(await Promise.all(responses.map(text))).toEqual(names.map(() => 'ok'));
});

const FILE = '0123456789';
const ETAG = { etag: '"1"' };
const offsetOf = ({ headers }) => Number(/\d+/.exec(headers.range));
/** Serves up to `most` bytes of what is asked for, and never says how long the file is. */
const partOf = (most) => (hit) => {
  const body = FILE.slice(offsetOf(hit), offsetOf(hit) + most);
  const range = `bytes ${offsetOf(hit)}-${offsetOf(hit) + body.length - 1}/*`;
  return body ? { status: 206, body, headers: { ...ETAG, 'content-range': range } } : 416;
};
/** Half of the file, and a cut that comes after the hand-over. */
const cutHalf = (headers, cut) => ({
  raw(response) {
    response.writeHead(200, { ...ETAG, ...headers }).write(FILE.slice(0, 5));
    void cut.then(() => response.destroy());
  },
});

test.for([
  ['a declared length', { 'content-length': 10 }, 5, ['bytes=5-']],
  ['no length', {}, 5, ['bytes=5-', 'bytes=10-']],
  ['no length, in short parts', {}, 3, ['bytes=5-', 'bytes=8-', 'bytes=10-']],
])('a range of unknown size resumes a download with %s', async ([, headers, most, ranges], { server }) => {
  const cut = gate();
  server.on('/a', cutHalf(headers, cut), partOf(most));
  let received = '';
  for await (const chunk of (await at(server, { resume: true })('/a')).body) {
    received += Buffer.from(chunk);
    cut.open();
  }
  expect(received).toBe(FILE);
  expect(server.hits('/a').map((hit) => hit.headers.range)).toEqual([undefined, ...ranges]);
});

test.for([{ 'content-length': 10 }, {}])(
  'a part that stops short is never taken for the end (%j)',
  async (headers, { server }) => {
    const cut = gate();
    server.on('/a', cutHalf(headers, cut), partOf(1));
    const { body } = await at(server, { resume: true })('/a');
    expect((await failure(body.pipeTo(new WritableStream({ write: cut.open })))).code).toBe('network');
  },
);

test.for(['content-digest', 'repr-digest', 'content-md5'])(
  'a body with a %s is not compressed, so the digest stays true',
  async (name, { server }) => {
    server.on('/a', ({ headers, body }) => `${headers['content-encoding']} ${headers[name]} ${body}`);
    for (const body of ['text', new Blob(['text']).stream()]) {
      const init = { method: 'PUT', body, headers: { [name]: 'of-text' } };
      expect(await text(at(server, { compress: 'gzip' })('/a', init))).toBe('undefined of-text text');
    }
  },
);

test("our Idempotency-Key is a bare UUID, and the caller's quoted one is kept", async ({ server }) => {
  server.on('/a', ({ headers }) => headers['idempotency-key']);
  const send = (headers) => text(at(server, { idempotencyKey: true })('/a', { method: 'POST', headers }));
  expect(await send()).toMatch(/^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/);
  expect(await send({ 'idempotency-key': '"mine"' })).toBe('"mine"');
});

test('an id alone, a 12 MB query and a GraphQL GET with errors are not stored', async ({ server }) => {
  server.on('*', json({ data: 1 }));
  const api = at(server, { cache: { strategy: 'cache-first', post: true } });
  await text(api('/api', post({ id: 'abc' })));
  expect(await text(api('/graphql', post({ query: `{ a(b: "${'x'.repeat(12e6)}") }` })))).toBe('{"data":1}');
  server.on('*', json({ errors: [{ message: 'down' }] }));
  for (const url of ['/graphql?id=1', '/api?query={a}', '/api?extensions={"persistedQuery":{}}']) await text(api(url));
  expect((await api.cache.stats()).entries).toBe(0);
  await text(api('/build-log?query=failed'));
  expect((await api.cache.stats()).entries).toBe(1);
});

test('Cache-Status tells a hit from an entry that a 304 confirmed, and says why it asked', async ({ server }) => {
  const lasting = (seconds) => ({ etag: '"1"', 'cache-control': `max-age=${seconds}`, 'cache-status': 'cdn; hit' });
  server.on('/a', { headers: lasting(0) }, { status: 304, headers: lasting(600) });
  const api = at(server, { cache: 'http' });
  const seen = [];
  for (const init of [{}, {}, {}, { cache: 'no-cache' }]) {
    const response = await api('/a', init);
    seen.push([response.headers.get('cache-status'), fromCache(response), await response.text()]);
  }
  expect(seen).toEqual([
    ['cdn; hit', false, 'ok'],
    ['cdn; hit, steadyfetch; fwd=stale; fwd-status=304', true, 'ok'],
    ['cdn; hit, steadyfetch; hit', true, 'ok'],
    ['cdn; hit, steadyfetch; fwd=request; fwd-status=304', true, 'ok'],
  ]);
});
