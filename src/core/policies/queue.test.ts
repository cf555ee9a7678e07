import { expect, test } from 'vitest';
import { HOME } from '../../testing/client.js';
import { BODY, HANG, retryAfter } from '../../testing/fake-network.js';
import { createWorld, NO_LEFTOVERS, range } from '../../testing/world.js';

const paths = (world: ReturnType<typeof createWorld>) => world.hits().map(({ path }) => path);
const mostOpen = (world: ReturnType<typeof createWorld>) =>
  Math.max(...world.hits().map(({ alongside }) => alongside + 1));

test.each([
  { concurrency: 3, http1: false, most: 3 },
  { concurrency: 'auto', http1: true, most: 6 },
  { concurrency: 'auto', http1: false, most: 100 },
] as const)('concurrency $concurrency opens $most (HTTP/1.1: $http1)', async ({ concurrency, http1, most }) => {
  const world = createWorld({ concurrency }, { usesHttp1: () => http1 });
  const outcomes = range(120).map((index) => world.fetch(`/item/${index}`));
  expect(world.stats).toMatchObject({ inFlight: most, queued: 120 - most });
  await world.advance(1000);
  expect(mostOpen(world)).toBe(most);
  expect(outcomes.every(({ body }) => body === BODY)).toBe(true);
  expect(world.leftovers()).toEqual(NO_LEFTOVERS);
});

test('each origin has its own slots', async () => {
  const world = createWorld({ concurrency: 1 });
  world.on('/stuck', HANG);
  world.fetch('/stuck');
  const abroad = world.fetch('https://other.test/a');
  await world.advance(10);
  expect(abroad.status).toBe(200);
});

test('order is by priority, then first in, first out', async () => {
  const world = createWorld({ concurrency: 1 });
  world.fetch('/first');
  for (const name of ['low-a', 'auto-a', 'high-a', 'auto-b', 'low-b', 'high-b']) {
    world.fetch(`/${name}`, {}, { priority: name.split('-')[0] as 'low' });
  }
  await world.advance(100);
  expect(paths(world)).toEqual(['/first', '/high-a', '/high-b', '/auto-a', '/auto-b', '/low-a', '/low-b']);
});

test.each([true, false])('a slot is kept until the body has ended (transport reports it: %s)', async (reportsEnd) => {
  const world = createWorld({ concurrency: 1 }, { reportsEnd });
  world.on('/stream', { stream: true, gap: 500 });
  const stream = world.fetch('/stream');
  world.fetch('/next');
  await world.advance(1000);
  expect(stream).toMatchObject({ time: 10, body: BODY });
  expect(world.times('/next')).toEqual([510]);
});

test('a stream gives up its slot after 10 s, and goes on', async () => {
  const world = createWorld({ concurrency: 1 });
  world.on('/stream', { stream: true, gap: 60_000 });
  const stream = world.fetch('/stream');
  world.fetch('/next');
  await world.advance(61_000);
  expect(world.times('/next')).toEqual([10_010]);
  expect(stream.body).toBe(BODY);
  expect(world.leftovers()).toEqual(NO_LEFTOVERS);
});

test('a backoff holds no slot, and the retry goes ahead of new requests', async () => {
  const world = createWorld({ concurrency: 1, race: false });
  world.on('/flaky', 503, 200);
  world.on('/slow', { delay: 1000 });
  world.fetch('/flaky');
  world.fetch('/slow');
  await world.advance(20);
  world.fetch('/urgent', {}, { priority: 'high' });
  await world.advance(2000);
  expect(world.times('/slow')).toEqual([10]);
  expect(paths(world)).toEqual(['/flaky', '/slow', '/flaky', '/urgent']);
});

test('a copy goes ahead of new requests', async () => {
  const world = createWorld({ concurrency: 2, race: false });
  world.on('/late', HANG, 200);
  world.on('/slow', { delay: 300 });
  world.fetch('/late', {}, { race: 100 });
  world.fetch('/slow');
  world.fetch('/urgent', {}, { priority: 'high' });
  await world.advance(1000);
  expect(paths(world)).toEqual(['/late', '/slow', '/late', '/urgent']);
});

test('a full queue refuses the newcomer at once, but never a retry', async () => {
  const world = createWorld({ concurrency: 1, maxQueue: 1, race: false });
  world.on('/flaky', 503, 200);
  world.on('/slow', { delay: 1000 });
  const flaky = world.fetch('/flaky');
  world.fetch('/slow');
  const refused = world.fetch('/refused');
  await world.advance(20);
  const last = world.fetch('/last');
  await world.advance(2000);
  expect(refused).toMatchObject({ time: 0, error: { code: 'queue-full', fix: expect.stringContaining('maxQueue') } });
  expect(world.hits('/refused')).toEqual([]);
  expect([flaky.status, last.status]).toEqual([200, 200]);
});

test('maxQueue 0 still lets a request take a free slot', async () => {
  const world = createWorld({ concurrency: 1, maxQueue: 0 });
  const [first, second] = [world.fetch('/a'), world.fetch('/a')];
  await world.advance(10);
  expect([first.status, second.error?.code]).toEqual([200, 'queue-full']);
});

test('an abort frees a slot or a place in the line, and touches no other request', async () => {
  const world = createWorld({ concurrency: 1 });
  world.on('/a', HANG, 200);
  const [open, waiting, other] = range(3).map(() => world.fetch('/a'));
  await world.advance(100);
  waiting.abort('no longer needed');
  open.abort();
  await world.advance(10);
  expect(waiting.error).toBe('no longer needed');
  expect(open.error?.name).toBe('AbortError');
  expect(other.status).toBe(200);
  expect(world.hits()).toMatchObject([{ id: '0', closedAt: 100 }, { id: '2' }]);
  expect(world.leftovers()).toEqual(NO_LEFTOVERS);
});

test('a raised concurrency starts waiting requests at once; a lowered one cuts none', async () => {
  const world = createWorld({ concurrency: 1, race: false });
  world.on('*', { delay: 100 });
  range(5).forEach(() => world.fetch('/a'));
  world.configure({ concurrency: 3 });
  world.configure({ concurrency: 1 });
  await world.advance(1000);
  expect(world.times()).toEqual([0, 0, 0, 100, 200]);
});

test('time in the queue counts toward neither race nor timeout', async () => {
  const world = createWorld({ concurrency: 1, race: 150, timeout: 150 });
  world.on('*', { delay: 100 });
  const outcomes = range(10).map(() => world.fetch('/a'));
  await world.advance(2000);
  expect(outcomes.map(({ status }) => status)).toEqual(Array(10).fill(200));
  expect(world.hits()).toHaveLength(10);
});

test("Retry-After holds back that endpoint's queued requests, and no others", async () => {
  const world = createWorld({ concurrency: 1 });
  world.on('/item/1', retryAfter(2), 200);
  ['/item/1', '/item/2', '/other'].forEach((path) => world.fetch(path));
  await world.advance(3000);
  expect(paths(world)).toEqual(['/item/1', '/other', '/item/1', '/item/2']);
  expect(world.times('/other')).toEqual([10]);
  expect(world.times('/item/2')[0]).toBeGreaterThanOrEqual(2010);
  expect(world.leftovers()).toEqual(NO_LEFTOVERS);
});

test('a Retry-After past maxRetryAfter holds back nothing', async () => {
  const world = createWorld({ concurrency: 1 });
  world.on('/a', retryAfter(11), 200);
  range(2).forEach(() => world.fetch('/a'));
  await world.advance(100);
  expect(world.times()).toEqual([0, 10]);
});

test('after a pause an endpoint restarts with a few requests, and widens as it answers', async () => {
  const world = createWorld({ concurrency: 20 });
  world.on('/a', retryAfter(1), 200);
  world.fetch('/a');
  await world.advance(20);
  range(200).forEach(() => world.fetch('/a'));
  await world.advance(5000);
  const [, restart] = world.times();
  expect(world.times().filter((time) => time === restart).length).toBeLessThanOrEqual(3);
  expect(mostOpen(world)).toBeGreaterThan(10);
  expect(world.hits()).toHaveLength(202);
});

test.each([
  { http1: true, rate: 25, delay: 5, load: 1.2 },
  { http1: true, rate: 10, delay: 10, load: 1.2 },
  { http1: false, rate: 25, delay: 5, load: 1.6 },
  { http1: false, rate: 25, delay: 10, load: 1.6 },
  { http1: false, rate: 10, delay: 5, load: 1.75 },
])('150 requests get through a rate limit: %j', async ({ http1, rate, delay, load }) => {
  const world = createWorld({}, { usesHttp1: () => http1 });
  const inSecondOf = (time: number) => world.times().filter((other) => other >= time - (time % 1000)).length;
  world.on('*', ({ time }) => (inSecondOf(time) > rate ? { ...retryAfter(1), delay } : 200));
  const outcomes = range(150).map((index) => world.fetch(`/item/${index}`));
  await world.advance(20_000);
  expect(outcomes.filter(({ status }) => status !== 200)).toEqual([]);
  expect(world.hits().length / 150).toBeLessThanOrEqual(load);
});

test("a run that straddles two of the server's windows loses few attempts", async () => {
  const world = createWorld({}, { usesHttp1: () => false });
  const refuseAfter = (answers: number) => world.on('*', ...Array(answers).fill(200), retryAfter(1));
  refuseAfter(25);
  range(300).forEach((index) => world.fetch(`/item/${index}`));
  for (const answers of [50, 25]) {
    await world.advance(500);
    const before = world.hits().length;
    refuseAfter(answers);
    while (world.hits().length <= before + answers) await world.advance(10);
    await world.advance(50);
    expect(world.hits().length - before - answers).toBeLessThanOrEqual(2);
  }
});

test('a pause keeps a Node process alive only while a request waits for it', async () => {
  const world = createWorld({ attempts: 1 });
  const keepsAlive = () => world.clock.timers.some(({ idle }) => !idle);
  world.on('/a', retryAfter(5));
  world.fetch('/a');
  await world.advance(20);
  expect(keepsAlive()).toBe(false);
  const waiting = world.fetch('/a');
  expect(keepsAlive()).toBe(true);
  waiting.abort();
  expect(keepsAlive()).toBe(false);
});

/** That many requests hang, and have had the time to get a copy each. */
async function withHungCopies(count: number, ...given: Parameters<typeof createWorld>) {
  const world = createWorld(given[0], { home: HOME, usesHttp1: () => true, ...given[1] });
  world.on('/hung', HANG);
  const hung = range(count).map((index) => world.fetch(`/hung?${index}`));
  await world.advance(7000);
  return { world, hung };
}

test.each([
  { hung: 3, concurrency: 'auto', http1: true, init: {} },
  { hung: 5, concurrency: 'auto', http1: true, init: { method: 'POST' } },
  { hung: 3, concurrency: 'auto', http1: true, init: { destination: 'image' } },
  { hung: 2, concurrency: 4, http1: false, init: {} },
] as const)('copies give their slots to a first send: %j', async ({ hung, concurrency, http1, init }) => {
  const { world } = await withHungCopies(hung, { concurrency }, { usesHttp1: () => http1 });
  expect(world.stats.inFlight).toBe(concurrency === 'auto' ? 6 : concurrency);
  world.fetch('/quick', init);
  await world.advance(1);
  expect(world.times('/quick')).toEqual([7000]);
  const closed = world.hits('/hung').filter(({ closedAt }) => closedAt === 7000);
  expect([...new Set(closed.map(({ init }) => init.cache))]).toEqual(['no-store']);
});

test('as many first sends go at once as with no copies, counting the connection of a poll', async () => {
  const { world } = await withHungCopies(3);
  world.on('/rt', HANG);
  world.fetch('/rt?EIO=4');
  range(2).forEach(() => world.fetch('/quick'));
  await world.advance(1);
  expect([world.times('/quick'), world.open.size]).toEqual([[7000, 7000], 6]);
});

test('a request whose copy gave way gets another', async () => {
  const { world, hung } = await withHungCopies(3);
  range(3).forEach(() => world.fetch('/quick'));
  world.on('/hung', 200);
  await world.advance(60_000);
  expect(hung.map(({ body }) => body)).toEqual([BODY, BODY, BODY]);
  expect(world.leftovers()).toEqual(NO_LEFTOVERS);
});

test('a copy that went ahead of a first send and hangs too holds it up only briefly', async () => {
  const world = createWorld({ concurrency: 2, race: false });
  await world.inTurn(1, () => '/quick');
  world.on('/late', HANG);
  world.on('/slow', { delay: 1100 });
  world.fetch('/late', {}, { race: 1000 });
  world.fetch('/slow');
  const waiting = world.fetch('/waiting');
  await world.advance(1400);
  expect(waiting.status).toBe(200);
});

test.each([
  { http1: true, slots: 6, home: undefined },
  { http1: false, slots: 100, home: HOME },
])("under 'auto' a first send passes $slots overdue ones where there is a connection for it", async (given) => {
  const world = createWorld({ race: false }, { usesHttp1: () => given.http1, home: given.home });
  world.on('/hung', HANG);
  range(given.slots).forEach(() => world.fetch('/hung'));
  await world.advance(3000);
  range(3).forEach(() => world.fetch('/quick'));
  await world.advance(100);
  expect(world.times('/quick')).toEqual([3000, 3010, 3020]);
});
