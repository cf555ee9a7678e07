import fc from 'fast-check';
import { expect, test } from 'vitest';
import { HOME } from '../../testing/client.js';
import { BODY, HANG, LATENCY, RESET, type Step } from '../../testing/fake-network.js';
import { createWorld, NO_LEFTOVERS, range } from '../../testing/world.js';
import type { Config } from '../config/options.js';

const LOW = { priority: 'low' } as const;

const inBrowser = (config: Config, usesHttp1: boolean | undefined) =>
  createWorld(config, { home: HOME, usesHttp1: () => usesHttp1 });
const paths = (world: ReturnType<typeof createWorld>) => world.hits().map(({ path }) => path);

test.each([
  { destination: 'image', given: 'auto', sent: 'low' },
  { destination: 'image', given: 'high', sent: 'high' },
  { destination: 'script', given: 'auto', sent: undefined },
  { destination: '', given: 'auto', sent: undefined },
  { destination: '', given: 'low', sent: 'low' },
] as const)('priority $given for destination $destination is sent as $sent', async ({ destination, given, sent }) => {
  const world = createWorld();
  const request = Object.defineProperty(new Request(`${HOME}/a`), 'destination', { value: destination });
  void world.send(request, new AbortController().signal, { options: { priority: given } });
  await world.advance(100);
  expect(world.hits().map(({ init }) => init.priority)).toEqual([sent]);
});

test.each([
  { concurrency: 'auto', http1: true },
  { concurrency: 'auto', http1: undefined },
  { concurrency: 'auto', http1: false },
  { concurrency: 2, http1: false },
  { concurrency: 20, http1: true },
] as const)('a call goes at once past 200 low ones (concurrency $concurrency, HTTP/1.1: $http1)', async (given) => {
  const world = inBrowser({ concurrency: given.concurrency }, given.http1);
  world.on('*', { delay: 1000 });
  world.on('/api', 200);
  for (const index of range(200)) world.fetch(`/image/${index}`, {}, LOW);
  await world.advance(500);
  const call = world.fetch('/api');
  await world.advance(LATENCY);
  expect(call.body).toBe(BODY);
  // Or it would wait in the browser, which has six connections.
  if (given.http1 !== false) expect(world.hits('/api')[0]!.alongside).toBeLessThan(6);
});

test('the retry of a low request waits behind other requests, and goes ahead of new low ones', async () => {
  const world = inBrowser({ concurrency: 1, race: false }, true);
  world.on('/flaky', 503, 200);
  world.on('/slow', { delay: 1000 });
  world.fetch('/flaky', {}, LOW);
  world.fetch('/low', {}, LOW);
  world.fetch('/slow');
  await world.advance(900);
  expect(world.stats.queued).toBe(2);
  world.fetch('/api');
  await world.advance(1000);
  expect(paths(world)).toEqual(['/flaky', '/slow', '/api', '/flaky', '/low']);
});

test('the copy of a low request does not take the last slot', async () => {
  const world = inBrowser({ concurrency: 3 }, true);
  world.on('/late', HANG);
  for (const index of range(2)) world.fetch(`/late?${index}`, {}, { ...LOW, race: 100 });
  await world.advance(1000);
  const call = world.fetch('/api');
  await world.advance(LATENCY);
  expect(call.body).toBe(BODY);
});

test('a low request leaves the last connection to the others, until it has been kept out for 3 s', async () => {
  const world = inBrowser({ race: false }, true);
  world.on('/held', HANG);
  for (const index of range(5)) world.fetch(`/held?${index}`);
  for (const index of range(3)) world.fetch(`/image/${index}`, {}, LOW);
  await world.advance(100);
  world.fetch('/api');
  await world.advance(10_000);
  expect(world.times('/api')).toEqual([100]);
  expect(range(3).flatMap((index) => world.times(`/image/${index}`))).toEqual([3000, 3010, 3020]);
});

test.each([true, false])('low requests keep their order among others (HTTP/1.1: %s)', async (http1) => {
  const world = inBrowser({}, http1);
  world.on('*', ({ id }) => ({ delay: 10 + ((Number(id) * 37) % 90) }));
  const images = range(40).map((index) => `/image/${index}`);
  for (const [index, image] of images.entries()) {
    world.fetch(image, {}, LOW);
    if (index % 4 === 0) world.fetch(`/api/${index}`);
  }
  expect(world.stats.queued).toBeGreaterThan(0);
  await world.advance(10_000);
  expect(paths(world).filter((path) => images.includes(path))).toEqual(images);
});

test.each([
  { concurrency: 1, http1: false },
  { concurrency: 4, http1: false },
  { concurrency: 'auto', http1: true },
] as const)('low requests end while others never let up (concurrency $concurrency)', async ({ concurrency, http1 }) => {
  const world = inBrowser({ concurrency, race: false }, http1);
  world.on('*', { delay: 500 });
  let calls = 0;
  const keepLineFull = () => {
    while (world.stats.queued < 20) world.fetch(`/api/${calls++}`);
  };
  keepLineFull();
  const images = range(3).map((index) => world.fetch(`/image/${index}`, {}, LOW));
  while (world.clock.elapsed < 60_000 && images.some(({ body }) => !body)) {
    keepLineFull();
    await world.advance(500);
  }
  expect(images.map(({ body }) => body)).toEqual([BODY, BODY, BODY]);
  // They are let in now and then, and do not take over.
  const order = paths(world);
  expect(order.indexOf('/image/2') - order.indexOf('/image/0')).toBeGreaterThan(2);
});

test('in any mix all requests end, within the limit, with low ones in order and nothing left behind', async () => {
  const request = fc.record({
    priority: fc.constantFrom('low', 'low', 'auto', 'high'),
    after: fc.constantFrom(0, 0, 0, 5, 200, 3000),
    first: fc.oneof(
      { weight: 3, arbitrary: fc.record({ delay: fc.nat(3000), gap: fc.nat(500), stream: fc.boolean() }) },
      fc.constantFrom<Step>(HANG, RESET, { status: 503 }, { fault: 'cut' }),
    ),
    abortAfter: fc.option(fc.nat(2000), { freq: 2 }),
  });
  const property = fc.asyncProperty(
    fc.constantFrom<number | 'auto'>('auto', 1, 2, 3, 8),
    fc.constantFrom(true, false, undefined),
    fc.array(request, { minLength: 1, maxLength: 30, size: 'max' }),
    async (concurrency, http1, requests) => {
      const world = inBrowser({ concurrency }, http1);
      const outcomes = [];
      for (const [index, { priority, after, first, abortAfter }] of requests.entries()) {
        await world.advance(after);
        world.on(`/item/${index}`, first, 200);
        const outcome = world.fetch(`/item/${index}`, {}, { priority });
        if (abortAfter !== null && index % 3 === 0) world.clock.after(abortAfter, outcome.abort);
        outcomes.push(outcome);
      }
      await world.advance(3_600_000);

      expect(outcomes.filter(({ body, signal }) => body !== BODY && !signal.aborted)).toEqual([]);
      const limit = concurrency === 'auto' ? (http1 ? 6 : Infinity) : concurrency;
      expect(world.hits().filter(({ alongside }) => alongside >= limit)).toEqual([]);
      const firstSent = [...new Set(world.hits().map(({ id }) => Number(id)))];
      const lows = firstSent.filter((index) => requests[index]!.priority === 'low');
      expect(lows).toEqual(lows.toSorted((a, b) => a - b));
      expect(world.leftovers()).toEqual(NO_LEFTOVERS);
    },
  );
  await fc.assert(property, { seed: 11, numRuns: 100 });
});
