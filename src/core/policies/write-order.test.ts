import { expect, test } from 'vitest';
import { HOME } from '../../testing/client.js';
import { RESET } from '../../testing/fake-network.js';
import { createGapWorld } from '../../testing/gap-world.js';
import { createWorld, NO_LEFTOVERS, range } from '../../testing/world.js';

function setUp() {
  const world = createWorld();
  return {
    world,
    put: (body: string, path = '/doc') => world.fetch(path, { method: 'PUT', body }),
    landed: () => world.landed.map(({ body }) => body),
  };
}

test('healthy writes to one URL are not delayed', async () => {
  const { world, put } = setUp();
  range(3).forEach((index) => put(`${index}`));
  await world.advance(100);
  expect(world.times()).toEqual([0, 0, 0]);
});

test('a write that was overtaken on its first attempt is not repeated', async () => {
  const { world, put, landed } = setUp();
  world.on('/doc', { status: 503, delay: 100 }, 200);
  const [older, newer] = [put('old'), put('new')];
  await world.advance(5000);
  expect([older.status, newer.status]).toEqual([503, 200]);
  expect(landed()).toEqual(['new', 'old']);
});

test('a write that is being repeated makes later ones wait in order, and they keep their repeats', async () => {
  const { world, put, landed } = setUp();
  world.on('/doc', RESET, { delay: 500 }, 503, 200);
  const outcomes = [put('1')];
  await world.advance(20);
  outcomes.push(put('2'), put('3'));
  await world.advance(5000);
  expect(landed()).toEqual(['1', '1', '2', '2', '3']);
  expect(outcomes.map(({ status }) => status)).toEqual([200, 200, 200]);
  expect(world.leftovers()).toEqual(NO_LEFTOVERS);
});

test('in an outage the line is not held for each write in turn', async () => {
  const { world, put, landed } = setUp();
  world.on('/doc', 503);
  put('first');
  await world.advance(20);
  range(20).forEach(() => put('between'));
  const newest = put('newest');
  await world.advance(6000);
  expect(newest.status).toBe(503);
  expect(landed()).toEqual([...Array(4).fill('first'), ...Array(20).fill('between'), ...Array(4).fill('newest')]);
});

test('a waiting write that is aborted lets nobody past', async () => {
  const { world, put, landed } = setUp();
  world.on('/doc', 503, { delay: 500 }, 200);
  put('1');
  await world.advance(20);
  const aborted = put('2');
  put('3');
  aborted.abort();
  await world.advance(5000);
  expect(aborted.time).toBe(20);
  expect(landed()).toEqual(['1', '1', '3']);
});

test('reads, and writes to other URLs, neither wait nor end the repeats', async () => {
  const { world, put } = setUp();
  world.on('/doc', 503, 200);
  const write = put('1');
  await world.advance(20);
  world.fetch('/doc');
  put('other', '/doc?page=2');
  await world.advance(5000);
  expect(world.times().slice(0, 3)).toEqual([0, 20, 20]);
  expect(write.status).toBe(200);
});

test('a write that is left to the browser ends the repeats of earlier ones', async () => {
  const { world, put, landed } = setUp();
  world.on('/doc', 503, 200);
  const write = put('1');
  await world.advance(20);
  world.pipeline.order.overtake(`${HOME}/doc`);
  await world.advance(5000);
  expect(write.status).toBe(503);
  expect(landed()).toEqual(['1']);
});

test.each([
  ['authorization', ['old', 'new', 'old']],
  ['x-api-key', ['old', 'new', 'old']],
  ['x-csrf-token', ['old', 'old', 'new']],
  ['x-idempotency-key', ['old', 'old', 'new']],
])('writes that differ in %s land as %j', async (name, order) => {
  const { world, landed } = setUp();
  world.on('/doc', 503, 200);
  for (const body of ['old', 'new']) {
    world.fetch('/doc', { method: 'PUT', body, headers: { [name]: body } });
    await world.advance(15);
  }
  await world.advance(5000);
  expect(landed()).toEqual(order);
});

test.each(['POST', 'PATCH', 'PUT'])('a steady stream of %ss catches up after a gap, in order', async (method) => {
  const world = createGapWorld({}, { http2: true });
  world.on('/doc', { delay: 400 });
  world.gap('down', 3000);
  world.fetch('/finds-the-gap');
  await world.advance(100);
  const outcomes = [];
  for (const index of range(80)) {
    outcomes.push(world.fetch('/doc', { method, body: `${index}` }));
    await world.advance(100);
  }
  await world.advance(400);
  expect(world.hits('/doc').map(({ body }) => Number(body))).toEqual(range(80));
  expect(world.times('/doc').at(-1)).toBe(8000);
  expect([outcomes.every(({ status }) => status === 200), world.leftovers()]).toEqual([true, NO_LEFTOVERS]);
});
