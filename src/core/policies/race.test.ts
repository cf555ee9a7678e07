import { describe, expect, test } from 'vitest';
import { BODY, HANG, RESET } from '../../testing/fake-network.js';
import { createWorld, NO_LEFTOVERS, range } from '../../testing/world.js';

test('a hung attempt is won by its copy, which bypasses the HTTP cache, and the loser is closed', async () => {
  const world = createWorld({ race: 100 });
  world.on('/a', HANG, 200);
  const outcome = world.fetch('/a');
  await world.advance(1000);
  expect(outcome).toMatchObject({ body: BODY, time: 110 });
  expect(world.hits()).toMatchObject([{ closedAt: 110 }, { time: 100 }]);
  expect(world.hits().map(({ init }) => init.cache)).toEqual([undefined, 'no-store']);
  expect(world.leftovers()).toEqual(NO_LEFTOVERS);
});

test('the late attempt stays alive, and may win', async () => {
  const world = createWorld({ race: 100 });
  world.on('/a', { delay: 150 }, HANG);
  const outcome = world.fetch('/a');
  await world.advance(1000);
  expect(outcome).toMatchObject({ body: BODY, time: 150 });
  expect(world.hits().map(({ closedAt }) => closedAt)).toEqual([undefined, 150]);
});

test.each([200, 503])('a copy that still waits for a slot when its attempt gets %i is never sent', async (status) => {
  const world = createWorld({ concurrency: 2 });
  world.on('/late', { status, delay: 200 }, 200);
  world.on('/slow', { delay: 500 });
  world.fetch('/late', {}, { race: 100 });
  world.fetch('/slow');
  await world.advance(1000);
  expect(world.stats).toMatchObject({ races: 0, retries: status === 503 ? 1 : 0, failed: 0 });
});

test('a silent body is raced, and one that keeps arriving is not', async () => {
  const world = createWorld({ race: 100 });
  world.on('/silent', { fault: 'silent' }, 200);
  world.on('/busy', { delay: 80, gap: 80 });
  const outcomes = [world.fetch('/silent'), world.fetch('/busy')];
  await world.advance(1000);
  expect(outcomes.map(({ body }) => body)).toEqual([BODY, BODY]);
  expect([world.times('/silent'), world.times('/busy')]).toEqual([[0, 110], [0]]);
});

test('a failed copy does not win, and is retried after its backoff', async () => {
  const world = createWorld({ race: 100 });
  world.on('/a', HANG, 503, 200);
  const outcome = world.fetch('/a');
  await world.advance(1000);
  expect(outcome.status).toBe(200);
  expect(world.times()[2]).toBeGreaterThanOrEqual(150);
  expect(world.hits()[2].init.cache).toBe('no-store');
  expect(world.stats).toMatchObject({ attempts: 3, races: 1, retries: 1 });
});

test.each([503, RESET])('once attempts are spent on %j, the request waits for the live one', async (failure) => {
  const world = createWorld({ race: 100 });
  world.on('/a', { delay: 60_000 }, failure);
  const outcome = world.fetch('/a');
  await world.advance(70_000);
  expect(outcome).toMatchObject({ status: 200, time: 60_000 });
  expect(world.hits()).toHaveLength(4);
});

test('if all fail, a real response beats a later network error', async () => {
  const world = createWorld({ race: 100, attempts: 2 });
  world.on('/a', { ...RESET, delay: 500 }, 503);
  const outcome = world.fetch('/a');
  await world.advance(1000);
  expect(outcome).toMatchObject({ status: 503, body: BODY, time: 500 });
});

test('a second copy goes sooner while the endpoint answers others', async () => {
  const world = createWorld();
  await world.inTurn(10, (index) => `/item/${index}`);
  world.on('/item/77', HANG, HANG, 200);
  world.fetch('/item/77');
  await world.advance(120);
  world.fetch('/item/78');
  await world.advance(1000);
  const [first, ...copies] = world.times('/item/77');
  expect(copies.map((time) => time - first!)).toEqual([100, 250]);
});

test('a status that is not retried is a good answer', async () => {
  const world = createWorld({ race: 100 });
  world.on('/a', HANG, 501);
  const outcome = world.fetch('/a');
  await world.advance(1000);
  expect(outcome).toMatchObject({ status: 501, time: 110 });
});

test('a number is obeyed as given, whatever was learned and however many copies it makes', async () => {
  const world = createWorld({ race: 30, concurrency: 1000 });
  world.on('*', { delay: 1000 });
  await world.inTurn(5, () => '/a');
  range(100).forEach(() => world.fetch('/a'));
  await world.advance(2000);
  expect(world.times().slice(0, 4)).toEqual([0, 30, 60, 90]);
  expect(world.hits()).toHaveLength(4 * 105);
});

test.each([
  ['HEAD', {}, true],
  ['GET', { race: false }, false],
  ['GET', { idempotent: false }, false],
  ['GET', { attempts: 1 }, false],
  ['GET', { retry: false }, true],
  ['OPTIONS', { race: 100 }, false],
  ['PUT', { race: 100 }, false],
  ['DELETE', { race: 100 }, false],
  ['POST', { race: 100 }, false],
  ['POST', { idempotent: true }, false],
  ['POST', { idempotent: true, race: 100 }, true],
  ['POST', { idempotencyKey: true, race: 100 }, true],
] as const)('%s with %j is raced: %s', async (method, options, raced) => {
  const world = createWorld();
  world.on('/a', HANG, 200);
  world.fetch('/a', { method }, options);
  await world.advance(60_000);
  expect(world.hits()).toHaveLength(raced ? 2 : 1);
});

test('an abort closes the attempt and all its copies', async () => {
  const world = createWorld({ race: 100 });
  world.on('/a', HANG);
  const outcome = world.fetch('/a');
  await world.advance(250);
  outcome.abort();
  await world.advance(0);
  expect(world.hits().map(({ closedAt }) => closedAt)).toEqual([250, 250, 250]);
  expect(world.leftovers()).toEqual(NO_LEFTOVERS);
});

describe("'auto'", () => {
  const item = (index: number) => `/item/${index}`;

  test('waits 2 s where it knows nothing, whatever other endpoints do', async () => {
    const world = createWorld();
    await world.inTurn(20, item);
    world.on('/new', HANG, 200);
    world.fetch('/new');
    await world.advance(3000);
    const [first, copy] = world.times('/new');
    expect(copy - first).toBe(2000);
  });

  test.each([30, 300, 1500])('follows a latency of %i ms, across ids', async (delay) => {
    const world = createWorld();
    world.on('*', { delay });
    await world.inTurn(20, item);
    expect(world.stats.races).toBe(0);
    world.on('/item/999', HANG, 200);
    world.fetch('/item/999');
    await world.advance(10_000);
    const [first, copy] = world.times('/item/999');
    expect(copy - first).toBeGreaterThan(delay * 1.4);
    expect(copy - first).toBeLessThanOrEqual(Math.max(100, delay * 2));
  });

  test('learns from the rest of the very first burst', async () => {
    const world = createWorld();
    world.on('/item/0', HANG, 200);
    const [stalled] = range(6).map((index) => world.fetch(item(index)));
    await world.advance(3000);
    expect(stalled.time).toBe(110);
  });

  test('rescues the stalls all through a long queue', async () => {
    const world = createWorld();
    let sent = 0;
    world.on('*', () => (++sent % 25 ? 200 : HANG));
    const outcomes = range(500).map((index) => world.fetch(item(index)));
    await world.advance(2000);
    expect(outcomes.filter(({ status }) => status !== 200)).toEqual([]);
  });

  test('does not double a long poll once it is known', async () => {
    const world = createWorld();
    world.on('/poll', { delay: 25_000 });
    await world.inTurn(1, () => '/poll');
    const { races } = world.stats;
    await world.inTurn(3, () => '/poll');
    expect(races).toBeGreaterThan(0);
    expect(world.stats.races).toBe(races);
  });

  test.each([1, 40])('keeps copies within a tenth when %i endpoints turn ten times slower', async (endpoints) => {
    const world = createWorld();
    const path = (index: number) => `/${'x'.repeat(1 + (index % endpoints))}`;
    world.on('*', { delay: 30 });
    await world.inTurn(200, path);
    world.on('*', { delay: 300 });
    await world.inTurn(200, path);
    expect(world.stats.races).toBeGreaterThan(0);
    expect(world.stats.races).toBeLessThanOrEqual(20);
  });
});
