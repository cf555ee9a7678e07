// The recipes of docs/node.md.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { createSecureServer } from 'node:http2';
import fetchCookie from 'fetch-cookie';
import ky from 'ky';
import { createFetch, fromCache } from 'steadyfetch/fetch';
import { Agent, fetch as undiciFetch } from 'undici';
import { onTestFinished } from 'vitest';
import { expect, failure, json, redirect, test, text } from '../../rig/node.js';

/** Answers 503 once, and then with the HTTP version. Its certificate is self-signed. */
async function startSecureServer() {
  const request = 'req -x509 -newkey rsa:2048 -nodes -keyout - -subj /CN=localhost -days 1';
  const pem = execFileSync('openssl', request.split(' '), { encoding: 'utf8', stdio: 'pipe' });
  let answered = 0;
  const server = createSecureServer({ key: pem, cert: pem, allowHTTP1: true }, ({ httpVersion }, response) =>
    response.writeHead(answered++ ? 200 : 503).end(httpVersion),
  );
  await once(server.listen(0, 'localhost'), 'listening');
  onTestFinished(() => void server.close());
  return { url: `https://localhost:${server.address().port}/`, ca: pem };
}

function agent(options) {
  const made = new Agent(options);
  onTestFinished(() => made.destroy());
  return made;
}

test('a bad certificate is not retried', async () => {
  const { url } = await startSecureServer();
  const fetch = createFetch();
  expect((await failure(fetch(url))).cause.code).toBe('DEPTH_ZERO_SELF_SIGNED_CERT');
  expect((await fetch.stats()).retries).toBe(0);
});

test('HTTP/2 through undici', async () => {
  const { url, ca } = await startSecureServer();
  const dispatcher = agent({ allowH2: true, connect: { ca } });
  const fetch = createFetch({
    concurrency: 100,
    fetch: (url, init) => undiciFetch(url, { ...init, dispatcher }),
  });
  const versions = await Promise.all(Array.from({ length: 20 }, () => text(fetch(url))));
  expect(versions).toEqual(Array(20).fill('2.0'));
  expect(await text(fetch(url, { method: 'PUT', body: 'data' }))).toBe('2.0');
  expect((await fetch.stats()).retries).toBe(1);
});

test("a request's own dispatcher is used, and its answer is not cached for others", async () => {
  const { url, ca } = await startSecureServer();
  const fetch = createFetch({ cache: 'cache-first' });
  expect((await fetch(url, { dispatcher: agent({ connect: { ca } }) })).status).toBe(200);
  expect((await failure(fetch(url))).code).toBe('network');
});

function offerSignIn(server) {
  server.on('/sign-in', ({ body }) => ({ status: 303, headers: { location: '/me', 'set-cookie': `user=${body}` } }));
  server.on('/me', 503, ({ headers }) => headers.cookie);
}

test('a cookie jar around createFetch keeps sign-ins apart in the cache', async ({ server }) => {
  offerSignIn(server);
  const fetch = fetchCookie(createFetch({ cache: 'cache-first' }));
  for (const user of ['a', 'b']) {
    expect(await text(fetch(`${server.origin}/sign-in`, { method: 'POST', body: user }))).toBe(`user=${user}`);
    expect(await text(fetch(`${server.origin}/me`))).toBe(`user=${user}`);
    const again = await fetch(`${server.origin}/me`);
    expect([fromCache(again), await again.text()]).toEqual([true, `user=${user}`]);
  }
});

test('a cookie jar beneath createFetch works, but refuses the cache', async ({ server }) => {
  offerSignIn(server);
  const steady = createFetch({ baseUrl: server.origin, fetch: fetchCookie(fetch) });
  expect(await text(steady('/sign-in', { method: 'PUT', body: 'a' }))).toBe('user=a');
  expect((await failure(steady('/me', {}, { cache: true }))).fix).toMatch('fetchCookie(createFetch(');
});

test("as ky's fetch", async ({ server }) => {
  const fetch = createFetch({ cache: 'cache-first' });
  const api = ky.create({ prefixUrl: server.origin, fetch, retry: 0, timeout: false });
  server.on('/old', redirect(308, '/item'));
  server.on('/item', 503, ({ body }) => json({ saved: JSON.parse(body) }));
  expect(await api.put('old', { json: { n: 1 } }).json()).toEqual({ saved: { n: 1 } });

  server.on('/list', { reset: true }, json([1]), 404);
  const list = (page) => api.get('list', { searchParams: { page } }).json();
  expect([await list(1), await list(1)]).toEqual([[1], [1]]);
  expect((await failure(list(2))).name).toBe('HTTPError');
});
