import { expect, test } from 'vitest';
import { HANG } from '../../testing/fake-network.js';
import { createWorld, NO_LEFTOVERS, range } from '../../testing/world.js';

test('if overdue attempts hold every slot, the oldest gives its slot to its own copy', async () => {
  const world = createWorld({ concurrency: 3, race: 100 });
  world.on('*', HANG, HANG, HANG, 200);
  const outcomes = range(5).map((index) => world.fetch(`/item/${index}`));
  await world.advance(1000);
  expect(world.hits('/item/0')).toMatchObject([{ closedAt: 100 }, { time: 100 }]);
  expect(outcomes.map(({ status }) => status)).toEqual(Array(5).fill(200));
  expect(Math.max(...world.hits().map(({ alongside }) => alongside))).toBe(2);
  expect(world.leftovers()).toEqual(NO_LEFTOVERS);
});

test('with default options, a queue whose every slot is hung recovers', async () => {
  const world = createWorld();
  world.on('*', ...Array(6).fill(HANG), 200);
  const outcomes = range(30).map((index) => world.fetch(`/item/${index}`));
  await world.advance(3000);
  expect(outcomes.map(({ status }) => status)).toEqual(Array(30).fill(200));
});

test('a request gives up its slot only once, so a slow endpoint still answers', async () => {
  const world = createWorld({ concurrency: 1, race: 100 });
  world.on('/slow', { delay: 1000 });
  const outcome = world.fetch('/slow');
  await world.advance(2000);
  expect(outcome).toMatchObject({ status: 200, time: 1100 });
  expect(world.times()).toEqual([0, 100]);
});

test('while one holder is not overdue, nobody is displaced', async () => {
  const world = createWorld({ concurrency: 2 });
  world.on('/late', HANG, 200);
  world.on('/slow', { delay: 500 });
  world.fetch('/late', {}, { race: 100 });
  world.fetch('/slow', {}, { race: 1000 });
  await world.advance(1000);
  expect(world.hits('/late')).toMatchObject([{ closedAt: 510 }, { time: 500 }]);
});

test('a hung POST keeps its slot, and does not stop a GET from giving up its own', async () => {
  const world = createWorld({ concurrency: 2, race: 100 });
  world.on('/write', HANG);
  world.on('/read', HANG, 200);
  world.fetch('/write', { method: 'POST' });
  const read = world.fetch('/read');
  await world.advance(5000);
  expect(read.status).toBe(200);
  expect([...world.open]).toMatchObject([{ path: '/write' }]);
});

test('a body that was handed over is never displaced', async () => {
  const world = createWorld({ concurrency: 2, race: 100 });
  world.on('/stream', { delay: 150, stream: true, gap: 3000 });
  world.on('/slow', { delay: 1000 });
  const stream = world.fetch('/stream');
  await world.advance(60);
  world.fetch('/slow');
  await world.advance(5000);
  expect(stream.error).toBeUndefined();
  expect(world.hits('/stream')).toHaveLength(1);
});
