import fc from 'fast-check';
import { expect, test } from 'vitest';
import { HANG, RESET, retryAfter } from '../../testing/fake-network.js';
import { createGapWorld } from '../../testing/gap-world.js';
import { createWorld, NO_LEFTOVERS, range } from '../../testing/world.js';
import { IN_DOUBT } from './session.js';

const POST = { method: 'POST', body: '1' };

function signedIn(...args: Parameters<typeof createWorld>) {
  const world = createWorld(...args);
  world.identity.state('ada');
  return world;
}

const request = fc.record({
  method: fc.constantFrom('GET', 'POST', 'PUT'),
  path: fc.constantFrom('/a', '/b'),
  after: fc.constantFrom(0, 0, 5, 60, 400),
});

test('whatever the faults, no request leaves once its user may have been replaced, and nothing is left', () =>
  fc.assert(
    fc.asyncProperty(
      fc.array(fc.record({ requests: fc.array(request, { maxLength: 5 }), isGap: fc.boolean() }), { maxLength: 4 }),
      fc.array(fc.constantFrom(200, 503, RESET, retryAfter(1), { delay: 900 }), { minLength: 1, maxLength: 12 }),
      fc.record({
        concurrency: fc.constantFrom(1, 6),
        dedupe: fc.boolean(),
        race: fc.constantFrom(50, false as const),
        cache: fc.constantFrom(false as const, true, 'stale-while-revalidate' as const),
      }),
      async (visits, script, config) => {
        const world = createGapWorld(config);
        world.on('*', ...script, 200);
        const outcomes = [];
        for (const [index, { requests, isGap }] of visits.entries()) {
          world.identity.state(`user ${index}`);
          if (isGap) world.gap('down', 2000);
          const [firstId, sentBefore] = [outcomes.length, world.sends.length];
          for (const { method, path, after } of requests) {
            outcomes.push(world.fetch(path, { method, body: method === 'GET' ? undefined : '1' }));
            await world.advance(after);
          }
          world.identity.state(null);
          let isSettled = false;
          void world.identity.settled().then(() => (isSettled = true));
          await world.advance(100);
          expect(isSettled).toBe(true);
          expect(world.sends.slice(sentBefore).filter(({ id }) => Number(id) < firstId)).toEqual([]);
        }
        const sent = world.sends.length;
        await world.advance(60_000);
        expect(world.sends).toHaveLength(sent);
        expect(outcomes.filter(({ time }) => time === undefined)).toEqual([]);
        expect(world.leftovers()).toEqual(NO_LEFTOVERS);
      },
    ),
    { seed: 1, numRuns: 100 },
  ));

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

test('a file goes on after the change, and is not stored', async () => {
  const world = signedIn({ cache: 'cache-first' });
  world.on('/app.js', 503, 200);
  const file = world.fetch('/app.js', { destination: 'script' });
  await world.advance(20);
  world.identity.state('bob');
  await world.advance(1000);
  expect([file.status, await world.cacheStats()]).toMatchObject([200, { entries: 0 }]);
});

test('a request in doubt gets one send, and neither reads nor fills the cache', async () => {
  const world = signedIn({ cache: 'cache-first', dedupe: true });
  world.on('/a', 200, 503, 200);
  await world.inTurn(1, () => '/a');
  const outcomes = range(2).map(() => world.fetch('/a', { session: IN_DOUBT }));
  await world.advance(5000);
  expect([outcomes.map(({ status }) => status), world.hits().length]).toEqual([[503, 200], 3]);
  expect(await world.cacheStats()).toMatchObject({ entries: 1 });
});
