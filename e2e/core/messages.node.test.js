// What createFetch makes of the less common things that real servers and callers do.
import { createFetch } from 'steadyfetch/fetch';
import { getGlobalDispatcher } from 'undici';
import { expect, gate, redirect, test, text } from '../rig/node.js';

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

test("our Idempotency-Key is a bare UUID, and the caller's quoted one is kept", async ({ server }) => {
  server.on('/a', ({ headers }) => headers['idempotency-key']);
  const send = (headers) => text(at(server, { idempotencyKey: true })('/a', { method: 'POST', headers }));
  expect(await send()).toMatch(/^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/);
  expect(await send({ 'idempotency-key': '"mine"' })).toBe('"mine"');
});
