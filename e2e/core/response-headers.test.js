// What a CDN's statuses and a server's headers tell the worker, and what the worker tells the page.
import { cacheStatsOf, expect, ok, test } from '../rig/index.js';

test("a CDN's 522 is retried, and then a stored copy answers for it", async ({ server, tab }) => {
  server.on('/a', 522, 'stored', 522);
  await tab.register({ cache: 'network-first', attempts: 2, race: false });
  expect(await tab.fetch('/a')).toEqual(ok('stored'));
  expect(server.hits('/a')).toHaveLength(2);
  await cacheStatsOf(tab);
  expect(await tab.fetch('/a')).toEqual(ok('stored'));
  expect(server.hits('/a').length).toBeGreaterThan(2);
});

test.for([
  ['RateLimit-Reset', () => 1],
  ['X-RateLimit-Reset', (now) => Math.ceil(now / 1000) + 1],
])('after a 429 with only %s, nothing is sent before that time', async ([name, valueAt], { server, tab }) => {
  server.on('/a', ({ time }) => ({ status: 429, headers: { [name]: valueAt(time) } }), 'ok');
  await tab.register({ race: false });
  expect(await tab.fetch('/a')).toEqual(ok());
  const [refused, repeated] = server.hits('/a');
  // A browser's timer may be rounded down by a few ms. The usual backoff is 50 ms.
  expect(repeated.time - refused.time).toBeGreaterThan(950);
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
