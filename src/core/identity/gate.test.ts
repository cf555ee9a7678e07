import { expect, test } from 'vitest';
import { HANG, retryAfter } from '../../testing/fake-network.js';
import { createWorld, range } from '../../testing/world.js';

const POST = { method: 'POST', body: '1' };

function signedIn(...args: Parameters<typeof createWorld>) {
  const world = createWorld(...args);
  world.identity.state('ada');
  return world;
}

test('what waits for a slot goes at once and in order, and a copy that waits for one is dropped', async () => {
  const world = signedIn({ concurrency: 1, race: 20, attempts: 2, routes: [{ match: '/hung', race: false }] });
  world.on('/hung', HANG);
  world.fetch('/hung');
  const outcomes = range(3).map((index) => world.fetch(`/${index}`, index ? POST : {}));
  await world.advance(100);
  world.identity.state(null);
  await world.advance(100);
  expect(world.hits().map(({ path, time }) => `${path} ${time}`)).toEqual(['/hung 0', '/0 100', '/1 100', '/2 100']);
  expect(outcomes.map(({ status }) => status)).toEqual([200, 200, 200]);
});

test('a write that waits behind a repeated one fails with it', async () => {
  const world = signedIn();
  world.on('/doc', retryAfter(5, 503), 200);
  const outcomes = [world.fetch('/doc', { method: 'PUT', body: '1' })];
  await world.advance(50);
  outcomes.push(world.fetch('/doc', { method: 'PUT', body: '2' }));
  await world.advance(50);
  world.identity.state('bob');
  await world.advance(10_000);
  expect(outcomes.map(({ error, time }) => `${error?.code} ${time}`)).toEqual(Array(2).fill('user-changed 100'));
  expect(world.hits()).toHaveLength(1);
});

test.each([
  [1000, 200, 1050],
  [5000, 'user-changed', 3050],
])('a body that takes %i ms to read gives %s, and the barrier falls at %i', async (ms, outcome, settledAt) => {
  const world = signedIn();
  const body = new ReadableStream({ start: (controller) => world.clock.after(ms, () => controller.close()) });
  const sent = world.fetch('/a', { method: 'POST', body, duplex: 'half' } as RequestInit);
  world.identity.state(null);
  const settling = world.identity.settled().then(() => world.clock.elapsed);
  await world.advance(10_000);
  expect([sent.status ?? sent.error?.code, await settling]).toEqual([outcome, settledAt]);
});
