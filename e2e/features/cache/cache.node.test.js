// `ignoreQuery` and the `refreshed` event in createFetch.
import { createFetch } from 'steadyfetch/fetch';
import { arrived, counter } from '../../rig/index.js';
import { expect, gate, test, text } from '../../rig/node.js';

const at = (server, config) => createFetch({ baseUrl: server.origin, race: false, ...config });
const cache = { strategy: 'cache-first', ignoreQuery: ['v'] };

test.for([
  ['utm_*', /cache\.ignoreQuery must be true or false or an array; got "utm_\*"/],
  [['a', '?v=1'], /cache\.ignoreQuery\[1\] must be a parameter name like "utm_\*"; got "\?v=1"/],
  [[/v/], /cache\.ignoreQuery\[0\]/],
])('ignoreQuery: %j is refused', ([ignoreQuery, message]) => {
  expect(() => createFetch({ cache: { ignoreQuery } })).toThrow(message);
});

test('an entry from before the option is found, and a hit has the URL that was asked for', async ({ server }) => {
  server.on('/a', counter());
  const fetch = at(server, { cache: 'cache-first' });
  await text(fetch('/a'));
  const hit = await fetch('/a?x=1', {}, { cache: { ...cache, ignoreQuery: true } });
  expect([hit.url, hit.clone().url, await hit.text()]).toEqual([
    `${server.origin}/a?x=1`,
    `${server.origin}/a?x=1`,
    '1',
  ]);
  expect(await text(fetch('/a?x=1'))).toBe('2');
});

test.for([
  ['/a?v=1', '/a', 0],
  ['/a?v=1', '/a?v=2', 0],
  ['/a?id=1&v=1', '/a?v=2&id=1', 0],
  ['/a?v=1', '/moves', 0],
  ['/a?id=1&v=1', '/a?id=2&v=1', 1],
  ['/a?v=1', '/a?id=1', 1],
])(
  'the entry of %s, after a write to %s that has no option, gives %i hits',
  async ([read, written, hits], { server }) => {
    server.on('/a', 'ok');
    server.on('/moves', { status: 201, headers: { location: '/a?v=9' } });
    const fetch = at(server);
    await text(fetch(read, {}, { cache }));
    expect(await fetch.cache.stats()).toMatchObject({ entries: 1 });
    await text(fetch(written, { method: 'POST' }));
    await text(fetch(read, {}, { cache }));
    expect(await fetch.cache.stats()).toMatchObject({ entries: 1, hits });
  },
);

test('without the option, a write leaves the entries of other queries alone', async ({ server }) => {
  server.on('/a', 'ok');
  const fetch = at(server, { cache: true });
  await fetch.cache.add(['/a', '/a?v=1']);
  await text(fetch('/a?v=2', { method: 'POST' }));
  expect(await fetch.cache.stats()).toMatchObject({ entries: 2 });
});

test('a read from before a write with another query is neither shared nor stored', async ({ server }) => {
  const held = gate();
  server.on('/a', { body: 'old', until: held }, 204, 'new');
  const fetch = at(server, { cache, dedupe: true });
  const before = text(fetch('/a?v=1'));
  await arrived(server, '/a');
  await fetch('/a?v=2', { method: 'PUT' });
  expect(await text(fetch('/a?v=1'))).toBe('new');
  held.open();
  expect([await before, await text(fetch('/a?v=3'))]).toEqual(['old', 'new']);
});

test('a read during a write with another query is not stored', async ({ server }) => {
  const held = gate();
  server.on('/a', { status: 400, until: held }, 'ok');
  const fetch = at(server, { cache });
  const writing = fetch('/a?v=2', { method: 'PUT' });
  await arrived(server, '/a');
  await text(fetch('/a?v=1'));
  expect(await fetch.cache.stats()).toMatchObject({ entries: 0 });
  held.open();
  await writing;
});

test('dedupe gives each caller a response with its own URL', async ({ server }) => {
  const held = gate();
  server.on('/a', { until: held });
  const fetch = at(server, { cache, dedupe: true });
  const urls = [1, 2].map((v) => `${server.origin}/a?v=${v}`);
  const responses = Promise.all(urls.map((url) => fetch(url)));
  await arrived(server, '/a', 2);
  held.open();
  expect((await responses).map(({ url }) => url)).toEqual(urls);
});

test.for([
  ['/a', 0],
  [/\?id=1$/, 0],
  [/v=7/, 0],
  [/id=2/, 1],
])('after cache.clear(%s) the entry counts %i', async ([match, entries], { server }) => {
  server.on('/a', 'ok');
  const fetch = at(server, { cache });
  await fetch.cache.add(['/a?id=1&v=7']);
  await fetch.cache.clear(match);
  expect(await fetch.cache.stats()).toMatchObject({ entries });
});

const REVALIDATED = { 'cache-control': 'max-age=0, stale-while-revalidate=600', etag: '"1"' };

test.for([
  ['an equal body', { body: 'old', headers: REVALIDATED }],
  ['a 304', { status: 304, headers: REVALIDATED }],
  ['a failure', 503],
  ['a cut body', { body: 'another', headers: REVALIDATED, cut: true }],
  ['a body too large to store', { body: 'x'.repeat(5000), headers: REVALIDATED }],
])('a refresh that gets %s is not announced, and one with a new body is', async ([, step], { server }) => {
  const changed = gate();
  server.on('/a', { body: 'old', headers: REVALIDATED }, step, { body: 'new', headers: REVALIDATED, until: changed });
  const fetch = at(server, { cache: 'http', attempts: 1, cacheSize: 2000 });
  const heard = [];
  fetch.on('refreshed', (event) => heard.push(event));
  // The next refresh begins only when this one has ended.
  await expect.poll(() => text(fetch('/a')).then(() => server.hits('/a').length), { timeout: 10_000 }).toBe(3);
  expect(heard).toEqual([]);
  changed.open();
  await expect
    .poll(() => heard, { timeout: 10_000 })
    .toMatchObject([{ url: `${server.origin}/a`, method: 'GET', status: 200 }]);
});

test('each function hears under the URL that it asked for, once the new body is stored', async ({ server }) => {
  const held = gate();
  server.on('/a', 'old', { body: 'new', until: held });
  const base = at(server, { cache: { ...cache, strategy: 'stale-while-revalidate' } });
  const [one, two, stranger] = [{}, {}, { headers: { authorization: 'other' } }].map((more) => base.extend(more));
  const strangers = [];
  stranger.on('refreshed', (event) => strangers.push(event));
  const hearing = [one, two].map(async (fetch) => {
    const { url } = await new Promise((done) => fetch.on('refreshed', done));
    return [new URL(url).search, await text(fetch(url, { cache: 'force-cache' }))];
  });
  await text(one('/a'));
  expect([await text(one('/a?v=1')), await text(two('/a?v=2'))]).toEqual(['old', 'old']);
  const own = text(stranger('/a?v=1'));
  held.open();
  expect(await Promise.all(hearing)).toEqual([
    ['?v=1', 'new'],
    ['?v=2', 'new'],
  ]);
  expect([await own, strangers]).toEqual(['new', []]);
});
