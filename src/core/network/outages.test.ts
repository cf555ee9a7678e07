import { expect, test } from 'vitest';
import { HANG, type Hit, RESET } from '../../testing/fake-network.js';
import { createWorld, NO_LEFTOVERS, range } from '../../testing/world.js';

const SPREADS = {
  'one endpoint': (index: number) => `/item/${index}`,
  'many endpoints': (index: number) => `/${'x'.repeat(index + 1)}`,
};
const cases = Object.entries(SPREADS).flatMap(([spread, path]) =>
  [6, 100].flatMap((concurrency) => [503, RESET].map((fault) => ({ spread, path, concurrency, fault }))),
);
const item = SPREADS['one endpoint'];

test.each(cases)(
  'a 2 s blip is survived: $spread, $concurrency slots, $fault',
  async ({ path, concurrency, fault }) => {
    const world = createWorld({ concurrency });
    world.on('*', ({ time }) => (time < 2000 ? fault : 200));
    const outcomes = range(60).map((index) => world.fetch(path(index)));
    await world.advance(3500);
    expect(outcomes.map(({ status }) => status)).toEqual(Array(60).fill(200));
    expect(world.hits().length).toBeLessThanOrEqual(60 * 2.1);
    expect(world.leftovers()).toEqual(NO_LEFTOVERS);
  },
);

test.each(cases)('an outage is not multiplied: $spread, $concurrency slots, $fault', async (given) => {
  const world = createWorld({ concurrency: given.concurrency });
  world.on('*', given.fault);
  const outcomes = range(200).map((index) => world.fetch(given.path(index)));
  // At many endpoints, 503s are a restart, which is waited out.
  await world.advance(given.fault === 503 && given.spread === 'many endpoints' ? 16_000 : 5000);
  const told = given.fault === 503 ? 503 : 'network';
  expect(outcomes.map(({ status, error }) => status ?? error?.code)).toEqual(Array(200).fill(told));
  expect(new Set(world.hits().map(({ id }) => id)).size).toBe(200);
  expect(world.hits().length).toBeLessThanOrEqual(210);
  expect(world.leftovers()).toEqual(NO_LEFTOVERS);
});

test('a new request gets its first attempt at once, and its success frees those that wait', async () => {
  const world = createWorld();
  world.on('*', ({ time }) => (time < 1000 ? 503 : 200));
  const waiting = range(5).map((index) => world.fetch(item(index)));
  await world.advance(1000);
  expect(world.fetch('/item/9').events.map(({ type }) => type)).toContain('attempt');
  await world.advance(20);
  expect(waiting.map(({ status }) => status)).toEqual(Array(5).fill(200));
});

test('an endpoint that is down is not multiplied while the rest of its origin works and is retried', async () => {
  const world = createWorld();
  world.on('/down', 503);
  world.on('/flaky', 503, 200);
  range(100).forEach(() => world.fetch('/down'));
  await world.advance(500);
  const flaky = world.fetch('/flaky');
  await world.inTurn(500, () => '/up');
  expect(flaky.time).toBeLessThan(600);
  expect(world.hits('/down').length).toBeLessThanOrEqual(110);
});

test('a probe that is itself at fault does not fail the others', async () => {
  const world = createWorld({}, { random: () => 1 });
  world.on('/item/0', 500);
  world.on('*', ({ time }) => (time < 100 ? 503 : 200));
  const outcomes = range(5).map((index) => world.fetch(item(index)));
  await world.advance(5000);
  expect(outcomes.map(({ status }) => status)).toEqual([500, 200, 200, 200, 200]);
});

test.each([1, 2, 3])('requests that each need %i retries all get them', async (failures) => {
  const world = createWorld();
  world.on('*', (hit: Hit) => (world.hits(hit.path).length > failures ? 200 : 503));
  const outcomes = range(20).map((index) => world.fetch(item(index)));
  await world.advance(10_000);
  expect(outcomes.map(({ status }) => status)).toEqual(Array(20).fill(200));
});

test('when the probe is aborted another takes over', async () => {
  const world = createWorld({}, { random: () => 1 });
  world.on('*', ({ time }) => (time < 500 ? 503 : 200));
  const [probe, ...others] = range(5).map((index) => world.fetch(item(index)));
  await world.advance(500);
  expect(world.hits('/item/0')).toHaveLength(3);
  probe.abort();
  await world.advance(1000);
  expect(others.map(({ status }) => status)).toEqual(Array(4).fill(200));
});

test('a probe that hangs is replaced', async () => {
  const world = createWorld({ race: false });
  world.on('*', ...Array(5).fill(503), HANG, 200);
  const outcomes = range(5).map((index) => world.fetch(item(index)));
  await world.advance(7000);
  expect(outcomes.filter(({ status }) => status === 200)).toHaveLength(4);
});

test('if every probe hangs, the others still get their own response', async () => {
  const world = createWorld({ race: false });
  world.on('*', ...Array(50).fill(503), HANG);
  const outcomes = range(50).map((index) => world.fetch(item(index)));
  await world.advance(12_000);
  expect(world.open.size).toBeLessThan(5);
  expect(outcomes.filter(({ status }) => status === 503)).toHaveLength(50 - world.open.size);
});

test('an old outage does not cost a later request its retries', async () => {
  const world = createWorld();
  world.on('*', 503);
  range(10).forEach((index) => world.fetch(item(index)));
  await world.advance(60_000);
  world.on('*', 503, 503, 503, 200);
  const later = world.fetch('/item/11');
  await world.advance(3000);
  expect(later.status).toBe(200);
});
