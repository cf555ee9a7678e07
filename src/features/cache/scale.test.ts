// The work of a write or a lookup, counted in entries and hashes. It does not grow with what it does not touch.
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { createFetch } from '../../standalone/create-fetch.js';
import { HOME } from '../../testing/client.js';
import { createWorld, range } from '../../testing/world.js';
import { startCache } from './index.js';
import { memoryStore } from './memory-store.js';
import { cutRange, rangeIn } from './ranges.js';

test.each([false, true])('with ignoreQuery: %j a write is shown only its own entries', async (ignoreQuery) => {
  const store = memoryStore();
  let shown = 0;
  const counting: typeof store = {
    ...store,
    amend: (prefix, change) => store.amend(prefix, (entry) => (shown++, change(entry))),
    remove: (prefix, only) => store.remove(prefix, (entry) => (shown++, only?.(entry) ?? true)),
  };
  const world = createWorld(
    { cache: { strategy: 'cache-first', ignoreQuery: ignoreQuery && ['lang'] }, invalidates: ['/c'] },
    { features: [{ name: 'cache', start: (core) => startCache(core, counting) }] },
  );
  world.on('/c', {});
  await world.inTurn(50, (index) => `/c?q=${index}`);
  world.fetch(`${HOME}/c?q=7&lang=en`, { method: 'POST' });
  await world.advance(1000);
  expect([(await world.cacheStats()).entries, shown]).toEqual([50, ignoreQuery ? 1 : 0]);
  await world.inTurn(1, () => '/c?q=8');
  expect(world.hits()).toHaveLength(52);
});

test('a lookup among 300 variants hashes one of them', async () => {
  const fetch = async (_: string, { headers }: RequestInit) =>
    new Response(new Headers(headers).get('x-n'), { headers: { vary: 'x-n' } });
  const api = createFetch({ fetch, cache: 'cache-first' });
  const read = async (n: number) => (await api('https://app.test/a', { headers: { 'x-n': `${n}` } })).text();
  for (const n of range(300)) await read(n);
  await api.cache.stats();
  const digest = vi.spyOn(crypto.subtle, 'digest');
  expect([await read(0), digest.mock.calls.length]).toEqual(['0', 1]);
  digest.mockRestore();
  expect(await api.cache.stats()).toMatchObject({ entries: 300, hits: 1 });
});

test('a range has the very bytes that it names, or none', () => {
  const bound = fc.option(fc.nat(30), { nil: '' });
  const property = fc.property(fc.nat(20), bound, bound, (size, first, last) => {
    const asked = rangeIn(new Headers({ range: `bytes=${first}-${last}` }));
    fc.pre(!!asked);
    const isNamed = (at: number) => (first === '' ? at >= size - +last : at >= first && (last === '' || at <= last));
    const expected = range(size).filter(isNamed);
    const [body, { status, headers }] = cutRange(asked!, Uint8Array.from(range(size)).buffer, size, new Headers());
    expect([...new Uint8Array(body as ArrayBuffer)]).toEqual(expected);
    const span = expected.length ? `${expected[0]}-${expected.at(-1)}` : '*';
    expect([status, headers.get('content-range')]).toEqual([expected.length ? 206 : 416, `bytes ${span}/${size}`]);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});
