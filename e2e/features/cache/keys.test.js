import { begin, holdWorker } from '../../rig/first-visit.js';
import { cacheStatsOf, counter, expect, ok, test, write } from '../../rig/index.js';

const cache = { strategy: 'cache-first', ignoreQuery: ['utm_*'] };

test('ignored parameters share an entry, and still reach the server and response.url', async ({ server, tab }) => {
  server.on('/a', counter());
  await tab.register({ race: false, routes: [{ match: '/a', methods: ['GET'], cache }] });
  await tab.run(() => steady.cache.add(['/a?utm_source=x&id=1']));
  const hit = await tab.run(async () => {
    const response = await fetch('/a?id=1&utm_medium=y');
    return [response.url, await response.text()];
  });
  expect(hit).toEqual([`${server.origin}/a?id=1&utm_medium=y`, '1']);
  expect(await tab.fetch('/a?id=2')).toEqual(ok('2'));
  expect(server.hits('/a').map(({ url }) => url)).toEqual(['/a?utm_source=x&id=1', '/a?id=2']);

  await tab.fetch('/a?id=1&utm_term=z', write('PUT'));
  expect([await tab.fetch('/a?id=1'), await tab.fetch('/a?id=2')]).toEqual([ok('4'), ok('2')]);
  // This one is left to the browser.
  await tab.fetch('/a?utm_term=z&id=2', write('POST', 'x', { 'content-type': 'image/png' }));
  expect([await tab.fetch('/a?id=1'), await tab.fetch('/a?id=2')]).toEqual([ok('4'), ok('6')]);
});

test('an early read is stored under its key, unless a write with another query followed it', async ({
  server,
  tab,
}) => {
  const release = holdWorker(server);
  for (const path of ['/written', '/kept']) server.on(path, counter());
  await begin(tab, { cache });
  await tab.fetch('/written?utm_a=1');
  await tab.fetch('/written?utm_a=2', write('POST'));
  await tab.fetch('/kept?utm_a=1');
  release();
  await expect.poll(() => cacheStatsOf(tab)).toMatchObject({ entries: 1 });
  expect([await tab.fetch('/written'), await tab.fetch('/kept?utm_b=2')]).toEqual([ok('3'), ok('1')]);
});

test("at top level it covers offline's files", async ({ server, tab }) => {
  server.on('/a.js', { type: 'text/javascript', body: '' });
  const load = (src) => tab.run((given) => app.element('script', { src: given }), src);
  await load('/a.js?v=1');
  await tab.register({ offline: true, cache: { ignoreQuery: ['v'] } });
  await expect.poll(async () => JSON.stringify(await tab.run(() => app.stored('entries')))).toContain('/a.js ');
  await server.down();
  expect(await load('/a.js?v=2')).toBe('load');
});

test('a cached answer belongs to the credential that it was fetched with, under any name', async ({ server, tab }) => {
  await tab.register({ cache: 'cache-first' });
  for (const name of ['x-api-key', 'x-jwt', 'private-token', 'x-session-id']) {
    server.on(`/${name}`, ({ headers }) => headers[name] ?? 'none');
    for (const value of ['a', 'b', undefined, 'a', 'b'])
      expect(await tab.fetch(`/${name}`, { headers: value ? { [name]: value } : {} })).toEqual(ok(value ?? 'none'));
    expect(server.hits(`/${name}`)).toHaveLength(3);
  }
});
