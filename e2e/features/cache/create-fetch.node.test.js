import { createHash } from 'node:crypto';
import { createFetch, fromCache } from 'steadyfetch/fetch';
import { describe } from 'vitest';
import { echo } from '../../core/rig/create-fetch.js';
import { expect, failure, json, redirect, runAlone, test, text } from '../../rig/node.js';

const at = (server, config) => createFetch({ baseUrl: server.origin, ...config });

describe('the cache', () => {
  test('serves, is invalidated by a write, and can be filled and cleared', async ({ server }) => {
    server.on('/a', 'one', 204, 'two');
    server.on('/b', 'added');
    const fetch = at(server, { cache: 'cache-first' });
    expect(fromCache(await fetch('/a'))).toBe(false);
    const hit = await fetch.extend({ timeout: 5000 })('/a');
    expect([fromCache(hit), hit.url, await hit.text()]).toEqual([true, `${server.origin}/a`, 'one']);
    await fetch('/a', { method: 'DELETE' });
    expect(await text(fetch('/a'))).toBe('two');
    await fetch.cache.add(['/b']);
    await fetch.cache.clear('/a');
    await server.down();
    expect(await text(fetch('/b'))).toBe('added');
    expect(await fetch.cache.stats()).toMatchObject({ entries: 1, hits: 2, misses: 2 });
  });

  test('revalidates in a way that lets the server answer 304', async ({ server }) => {
    server.on('/a', { body: 'one', headers: { etag: '"1"', 'cache-control': 'no-cache' } }, 304);
    const fetch = at(server, { cache: 'http' });
    expect([await text(fetch('/a')), await text(fetch('/a'))]).toEqual(['one', 'one']);
    expect(server.hits('/a')[1].headers).toMatchObject({ 'if-none-match': '"1"', 'cache-control': 'max-age=0' });
  });

  for (const name of ['authorization', 'cookie', 'x-api-key']) {
    test(`never crosses ${name}`, async ({ server }) => {
      server.on('/me', echo(name));
      const fetch = at(server, { cache: 'cache-first', dedupe: true });
      const ask = (user) => text(fetch.extend({ headers: user && { [name]: user } })('/me'));
      const users = ['a', 'b', undefined];
      for (let round = 0; round < 2; round++) expect(await Promise.all(users.map(ask))).toEqual(['a', 'b', 'none']);
      expect(server.hits('/me')).toHaveLength(3);
    });
  }

  test('is not shared with another fetch, which may sign requests', async ({ server }) => {
    server.on('/me', echo('authorization'));
    const plain = at(server, { cache: 'cache-first' });
    const signed = plain.extend({ fetch: (url, init) => fetch(url, { ...init, headers: { authorization: 'a' } }) });
    expect([await text(signed('/me')), await text(plain('/me'))]).toEqual(['a', 'none']);
  });
});

test('integrity is checked on the final body, and never skipped by the cache', async ({ server }) => {
  const integrityOf = (body) => `sha256-${createHash('sha256').update(body).digest('base64')}`;
  server.on('/a', redirect(302, '/b'));
  server.on('/b', 'code');
  const fetch = at(server, { cache: 'cache-first' });
  await text(fetch('/a'));
  expect(await text(fetch('/a', { integrity: integrityOf('code') }))).toBe('code');
  expect((await failure(fetch('/a', { integrity: integrityOf('other') }))).message).toMatch(/integrity/);
  expect(server.hits('/b')).toHaveLength(3);
});

test('the process exits when its work is done, whatever timers were set', async ({ server }) => {
  server.on('/a', 503, 'ok');
  server.on('/unread', { chunks: ['a', 'b'], every: 10 });
  server.on('/busy', { status: 429, headers: { 'retry-after': '600' } });
  const output = await runAlone(`
      const long = 600_000;
      const fetch = createFetch({
        baseUrl: '${server.origin}', timeout: long, deadline: long, race: long,
        cache: { networkTimeout: long }, retry: { maxRetryAfter: 2 * long },
      });
      const responses = [await fetch('/a'), await fetch('/unread'), await fetch('/busy', {}, { attempts: 1 })];
      console.log(responses.map(({ status }) => status).join());
      await fetch('/busy', { signal: AbortSignal.timeout(50) }).catch(({ name }) => console.log(name));`);
  expect(output).toBe('200,200,429\nTimeoutError');
});

const post = (body) => ({
  method: 'POST',
  body: JSON.stringify(body),
  headers: { 'content-type': 'application/json' },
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
