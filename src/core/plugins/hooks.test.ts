import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { HOME } from '../../testing/client.js';
import { BODY, HANG, RESET } from '../../testing/fake-network.js';
import { createWorld, NO_LEFTOVERS } from '../../testing/world.js';
import type { Config } from '../config/options.js';
import type { Plugin } from './types.js';

const HOOKS = ['request', 'attempt'] as const;
type Hook = NonNullable<Plugin['attempt']>;

const worldWith = (hook: (typeof HOOKS)[number], run: Hook, config: Config = {}) =>
  createWorld(config, { plugins: [{ name: 'mine', [hook]: run }] });

/** A hook's `Request` listens to the request's signal for as long as that lives. */
const leftoversOf = (world: ReturnType<typeof createWorld>) => ({ ...world.leftovers(), listeners: 0 });

const withHeader = (request: Request, name: string, value: string) => (request.headers.set(name, value), request);

test('request runs once and attempt for each send, the first plugin outermost', async () => {
  const log: string[] = [];
  const logging = (name: string): Plugin => ({
    name,
    request: (request, next) => (log.push(`${name} request`), next(request)),
    attempt: (request, next, { attempt }) => (log.push(`${name} ${attempt}`), next(request)),
  });
  const world = createWorld({}, { plugins: [logging('a'), logging('b')] });
  world.on('/a', 503, 200);
  const outcome = world.fetch('/a');
  await world.advance(1000);
  expect([outcome.body, log]).toEqual([BODY, ['a request', 'b request', 'a 1', 'b 1', 'a 2', 'b 2']]);
});

describe.each(HOOKS)('a %s hook', (hook) => {
  test('that copies the request changes only what it names', async () => {
    const world = worldWith(hook, (request, next) =>
      next(new Request(request, { headers: [...request.headers, ['x-tenant', 'a']] })),
    );
    const init = { method: 'PUT', credentials: 'omit', referrer: `${HOME}/page`, referrerPolicy: 'origin' } as const;
    world.fetch('/a', { ...init, body: 'text', headers: { 'x-own': '1' }, destination: 'script' });
    await world.advance(50);
    const [{ request, headers, body }] = world.hits();
    expect(request).toMatchObject({ ...init, destination: 'script' });
    expect([headers.get('x-tenant'), headers.get('x-own'), body]).toEqual(['a', '1', 'text']);
  });

  test('may read the body, and every send still has it', async () => {
    const world = worldWith(hook, async (request, next) => next(withHeader(request, 'x-sum', await request.text())));
    world.on('/a', 503, 200);
    world.fetch('/a', { method: 'PUT', body: 'text' });
    await world.advance(1000);
    expect(world.hits().map(({ headers, body }) => `${headers.get('x-sum')} ${body}`)).toEqual(
      Array(2).fill('text text'),
    );
  });

  test('may change the URL, the method and the body', async () => {
    const world = worldWith(hook, (_, next) => next(new Request(`${HOME}/b`, { method: 'POST', body: 'new' })));
    world.fetch('/a');
    await world.advance(50);
    expect(world.hits()).toMatchObject([{ path: '/b', method: 'POST', body: 'new' }]);
  });

  test('that changes the body of an answer is not held to the old length', async () => {
    const world = worldWith(hook, async (request, next) => {
      const response = await next(request);
      return new Response((await response.text()).slice(0, 3), response);
    });
    const outcome = world.fetch('/a');
    await world.advance(50);
    expect([outcome.body, world.hits().length]).toEqual([BODY.slice(0, 3), 1]);
  });

  test('that passes on a body that is then cut does not make it look whole', async () => {
    const world = worldWith(hook, async (request, next) => new Response((await next(request)).body));
    world.on('/a', { stream: true, fault: 'cut', gap: 500 });
    const outcome = world.fetch('/a');
    await world.advance(1000);
    expect([outcome.body, outcome.error]).toEqual([undefined, expect.any(Error)]);
  });

  test.each<[string, Hook, string]>([
    ['throws', () => Promise.reject(new Error('no key')), 'no key'],
    ['returns nothing', (() => {}) as never, 'returned undefined'],
    ['gives next no request', (_, next) => next(undefined as never), 'next was given undefined'],
    [
      'returns what it has read',
      (request, next) => next(request).then(async (got) => (await got.text(), got)),
      'had read',
    ],
  ])('that %s fails the request, by name, with no retry', async (_, run, words) => {
    const world = worldWith(hook, run);
    const outcome = world.fetch('/a');
    await world.advance(5000);
    expect(outcome.error).toMatchObject({ code: 'plugin', message: expect.stringMatching(`"mine".*${words}`) });
    expect(outcome.events.filter(({ type }) => type === 'retry')).toEqual([]);
    expect(leftoversOf(world)).toEqual(NO_LEFTOVERS);
  });

  test("is not blamed for the network's error", async () => {
    const world = worldWith(hook, (request, next) => next(request), { waitForNetwork: false });
    world.on('/a', RESET);
    const outcome = world.fetch('/a');
    await world.advance(10_000);
    expect([outcome.error?.code, world.hits().length]).toEqual(['network', 4]);
  });

  test('that marks an answer has a read retried, up to its attempts, and a POST sent once', async () => {
    const world = worldWith(hook, async (request, next, { retryable }) => retryable(await next(request)));
    const outcomes = [world.fetch('/read'), world.fetch('/write', { method: 'POST', body: '1' })];
    await world.advance(10_000);
    expect(outcomes.map(({ body }) => body)).toEqual([BODY, BODY]);
    expect([world.hits('/read').length, world.hits('/write').length, world.stats.failed]).toEqual([4, 1, 2]);
  });

  test('cannot send again once the user has changed', async () => {
    const world = worldWith(hook, async (request, next) => {
      await next(request);
      await world.clock.sleep(5000);
      return next(request);
    });
    world.identity.state('ada');
    const outcome = world.fetch('/a');
    await world.advance(100);
    world.identity.state('bob');
    await world.advance(10_000);
    expect([outcome.error?.code, world.hits().length]).toEqual(['user-changed', 1]);
  });
});

test('timeout ends an attempt hook that never answers', async () => {
  const hangsOnce: Hook = (request, next, { attempt }) => (attempt > 1 ? next(request) : new Promise(() => {}));
  const world = worldWith('attempt', hangsOnce, { timeout: 100 });
  const outcome = world.fetch('/a');
  await world.advance(1000);
  expect([outcome.body, leftoversOf(world)]).toEqual([BODY, NO_LEFTOVERS]);
});

test('a query that a hook turns into a mutation is not repeated', async () => {
  const post = (query: string) => ({
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({ query }),
  });
  const world = worldWith('request', (request, next) => next(new Request(request, post('mutation { pay }'))));
  world.on('/graphql', 503);
  world.fetch('/graphql', post('{ a }'));
  await world.advance(10_000);
  expect(world.hits()).toHaveLength(1);
});

test('writes keep their order, however long the hook takes for each', async () => {
  const world = worldWith('request', async (request, next) => {
    await world.clock.sleep(Number(await request.text()));
    return next(request);
  });
  for (const body of ['300', '0', '100']) world.fetch('/doc', { method: 'PUT', body });
  await world.advance(5000);
  expect(world.hits().map(({ body }) => body)).toEqual(['300', '0', '100']);
});

test.each<[string, (typeof HOOKS)[number], Record<string, string>, string, number]>([
  ['that attempt makes is made anew for each send', 'attempt', {}, 'dpop', 4],
  ["that attempt puts in place of the page's is, too", 'attempt', { dpop: 'page' }, 'dpop', 4],
  ['that attempt leaves alone is sent once', 'attempt', { dpop: 'page' }, 'x-trace', 1],
  ['that request makes is sent once', 'request', {}, 'dpop', 1],
])('a proof %s', async (_, hook, headers, name, sends) => {
  let count = 0;
  const world = worldWith(hook, (request, next) => next(withHeader(request, name, `${++count}`)));
  world.on('/a', 503);
  world.fetch('/a', { headers });
  await world.advance(10_000);
  expect(new Set(world.hits().map((hit) => hit.headers.get('dpop'))).size).toBe(sends);
  expect(world.hits()).toHaveLength(sends);
});

const BEHAVIOURS: Record<string, Hook> = {
  passes: (request, next) => next(request),
  answers: () => new Response('own'),
  drops: (request, next) => next(request).then(() => new Response('own')),
  dropsForNothing: (request, next) => next(request).then(() => new Response(null, { status: 204 })),
  abandons: (request, next) => (void next(request), new Response('own')),
  wraps: (request, next) => next(request).then((response) => new Response(response.body, response)),
  clones: (request, next) => next(request).then((response) => response.clone()),
  repeats: (request, next) => next(request).then(() => next(request)),
  throwsAfter: (request, next) => next(request).then(() => Promise.reject(new Error('late'))),
  marks: (request, next, { retryable }) => next(request).then(retryable),
};
const STEPS = [
  {},
  { status: 503 },
  RESET,
  HANG,
  { stream: true, gap: 300 },
  { stream: true, fault: 'silent' as const },
];

test('whatever plugins do, each request settles with a whole body or an error, and nothing is left open', () =>
  fc.assert(
    fc.asyncProperty(
      fc.array(fc.tuple(fc.constantFrom(...HOOKS), fc.constantFrom(...Object.keys(BEHAVIOURS))), { maxLength: 3 }),
      fc.array(fc.constantFrom(...STEPS), { minLength: 1, maxLength: 4 }),
      fc.array(fc.option(fc.nat(400)), { minLength: 1, maxLength: 4 }),
      fc.boolean(),
      async (hooks, steps, abortTimes, reportsEnd) => {
        const plugins = hooks.map(([hook, name]) => ({ name, [hook]: BEHAVIOURS[name] }));
        const world = createWorld({ concurrency: 2, deadline: 20_000 }, { plugins, reportsEnd });
        world.on('*', ...steps);
        const outcomes = abortTimes.map((ms, index) => {
          const outcome = world.fetch(`/${index}`);
          if (ms !== null) world.clock.after(ms, outcome.abort);
          return outcome;
        });
        await world.advance(60_000);
        for (const { body, error } of outcomes) if (!error) expect([BODY, 'own', '']).toContain(body);
        expect(leftoversOf(world)).toEqual(NO_LEFTOVERS);
      },
    ),
    { seed: Number(process.env.FUZZ_SEED ?? 1), numRuns: Number(process.env.FUZZ_RUNS ?? 150) },
  ));
