import { expect, test } from 'vitest';
import { BODY, HANG, RESET } from '../../testing/fake-network.js';
import { createGapWorld } from '../../testing/gap-world.js';
import { seededRandom } from '../../testing/random.js';
import { createWorld, range } from '../../testing/world.js';
import { deferred, untilAborted } from '../signals.js';

const CONSUMING = [
  '/rt/?EIO=4&transport=polling&sid=abc',
  '/hub?id=0123456789abcdefghijkl&_=1893456000000',
  '/signalr/poll?transport=longPolling',
  '/echo/123/abcdefgh/xhr_streaming',
  '/faye?message=%5B%7B%22channel%22%3A%22%2Fmeta%2Fconnect%22%7D%5D',
];
const WITH_CURSOR = ['/db/_changes?feed=longpoll&since=7', '/Listen/channel?RID=rpc&AID=7'];

test.each([...CONSUMING, ...WITH_CURSOR])('%s is never raced, holds no slot, and survives a 503', async (path) => {
  const world = createWorld({ concurrency: 1, race: 100 });
  world.on('*', 503, { delay: 25_000 });
  world.on('/other', 200);
  const poll = world.fetch(path);
  await world.advance(1000);
  const other = world.fetch('/other');
  await world.advance(30_000);
  expect([other.time, poll.body, world.hits().length]).toEqual([1010, BODY, 3]);
});

test.each(CONSUMING)('%s is not repeated when an answer with messages may have been lost', async (path) => {
  for (const step of [RESET, HANG, { status: 502 }, { status: 504 }]) {
    const world = createWorld({ timeout: 1000 });
    world.on('*', step, 200);
    const poll = world.fetch(path);
    await world.advance(10_000);
    expect([poll.status, !!poll.error, world.hits().length]).toEqual([step.status, !step.status, 1]);
  }
});

test.each(WITH_CURSOR)('%s is repeated like any read', async (path) => {
  const world = createWorld();
  world.on('*', RESET, 502, 200);
  const poll = world.fetch(path);
  await world.advance(1000);
  expect(poll.body).toBe(BODY);
});

test('in a gap a poll with a cursor waits, and any other fails at once', async () => {
  const world = createGapWorld();
  world.gap('down', 8000);
  const [waiting, failing] = [world.fetch(WITH_CURSOR[0]!), world.fetch(CONSUMING[0]!)];
  await world.advance(10_000);
  expect([waiting.body, failing.time]).toEqual([BODY, 1]);
});

/** A client that polls on and on, and a server that ends an open poll with that status when another arrives. */
function createPolling(evictWith: number, holds: (poll: number) => number) {
  let evict: (() => void) | undefined;
  const counts = { polls: 0, evictions: 0 };
  const world: ReturnType<typeof createWorld> = createWorld(
    {},
    {
      async transport(_, { signal }) {
        const status = deferred<number>();
        evict?.();
        const own = (evict = () => {
          counts.evictions++;
          world.clock.after(20, () => status.resolve(evictWith));
        });
        const cancel = world.clock.after(holds(counts.polls), () => status.resolve(200));
        try {
          return { response: new Response(null, { status: await untilAborted(status.promise, signal!) }) };
        } finally {
          cancel();
          if (evict === own) evict = undefined;
        }
      },
    },
  );
  async function poll(times: number) {
    for (const end = counts.polls + times; counts.polls < end; counts.polls++) {
      const outcome = world.fetch('/updates');
      while (outcome.time === undefined) await world.advance(500);
    }
  }
  return { world, counts, poll };
}

const RHYTHMS: Record<string, (poll: number) => number> = {
  idle: () => 25_000,
  'busy at first': (poll) => (poll < 20 ? 20 : 25_000),
  'busy by turns': (poll) => (poll % 8 < 5 ? 20 : 25_000),
};

test.each(Object.keys(RHYTHMS).flatMap((rhythm) => [200, 204, 400, 409].map((status) => [rhythm, status] as const)))(
  'an unknown poll that is %s, and is ended with %i by a copy, gets two copies at most',
  async (rhythm, status) => {
    const { counts, poll } = createPolling(status, RHYTHMS[rhythm]!);
    await poll(30);
    expect([1, 2]).toContain(counts.evictions);
  },
);

test('the lesson is stored, and lasts a day', async () => {
  const { world, poll } = createPolling(409, RHYTHMS.idle!);
  await poll(1);
  const next = createPolling(409, RHYTHMS.idle!);
  await next.world.advance(60_000);
  next.world.network.restore({ unraced: structuredClone(world.network.snapshot().unraced) });
  await next.poll(1);
  expect(next.counts.evictions).toBe(0);
  await next.world.advance(86_400_000);
  expect(next.world.network.snapshot().unraced).toEqual([]);
});

test('an endpoint whose copy was as slow is not raced again', async () => {
  const world = createWorld();
  world.on('/report', { delay: 5000 }, { delay: 5000 }, { delay: 60_000 });
  await world.inTurn(2, () => '/report');
  expect(world.hits()).toHaveLength(3);
});

test.each([
  [30, 200],
  [30, 404],
  [150, 200],
  [900, 200],
])('an endpoint that takes about %i ms to say %i does not lose its racing to jitter', async (usual, status) => {
  for (const seed of range(3)) {
    const random = seededRandom(seed);
    const world = createWorld();
    world.on('*', () => ({ status, delay: usual * (1 + (random() < 0.06 ? 1 + 2 * random() : 0.2 * random())) }));
    for (const index of range(200)) {
      world.fetch(`/item/${index}`);
      await world.advance(5 * usual);
    }
    expect(world.stats.races).toBeGreaterThan(0);
    expect(world.network.snapshot().unraced).toEqual([]);
  }
});

test('nothing is learned in a gap', async () => {
  const world = createGapWorld({}, {});
  world.on('/a', { delay: 9000 });
  const outcome = world.fetch('/a');
  await world.advance(1);
  world.gap('silent', 8000);
  await world.advance(10_000);
  expect([outcome.body, world.stats.races > 0, world.network.snapshot().unraced]).toEqual([BODY, true, []]);
});

test.each([
  ['a UUID', '0b8f6a52-3c1d-4e0a-9f57-aa10c3d2e901', {}],
  ['an ObjectId', '507f1f77bcf86cd799439011', {}],
  ['a Nano ID', 'V1StGXR8_Z5jdHi6B-myT', {}],
  ['an id as long as a SignalR connection has', '0123456789abcdefghijkl', { accept: 'application/json' }],
])('a read of %s with a cache buster is no poll', async (_, id, headers) => {
  const world = createWorld();
  world.on('/item', 502, RESET, 200);
  const read = world.fetch(`/item?id=${id}&_=1893456000000`, { headers });
  await world.advance(1000);
  expect(read.status).toBe(200);
});

const briefHolds = (poll: number) => (poll % 5 < 4 ? 10 : 2500);

test.each([204, 205, 400, 408, 409, 410, 429, 503])(
  'a poll that is mostly quick, and is ended with %i by a copy, meets one copy only',
  async (status) => {
    const { counts, poll } = createPolling(status, briefHolds);
    await poll(60);
    expect(counts.evictions).toBe(1);
  },
);

test('one whose end looks like any answer meets two, since the first may have been jitter', async () => {
  const { counts, poll } = createPolling(200, briefHolds);
  await poll(60);
  expect(counts.evictions).toBe(2);
});

test('the lesson does not run out while the poll goes on', async () => {
  const { world, counts, poll } = createPolling(204, briefHolds);
  for (let day = 0; day < 3; day += 0.5) {
    await poll(5);
    await world.advance(43_200_000);
  }
  expect(counts.evictions).toBe(1);
});

test('after one answer that came with its copy by chance, an endpoint that answers others is raced as promptly', async () => {
  const world = createWorld();
  await world.inTurn(20, (index) => `/item/${index}`);
  world.on('/item/50', { delay: 110 }, HANG);
  await world.inTurn(1, () => '/item/50');
  world.on('/item/51', HANG, 200);
  world.fetch('/item/51');
  world.fetch('/item/52');
  await world.advance(2000);
  const [first, copy] = world.times('/item/51');
  expect(copy! - first!).toBe(100);
});
