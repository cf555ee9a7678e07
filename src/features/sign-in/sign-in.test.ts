import fc from 'fast-check';
import { expect, test } from 'vitest';
import { authRules, type AuthScope } from '../../core/config/auth.js';
import type { Config } from '../../core/config/options.js';
import type { Auth } from '../../core/identity/auth.js';
import type { Exchange, Refreshed } from '../../core/identity/run-refresh.js';
import { HOME } from '../../testing/client.js';
import { type Hit, RESET } from '../../testing/fake-network.js';
import { createWorld } from '../../testing/whole-world.js';
import { NO_LEFTOVERS, range } from '../../testing/world.js';
import { FRESH_MS, PATIENCE_MS } from './account.js';
import { accountOf } from './index.js';

const bearing = (token: string, init?: RequestInit): RequestInit => ({ ...init, headers: { authorization: token } });
const tokenOf = (hit: Hit) => hit.headers.get('authorization');

/** A server that accepts only the latest token, and an app whose refresh gets that one after `takes` ms. */
function signedIn(config: Config = {}, scope: AuthScope = {}) {
  const app = {
    valid: 't1',
    refreshes: 0,
    takes: 100,
    result: (() => [['authorization', app.valid]]) as (exchanges: Exchange[]) => Refreshed,
  };
  const world = createWorld(config, { authOf: () => auth, home: HOME, hasWorkerFile: false, random: () => 1 });
  world.identity.state('ada');
  const auth: Auth = {
    rules: () => authRules(scope, HOME),
    session: () => world.identity.session!,
    refresh: (exchanges) => (app.refreshes++, world.clock.sleep(app.takes).then(() => app.result(exchanges))),
  };
  const judge = (hit: Hit) => (tokenOf(hit) === app.valid ? 200 : 401);
  world.on('*', judge);
  async function statusOf(path: string, init: RequestInit = bearing('t0')) {
    const outcome = world.fetch(path, init);
    await world.advance(300);
    return outcome.status;
  }
  return {
    ...world,
    app,
    account: () => accountOf(auth, { network: world.network, random: () => 1, everyFeature: () => [] }),
    judge,
    statusOf,
  };
}

test('whenever requests meet an expiry, there is one refresh, none fails, and each write is applied once', () =>
  fc.assert(
    fc.asyncProperty(
      fc.array(fc.record({ after: fc.nat(80), delay: fc.nat(400), isPost: fc.boolean(), path: fc.nat(2) }), {
        minLength: 1,
        maxLength: 12,
      }),
      fc.record({ concurrency: fc.integer({ min: 1, max: 6 }), dedupe: fc.boolean(), attempts: fc.constantFrom(1, 4) }),
      fc.boolean(),
      async (requests, config, usesCookie) => {
        const world = signedIn({ ...config, race: false });
        let hasCookie = false;
        if (usesCookie) world.app.result = () => ((hasCookie = true), []);
        const applied: string[] = [];
        world.on('*', (hit) => {
          const status = hasCookie ? 200 : world.judge(hit);
          if (status === 200 && hit.body) applied.push(hit.body);
          return { status, delay: requests[Number(hit.id)]!.delay };
        });
        const outcomes = [];
        for (const [index, { after, isPost, path }] of requests.entries()) {
          outcomes.push(world.fetch(`/${path}`, bearing('t0', isPost ? { method: 'POST', body: `${index}` } : {})));
          await world.advance(after);
        }
        await world.advance(30_000);
        expect(outcomes.map(({ status }) => status)).toEqual(requests.map(() => 200));
        expect(world.app.refreshes).toBe(1);
        expect(applied.sort()).toEqual(requests.flatMap(({ isPost }, index) => (isPost ? `${index}` : [])).sort());
        expect(world.leftovers()).toEqual(NO_LEFTOVERS);
      },
    ),
    { seed: 1, numRuns: 60 },
  ));

test('whenever PUTs to one URL meet an expiry, the last one made is the last one applied', () =>
  fc.assert(
    fc.asyncProperty(
      fc.array(fc.record({ after: fc.nat(150), delay: fc.nat(300), token: fc.constantFrom('t0', 't1') }), {
        minLength: 2,
        maxLength: 6,
      }),
      async (writes) => {
        const world = signedIn();
        const applied: number[] = [];
        world.on('*', (hit) => {
          if (world.judge(hit) === 200) applied.push(Number(hit.body));
          return { status: world.judge(hit), delay: writes[Number(hit.body)]!.delay };
        });
        for (const [index, { after, token }] of writes.entries()) {
          world.fetch('/doc', bearing(token, { method: 'PUT', body: `${index}` }));
          await world.advance(after);
        }
        await world.advance(10_000);
        expect(applied).toEqual(applied.toSorted());
        expect(applied.at(-1)).toBe(writes.length - 1);
        expect(world.leftovers()).toEqual(NO_LEFTOVERS);
      },
    ),
    { seed: 1, numRuns: 80 },
  ));

test.each(['POST', 'PUT'])('refused %ss to one URL are all sent again, in order', async (method) => {
  const world = signedIn();
  world.on('*', (hit) => ({ status: world.judge(hit), delay: 50 - 10 * Number(hit.body) }));
  const outcomes = range(4).map((index) => world.fetch('/a', bearing('t0', { method, body: `${index}` })));
  await world.advance(1000);
  expect(outcomes.map(({ status }) => status)).toEqual([200, 200, 200, 200]);
  expect(world.landed.slice(4).map(({ body }) => body)).toEqual(['0', '1', '2', '3']);
});

test('a refused PUT is not sent again after a later write that was left to the browser', async () => {
  const world = signedIn();
  const outcomes = ['/doc', '/other'].map((path) => world.fetch(path, bearing('t0', { method: 'PUT', body: '1' })));
  await world.advance(50);
  world.pipeline.order.overtake(`${HOME}/doc`);
  await world.advance(1000);
  expect([outcomes.map(({ status }) => status), world.hits('/doc').length]).toEqual([[401, 200], 1]);
});

test('a request that waits for a refresh holds no slot', async () => {
  const world = signedIn({ concurrency: 1 });
  world.on('/a', { status: 401, stream: true }, 200);
  world.on('/public', 200);
  world.app.takes = 5000;
  const refused = world.fetch('/a');
  expect(await world.statusOf('/public')).toBe(200);
  expect([refused.status, world.stats.inFlight]).toEqual([undefined, 0]);
});

test('an app that keeps its first token causes one refresh for each expiry, and no further refusals', async () => {
  const world = signedIn();
  for (const valid of ['t1', 't2', 't3']) {
    world.app.valid = valid;
    for (const path of ['/a', '/b', '/c']) expect(await world.statusOf(path)).toBe(200);
    await world.advance(3 * FRESH_MS);
  }
  expect([world.app.refreshes, world.hits().length]).toEqual([3, 12]);
});

test("someone else's token, or none after a sign-out, is not given the renewed one", async () => {
  const world = signedIn();
  await world.statusOf('/a');
  world.app.result = () => false;
  expect([await world.statusOf('/b', bearing('bob')), await world.statusOf('/b', {})]).toEqual([401, 401]);
  expect(world.hits('/b').map(tokenOf)).toEqual(['bob', null]);
});

test.each(['', 'null', 'Bearer', 'Bearer null', 'Bearer undefined'])(
  'the header "%s" holds no token, so after a sign-out it is not replaced by the renewed one',
  async (none) => {
    const world = signedIn();
    expect([await world.statusOf('/a', bearing(none)), await world.statusOf('/a', bearing(none))]).toEqual([200, 200]);
    await world.advance(FRESH_MS);
    world.app.result = () => false;
    expect([await world.statusOf('/b', bearing(none)), await world.statusOf('/b', {})]).toEqual([401, 401]);
  },
);

test('requests that never have the header share a refresh only while it is fresh', async () => {
  const world = signedIn();
  expect([await world.statusOf('/a', {}), await world.statusOf('/b', {}), world.app.refreshes]).toEqual([200, 200, 1]);
  await world.advance(FRESH_MS);
  world.app.result = () => false;
  expect(await world.statusOf('/c', {})).toBe(401);
});

test('when the renewed token is refused too, refreshes rest', async () => {
  const world = signedIn();
  world.on('*', 401);
  for (const index of range(10)) expect(await world.statusOf(`/${index}`)).toBe(401);
  expect([world.app.refreshes, world.hits().length]).toEqual([1, 11]);
  await world.advance(FRESH_MS);
  await world.statusOf('/later');
  expect(world.app.refreshes).toBe(2);
});

test.each([
  [false, 2],
  [undefined, 5],
] as const)(
  'a refresh that gives %s leaves the real refusal, and runs %i times for five requests',
  async (result, runs) => {
    const world = signedIn();
    world.app.result = () => result;
    for (const index of range(5)) expect(await world.statusOf(`/${index}`)).toBe(401);
    expect([world.app.refreshes, world.hits().length]).toEqual([runs, 5]);
  },
);

test('a slow refresh is waited for 10 s, is not doubled, and counts once it ends', async () => {
  const world = signedIn();
  world.app.takes = PATIENCE_MS + 5000;
  const first = world.fetch('/a', bearing('t0'));
  await world.advance(PATIENCE_MS + 100);
  expect(first).toMatchObject({ status: 401, body: 'the whole body' });
  const second = world.fetch('/b', bearing('t0'));
  await world.advance(5000);
  expect([second.status, world.app.refreshes]).toEqual([200, 1]);
});

test('an abort or a deadline ends the wait, and not the refresh', async () => {
  const world = signedIn();
  const outcomes = [world.fetch('/a'), world.fetch('/b', {}, { deadline: 50 }), world.fetch('/c')];
  await world.advance(30);
  outcomes[0]!.abort();
  await world.advance(300);
  expect(outcomes.map(({ status, error }) => status ?? error!.name)).toEqual(['AbortError', 'SteadyError', 200]);
  expect(world.leftovers()).toEqual(NO_LEFTOVERS);
});

test('a change of user ends the wait at once, and the result goes nowhere', async () => {
  const world = signedIn();
  const outcome = world.fetch('/a', bearing('t0', { method: 'POST', body: 'x' }));
  await world.advance(50);
  world.identity.state('bob');
  await world.advance(1000);
  expect(outcome).toMatchObject({ error: { code: 'user-changed' }, time: 50 });
  world.app.result = () => false;
  await world.statusOf('/b');
  expect(world.hits().map(tokenOf)).toEqual(['t0', 't0']);
});

test('the result of a refresh that an earlier worker asked for is used', async () => {
  const world = signedIn();
  world.account().inherit([['authorization', 't1']]);
  expect([await world.statusOf('/a'), world.app.refreshes]).toEqual([200, 0]);
});

test('only match and statuses are renewed', async () => {
  const world = signedIn({}, { match: '/api/**', statuses: [419] });
  world.on('/api/a', 419, 200);
  world.on('/else', 419);
  expect([await world.statusOf('/api/b'), await world.statusOf('/else'), world.app.refreshes]).toEqual([401, 419, 0]);
  expect(await world.statusOf('/api/a')).toBe(200);
  for (const url of ['/after', 'https://other.test/api/a']) await world.statusOf(url);
  expect(world.hits().map(tokenOf)).toEqual(['t0', 't0', 't0', 't1', 't0', 't0']);
});

test('the repeat is retried, keeps its idempotency key, and stays away from mirrors', async () => {
  const world = signedIn({ idempotencyKey: true, mirrors: ['https://mirror.test'] });
  world.on('/write', RESET, 401, 503, 200);
  world.on('/read', 401, 503, 200);
  const outcomes = [world.fetch('/write', { method: 'POST', body: 'x' }), world.fetch('/read')];
  await world.advance(5000);
  expect(outcomes.map(({ status }) => status)).toEqual([200, 200]);
  expect(world.hits('/write').map(({ headers }) => headers.get('idempotency-key'))).toEqual(Array(4).fill('key-1'));
  expect(world.hits('/read').map(({ url }) => url)).toEqual(Array(3).fill(`${HOME}/read`));
  expect(JSON.stringify(outcomes.map(({ events }) => events))).not.toContain('t1');
});

test('a repeat that may be refused for its own lost send is a failure, not that refusal', async () => {
  const world = signedIn();
  world.on('/a', RESET, 401, 404);
  const outcome = world.fetch('/a', { method: 'DELETE', body: 'x' });
  await world.advance(5000);
  expect([outcome.error?.code, world.hits().length]).toEqual(['network', 3]);
});

test('an answer is cached under the token that fetched it', async () => {
  const world = signedIn({ cache: 'cache-first' });
  for (const token of ['t0', 't0', 't1']) expect(await world.statusOf('/a', bearing(token))).toBe(200);
  expect(world.hits()).toHaveLength(2);
  world.identity.state('bob');
  world.app.result = () => false;
  expect(await world.statusOf('/a')).toBe(401);
});

test.each<[string, Exchange[], Refreshed, number | string, number]>([
  ['a 503', [{ status: 503 }], false, 'network', 4],
  ['a 503 that the app overlooks', [{ status: 503 }], [['authorization', 'Bearer undefined']], 'network', 4],
  ['a 503, and then a token', [{ status: 503 }, { status: 200 }], [['authorization', 't1']], 200, 1],
  ['too long a Retry-After', [{ status: 429, headers: [['retry-after', '60']] }], false, 'network', 1],
  ['a 400', [{ status: 400 }], false, 401, 1],
])('a refresh that always meets %s', async (_, met, result, expected, runs) => {
  const world = signedIn();
  world.app.result = (exchanges) => (exchanges.push(...met), result);
  const outcomes = range(3).map((index) => world.fetch(`/${index}`, bearing('t0')));
  await world.advance(30_000);
  expect(outcomes.map(({ status, error }) => status ?? error?.code)).toEqual(Array(3).fill(expected));
  expect([world.app.refreshes, world.leftovers()]).toEqual([runs, NO_LEFTOVERS]);
});

test.each([
  [12_000, 200],
  [20_000, 'network'],
])('a refresh that has no network for %i ms gives %s', async (gap, expected) => {
  const world = signedIn();
  world.app.result = (exchanges) =>
    world.clock.elapsed < gap ? void exchanges.push({}) : [['authorization', world.app.valid]];
  const outcome = world.fetch('/a', bearing('t0'));
  await world.advance(30_000);
  expect(outcome.status ?? outcome.error?.code).toBe(expected);
});
