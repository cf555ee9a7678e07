import fc from 'fast-check';
import { expect, test } from 'vitest';
import type { Config } from '../../core/config/options.js';
import { fromCache } from '../../core/http/from-cache.js';
import { HOME } from '../../testing/client.js';
import { FakeClock } from '../../testing/fake-clock.js';
import { BODY, createFakeNetwork, HANG, RESET } from '../../testing/fake-network.js';
import { createClient, createWorld } from '../../testing/whole-world.js';
import { NO_LEFTOVERS } from '../../testing/world.js';
import { startCache } from './index.js';
import { memoryStore } from './memory-store.js';

type Fields = Record<string, string>;
const control = (value: string): Fields => ({ 'cache-control': value });
const DATE = 'Mon, 01 Jan 2024 00:00:00 GMT';

/** A world whose caller gets the `Response` itself. */
function createOpenWorld(config: Config) {
  const clock = new FakeClock();
  const { transport, on } = createFakeNetwork(clock, true);
  const client = createClient(config, { clock, transport, random: () => 0 });
  const send = (method = 'GET') => client.send(new Request(`${HOME}/a`, { method }), new AbortController().signal);
  return { clock, on, send, advance: (ms: number) => clock.advance(ms) };
}

/** How many requests reach the server if the second follows after so many seconds. */
async function sendsWithin(seconds: number, headers: Fields, status = 200, init?: RequestInit) {
  const world = createWorld({ cache: 'http', attempts: 1 });
  const date = new Date(world.clock.now()).toUTCString();
  const dated = Object.entries({ date, ...headers }).map(([name, value]) => [
    name,
    value.replace(/^now([+-]\d+)$/, (_, offset) => new Date(Date.parse(date) + offset * 1000).toUTCString()),
  ]);
  world.on('/a', { status, headers: Object.fromEntries(dated) });
  world.fetch('/a');
  await world.advance(seconds * 1000);
  world.fetch('/a', init);
  await world.advance(100);
  return world.hits().length;
}

test.each<Fields>([
  control('max-age=60'),
  control('MAX-AGE="60"'),
  control('max-age=60, max-age=9999'),
  control('x="max-age=9999, no-store", max-age=60'),
  control('s-maxage=9999, private, max-age=60'),
  control('max-age=60, no-store, must-understand'),
  { ...control('max-age=100'), age: '40' },
  { ...control('max-age=100'), date: 'now-40' },
  { ...control('max-age=60'), expires: 'now+9999' },
  { expires: 'now+60' },
  { 'last-modified': 'now-600' },
])("'http' keeps %j fresh for a minute", async (headers) => {
  expect([await sendsWithin(57, headers), await sendsWithin(63, headers)]).toEqual([1, 2]);
});

test.each<Fields>([
  {},
  control('max-age=60, No-Cache'),
  control('max-age=60, no-store'),
  control('max-age=-1'),
  { expires: '0', 'last-modified': DATE },
  { ...control('max-age=60'), vary: 'accept, *' },
])("'http' does not reuse %j", async (headers) => expect(await sendsWithin(1, headers)).toBe(2));

test('another status is reused if it says so or is cacheable by default', async () => {
  expect(await sendsWithin(1, control('max-age=60'), 403)).toBe(1);
  expect(await sendsWithin(1, { 'last-modified': 'now-600' }, 404)).toBe(1);
  expect(await sendsWithin(1, { 'last-modified': 'now-600' }, 403)).toBe(2);
  expect(await sendsWithin(1, control('max-age=60, must-understand'), 599)).toBe(2);
});

test.each<[string, RequestInit, number]>([
  ['max-age=60', { headers: control('max-age=5') }, 2],
  ['max-age=60', { headers: control('min-fresh=55') }, 2],
  ['max-age=60', { cache: 'no-cache' }, 2],
  ['max-age=60, immutable', { cache: 'no-cache' }, 1],
  ['max-age=5', { headers: control('max-stale=60') }, 1],
  ['max-age=5, must-revalidate', { headers: control('max-stale=60') }, 2],
  ['max-age=5', { cache: 'force-cache' }, 1],
])('after 10 s, %j asked with %j makes %i sends', async (stored, init, sends) => {
  expect(await sendsWithin(10, control(stored), 200, init)).toBe(sends);
});

test('a hit has an Age that advances, and no hop-by-hop headers', async () => {
  const world = createOpenWorld({ cache: 'http' });
  world.on('/a', {
    headers: {
      ...control('max-age=60'),
      age: '5',
      date: new Date(world.clock.now()).toUTCString(),
      connection: 'X-Hop',
      'x-hop': '1',
    },
  });
  void world.send();
  await world.advance(20_500);
  const { response } = await world.send();
  expect([fromCache(response), response.headers.get('age'), response.headers.has('x-hop')]).toEqual([
    true,
    '25',
    false,
  ]);
});

test.each([
  ['max-age=1, stale-if-error=60', 200],
  ['max-age=1, stale-while-revalidate=60', 200],
  ['max-age=1, stale-if-error=2', 503],
  ['max-age=1, stale-if-error=60, must-revalidate', 503],
])('when the server fails, a stale %j gives %i', async (value, status) => {
  const world = createWorld({ cache: 'http', attempts: 1 });
  world.on('/a', { headers: control(value) }, 503);
  world.fetch('/a');
  await world.advance(10_000);
  const outcome = world.fetch('/a');
  await world.advance(100);
  expect([outcome.status, world.hits().length]).toEqual([status, 2]);
});

test.each([
  ['a reset', RESET, 10],
  ['a 503', 503, 10],
  ["a CDN's 522", 522, 10],
  ['a hang', HANG, 3000],
])('network-first answers %s from the cache with no backoff', async (_, step, ms) => {
  const world = createWorld({ cache: true });
  world.on('/a', 200, step);
  world.fetch('/a');
  await world.advance(1000);
  const outcome = world.fetch('/a');
  await world.advance(60_000);
  expect(outcome).toMatchObject({ body: BODY, time: 1000 + ms });
  expect(world.leftovers()).toEqual(NO_LEFTOVERS);
});

test.each([
  ['hangs', () => new Promise<never>(() => {})],
  ['fails', () => Promise.reject(new Error('storage'))],
])('a store that %s fails no request', async (_, broken) => {
  const store = { ...memoryStore(), find: broken, put: broken };
  const world = createWorld(
    { cache: 'cache-first' },
    { features: [{ name: 'cache', start: (core) => startCache(core, store) }] },
  );
  const outcome = world.fetch('/a');
  await world.advance(1100);
  expect(outcome.body).toBe(BODY);
});

test('a read that starts after a write has ended never gets an older version', async () => {
  const steps = fc.array(fc.record({ writes: fc.boolean(), delay: fc.nat(300), pause: fc.nat(100) }), { minLength: 4 });
  const strategies = fc.constantFrom<Config['cache']>('http', 'cache-first', 'stale-while-revalidate', true);
  const property = fc.asyncProperty(strategies, fc.boolean(), steps, async (cache, dedupe, all) => {
    const world = createOpenWorld({ cache, dedupe, race: false });
    let version = 0;
    let acknowledged = 0;
    world.on('/a', ({ method, id }) => ({
      delay: all[Number(id)]!.delay,
      headers: { ...control('max-age=600'), version: `${method === 'PUT' ? ++version : version}` },
    }));
    const lags: number[] = [];
    for (const { writes, pause } of all) {
      const known = acknowledged;
      void world.send(writes ? 'PUT' : 'GET').then(({ response }) => {
        const seen = Number(response.headers.get('version'));
        if (writes) acknowledged = Math.max(acknowledged, seen);
        lags.push(Math.max(0, known - seen));
      });
      await world.advance(pause);
    }
    await world.advance(10_000);
    expect(lags).toEqual(all.map(() => 0));
  });
  await fc.assert(property, { seed: 1 });
});
