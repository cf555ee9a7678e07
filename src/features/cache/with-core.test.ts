// Where the cache meets a change of user, a gap, and a read by POST.
import { expect, test } from 'vitest';
import { IN_DOUBT } from '../../core/identity/session.js';
import { BODY } from '../../testing/fake-network.js';
import { HOSTS } from '../../testing/gap-world.js';
import { createGapWorld, createWorld } from '../../testing/whole-world.js';
import { range } from '../../testing/world.js';

const post = (body: unknown, method = 'POST'): RequestInit => ({
  method,
  body: JSON.stringify(body),
  headers: { 'content-type': 'application/json' },
});
const QUERY = post({ query: '{ a }' });
const digest = async (data: string | ArrayBuffer) => (typeof data === 'string' ? data : new TextDecoder().decode(data));

function signedIn(...args: Parameters<typeof createWorld>) {
  const world = createWorld(...args);
  world.identity.state('ada');
  return world;
}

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

test.each(HOSTS)('in a gap under the host %s, a stored copy does not wait', async (host) => {
  const world = createGapWorld({ cache: { strategy: 'network-first' } }, { host });
  await world.inTurn(1, () => '/stored');
  await world.advance(100);
  world.gap('down', 10_000);
  world.fetch('/first');
  await world.advance(500);
  const stored = world.fetch('/stored');
  await world.advance(50);
  expect(stored.body).toBe(BODY);
});

test('queries run side by side, each keeps its retries, and none gets a key or invalidates', async () => {
  const world = createWorld({ cache: 'cache-first', idempotencyKey: true });
  world.on('/graphql', 200, 503, 503, 503, 200);
  world.fetch('/graphql');
  await world.advance(100);
  const outcomes = [1, 2, 3].map(() => world.fetch('/graphql', QUERY));
  await world.advance(5000);
  world.fetch('/graphql');
  await world.advance(100);
  expect(outcomes.map(({ status }) => status)).toEqual([200, 200, 200]);
  expect(world.hits().filter(({ method }) => method === 'GET')).toHaveLength(1);
  expect(world.hits().filter(({ headers }) => headers.has('idempotency-key'))).toEqual([]);
});

test.each([
  [false, 5],
  [true, 4],
])('with post: %s, reads by POST and QUERY make %i sends', async (isOptedIn, sends) => {
  const world = createWorld({ cache: { strategy: 'cache-first', post: isOptedIn } }, { digest });
  const [one, other] = ['{ a }', '{ b }'].map((query) => post({ query }, 'QUERY'));
  for (const init of [undefined, QUERY, one, other, one]) {
    world.fetch('/graphql', init);
    await world.advance(100);
  }
  expect(world.hits()).toHaveLength(sends);
});
