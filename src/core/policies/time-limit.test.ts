import { expect, test } from 'vitest';
import { HANG } from '../../testing/fake-network.js';
import { createWorld, NO_LEFTOVERS } from '../../testing/world.js';

test('a timeout closes each attempt, and the last one is reported', async () => {
  const world = createWorld({ timeout: 100, attempts: 2 });
  world.on('/a', HANG, { fault: 'silent' });
  const outcome = world.fetch('/a');
  await world.advance(1000);
  expect(world.hits().map(({ time, closedAt }) => closedAt! - time)).toEqual([100, 100]);
  expect(outcome.error).toMatchObject({ code: 'timeout', message: expect.stringContaining('100 ms') });
});

test.each([
  ['the queue', { path: '/blocked', step: 200 }],
  ['an attempt', { path: '/a', step: HANG }],
  ['a backoff', { path: '/a', step: 503 }],
])('a deadline covers %s', async (_, { path, step }) => {
  const world = createWorld({ concurrency: 1 });
  world.on('/slow', { delay: 1500 });
  world.on(path, step);
  if (path === '/blocked') world.fetch('/slow');
  const outcome = world.fetch(path, {}, { deadline: 1000 });
  await world.advance(1500);
  expect(outcome).toMatchObject({ time: 1000, error: { code: 'deadline' } });
  expect(world.leftovers()).toEqual(NO_LEFTOVERS);
});

test.each(['timeout', 'deadline'])('a %s fails a body that was handed over', async (option) => {
  const world = createWorld({ [option]: 500 });
  world.on('/a', { stream: true, gap: 1000 });
  const outcome = world.fetch('/a');
  await world.advance(500);
  expect(outcome).toMatchObject({ status: 200, error: { code: option } });
  expect(world.leftovers()).toEqual(NO_LEFTOVERS);
});

test('an attempt that fails for another reason still closes its connection', async () => {
  const world = createWorld({ timeout: 5000, maxResponseSize: 1 });
  world.on('/a', { gap: 1000 });
  const outcome = world.fetch('/a');
  await world.advance(10);
  expect(outcome.error?.code).toBe('too-large');
  expect(world.leftovers()).toEqual(NO_LEFTOVERS);
});
