import { expect, test } from 'vitest';
import { createWorld, range } from '../../testing/world.js';

const gaps = (times: number[]) => times.slice(1).map((time, index) => time - times[index]);

test.each(range(10))('a lone request outlasts a 1.5 s outage (seed %i)', async (seed) => {
  const world = createWorld({}, { seed });
  world.on('/a', ({ time }) => (time < 1500 ? 503 : 200));
  const outcome = world.fetch('/a');
  await world.advance(3000);
  expect(outcome.status).toBe(200);
});

test('the backoff stays short while the endpoint answers other requests', async () => {
  const world = createWorld();
  world.on('/item/unlucky-1', 503, 503, 503, 200);
  const outcome = world.fetch('/item/unlucky-1');
  await world.inTurn(45, (index) => `/item/${index}`);
  expect(outcome.status).toBe(200);
  expect(outcome.time).toBeLessThanOrEqual(400);
});

test('answers from another endpoint do not shorten it', async () => {
  const world = createWorld();
  world.on('/down', 503);
  world.fetch('/down');
  await world.inTurn(300, () => '/up');
  expect(gaps(world.times('/down'))[2]).toBeGreaterThan(1500);
});

test('clients that fail together retry apart', async () => {
  const lastRetries = new Set<number>();
  for (const seed of range(20)) {
    const world = createWorld({}, { seed });
    world.on('/a', 503);
    world.fetch('/a');
    await world.advance(5000);
    lastRetries.add(world.times()[3]);
  }
  expect(lastRetries.size).toBeGreaterThan(15);
});

test('backoff is the first wait and maxBackoff the longest, however many attempts there are', async () => {
  const world = createWorld({ attempts: 60, retry: { backoff: 200, maxBackoff: 1000 } });
  world.on('/a', { status: 503, delay: 0 });
  world.fetch('/a');
  await world.advance(100_000);
  const waits = gaps(world.times());
  expect(waits).toHaveLength(59);
  expect(waits[0]).toBeGreaterThanOrEqual(160);
  expect(waits[0]).toBeLessThanOrEqual(200);
  expect(Math.max(...waits)).toBeLessThanOrEqual(1000);
});
