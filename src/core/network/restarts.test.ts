import fc from 'fast-check';
import { expect, test } from 'vitest';
import { type Hit, retryAfter } from '../../testing/fake-network.js';
import { createWorld, NO_LEFTOVERS, range } from '../../testing/world.js';
import type { Config } from '../config/options.js';
import { EVENT_SOURCE } from '../http/browsers-own.js';

const VIEW = ['/api/session', '/api/items/1', '/api/items/2'];
const POST = { method: 'POST', body: '{}' };
const IMAGE = { destination: 'image' } as const;

/** The app is away for that long, and the proxy serves `/static` by itself. */
function deploy(ms: number, config?: Config, status = 502) {
  const world = createWorld(config);
  world.on('*', ({ time, path }) => (time < ms && !path.startsWith('/static') ? status : 200));
  return world;
}

const statusesOf = (outcomes: { status?: number }[]) => outcomes.map(({ status }) => status);

test.each([502, 503, 504])('a 9 s deploy that answers %i is waited out, with few sends', async (status) => {
  const world = deploy(9000, {}, status);
  const outcomes = VIEW.map((path) => world.fetch(path));
  await world.advance(15_000);
  expect(statusesOf(outcomes)).toEqual([200, 200, 200]);
  expect(world.hits().length).toBeLessThanOrEqual(13);
  expect(world.leftovers()).toEqual(NO_LEFTOVERS);
});

test.each([
  ['a 500', VIEW, 500],
  ['one endpoint', range(9).map((id) => `/api/items/${id}`), 502],
  ['two requests', VIEW.slice(0, 2), 502],
])('%s is no restart', async (_, paths, status) => {
  const world = deploy(9000, {}, status);
  const outcomes = paths.map((path) => world.fetch(path));
  await world.advance(4000);
  expect(statusesOf(outcomes)).toEqual(paths.map(() => status));
  world.fetch('/api/pay', POST);
  await world.advance(1);
  expect(world.hits('/api/pay')).toHaveLength(1);
});

test('nor is a server that says when to come back', async () => {
  const world = createWorld();
  world.on('*', retryAfter(1, 503));
  const outcomes = VIEW.map((path) => world.fetch(path));
  await world.advance(8000);
  expect(statusesOf(outcomes)).toEqual([503, 503, 503]);
});

test('nor are failures with a good answer between', async () => {
  const world = deploy(Infinity, { attempts: 1 });
  for (const path of [...VIEW, ...VIEW].flatMap((failing) => [failing, '/static/data.json']))
    await world.inTurn(1, () => path);
  expect(world.network.restarts.isOn('https://app.test')).toBe(false);
});

test('a file that still comes does not end the wait, and a good fetch does at once', async () => {
  const world = deploy(5000);
  const outcomes = VIEW.map((path) => world.fetch(path));
  await world.advance(4000);
  const before = world.hits().length;
  const logo = world.fetch('/static/logo.png', IMAGE);
  await world.advance(1000);
  expect([logo.status, world.hits().length - before]).toEqual([200, 1]);
  world.fetch('/api/news');
  await world.advance(50);
  expect(statusesOf(outcomes)).toEqual([200, 200, 200]);
});

test('a plain POST that is made meanwhile waits, and is sent once', async () => {
  const world = deploy(9000);
  VIEW.forEach((path) => world.fetch(path));
  await world.advance(1000);
  const paying = world.fetch('/api/pay', POST);
  await world.advance(14_000);
  expect([paying.status, world.hits('/api/pay').length]).toEqual([200, 1]);
});

test('with no read left to find the return, a waiting POST does not wait to the end', async () => {
  const world = deploy(100);
  VIEW.forEach((path) => world.fetch(path, POST));
  await world.advance(200);
  const paying = world.fetch('/api/pay', POST);
  await world.advance(3000);
  expect([paying.status, world.hits().length]).toEqual([200, 4]);
});

test('broken images hold no write back', async () => {
  const world = deploy(Infinity);
  ['/a.png', '/b.png', '/c.png'].forEach((path) => world.fetch(path, IMAGE));
  await world.advance(1000);
  world.fetch('/static/pay', POST);
  await world.advance(1);
  expect(world.hits('/static/pay')).toHaveLength(1);
});

test('an oldest read that is broken itself does not keep the others', async () => {
  const world = deploy(20);
  world.on(VIEW[0]!, 502);
  const outcomes = VIEW.map((path) => world.fetch(path));
  await world.advance(400);
  expect(statusesOf(outcomes)).toEqual([undefined, 200, 200]);
});

test.each([15_000, 4000])('past a waitForNetwork of %i, each gets its own last answer', async (waitForNetwork) => {
  const world = deploy(Infinity, { waitForNetwork });
  const outcomes = VIEW.map((path) => world.fetch(path));
  await world.advance(waitForNetwork - 100);
  expect(statusesOf(outcomes)).toEqual([undefined, undefined, undefined]);
  await world.advance(200);
  expect(statusesOf(outcomes)).toEqual([502, 502, 502]);
  expect(world.leftovers()).toEqual(NO_LEFTOVERS);
});

test('a server that returns just before the wait ends is still found', async () => {
  const world = deploy(14_000);
  const outcomes = VIEW.map((path) => world.fetch(path));
  await world.advance(15_000);
  expect(statusesOf(outcomes)).toEqual([200, 200, 200]);
});

test.each([{ waitForNetwork: false }, { retry: false }] as const)('nothing waits under %j', async (config) => {
  const world = deploy(9000, config);
  const outcomes = VIEW.map((path) => world.fetch(path));
  await world.advance(4000);
  expect(statusesOf(outcomes)).toEqual([502, 502, 502]);
});

test('at a change of user, what waits fails and is not sent', async () => {
  const world = deploy(5000);
  world.identity.state('ann');
  const outcomes = VIEW.map((path) => world.fetch(path));
  await world.advance(1000);
  outcomes.push(world.fetch('/api/pay', POST));
  await world.advance(10);
  const before = world.hits().length;
  world.identity.state('bob');
  await world.advance(20_000);
  expect(outcomes.map(({ error }) => error?.code)).toEqual(Array(4).fill('user-changed'));
  expect(world.hits()).toHaveLength(before);
});

test('an EventSource waits out a deploy alone, and holds nothing else back', async () => {
  const world = deploy(9000);
  const stream = world.fetch('/events', { destination: EVENT_SOURCE as RequestDestination });
  await world.advance(1000);
  world.fetch('/api/pay', POST);
  await world.advance(1);
  expect(world.hits('/api/pay')).toHaveLength(1);
  await world.advance(14_000);
  expect(stream.status).toBe(200);
});

test('however a server comes and goes, every request ends soon, after few sends, and a POST after one', () =>
  fc.assert(
    fc.asyncProperty(
      fc.array(fc.boolean(), { minLength: 1, maxLength: 40 }),
      fc.array(fc.tuple(fc.nat(1500), fc.constantFrom('/a', '/b', '/c', '/broken'), fc.boolean()), { maxLength: 15 }),
      async (isUp, requests) => {
        const world = createWorld({ race: false });
        world.on('/broken', 502);
        world.on('*', ({ time }: Hit) => (isUp[Math.floor(time / 700) % isUp.length] ? 200 : 502));
        const outcomes = [];
        for (const [pause, path, isWrite] of requests) {
          await world.advance(pause);
          outcomes.push({ isWrite, outcome: world.fetch(path, isWrite ? POST : {}) });
        }
        await world.advance(25_000);
        for (const [id, { isWrite, outcome }] of outcomes.entries()) {
          expect(outcome.status).toBeDefined();
          expect(world.hits().filter((hit) => hit.id === `${id}`).length).toBeLessThanOrEqual(isWrite ? 1 : 4 + 15);
        }
        expect(world.leftovers()).toEqual(NO_LEFTOVERS);
      },
    ),
    { seed: 1, numRuns: 100 },
  ));
