// Seeded properties of the whole pipeline on a link that comes and goes. FUZZ_RUNS and FUZZ_SEED search further.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { HOME } from '../testing/client.js';
import { BODY } from '../testing/fake-network.js';
import { HOSTS, type LinkState } from '../testing/gap-world.js';
import { createGapWorld } from '../testing/whole-world.js';
import { NO_LEFTOVERS, type Outcome } from '../testing/world.js';

const search = { numRuns: Number(process.env.FUZZ_RUNS ?? 100), seed: Number(process.env.FUZZ_SEED ?? 1) };
/** Longer than all the waits that a plan can add up to. */
const LONG = 3_600_000;
const MIRROR = 'https://mirror.test';

const pick = fc.constantFrom;
const list = <Item>(item: fc.Arbitrary<Item>, maxLength: number) =>
  fc.array(item, { minLength: 1, maxLength, size: 'max' });

const plans = (links: LinkState[]) =>
  fc.record({
    seed: fc.nat(),
    host: pick(...HOSTS),
    http2: fc.boolean(),
    reportsEnd: fc.boolean(),
    config: fc.record({
      concurrency: pick('auto', 1, 3),
      waitForNetwork: pick(15_000, 15_000, 2000, 0),
      mirrors: pick([], [], [MIRROR], [HOME, MIRROR]),
      attempts: pick(4, 4, 2),
      race: pick('auto', 'auto', false, 100),
      // Silence alone fails no request.
      timeout: links.includes('silent') ? pick(1000, 20_000) : pick(false, 1000),
    }),
    link: list(fc.record({ state: pick(...links), lasts: pick(5, 60, 700, 3000, 9000, 20_000, 70_000) }), 8),
    steps: list(
      fc.record({
        status: pick(200, 200, 200, 200, 404, 503),
        fault: pick(undefined, undefined, undefined, undefined, 'reset', 'cut'),
        delay: pick(10, 10, 150, 2500),
      }),
      10,
    ),
    requests: list(
      fc.record({
        wait: pick(0, 0, 10, 700, 4000, 16_000),
        method: pick('GET', 'GET', 'GET', 'POST', 'PUT'),
        path: pick('/a', '/a', '/item/1', '/item/2', 'https://other.test/a'),
        priority: pick('auto', 'auto', 'low'),
        abortAfter: pick(undefined, undefined, undefined, undefined, 0, 55, 2100, 9000),
      }),
      12,
    ),
  });
type Plan = ReturnType<typeof plans> extends fc.Arbitrary<infer Value> ? Value : never;

async function play({ config, link, steps, requests, ...setting }: Plan) {
  const world = createGapWorld({ ...config, mirrors: [...config.mirrors], dedupe: false }, setting);
  let played = 0;
  world.on('*', () => steps[played++ % steps.length]!);
  let changesAt = 0;
  for (const { state, lasts } of [...link, { state: 'up' as const, lasts: 0 }]) {
    world.clock.after(changesAt, () => world.setLink(state));
    changesAt += lasts;
  }

  const outcomes: Outcome[] = [];
  const abortedAt = new Map<string, number>();
  for (const { wait, method, path, priority, abortAfter } of requests) {
    if (wait) await world.advance(wait);
    const id = `${outcomes.length}`;
    const outcome = world.fetch(path, { method, body: method === 'GET' ? undefined : id }, { priority });
    outcomes.push(outcome);
    if (abortAfter === undefined) continue;
    world.clock.after(abortAfter, () => {
      abortedAt.set(id, world.sends.length);
      outcome.abort();
    });
  }
  await world.advance(LONG);
  return { world, outcomes, abortedAt };
}

async function expectEveryRule(plan: Plan) {
  const { world, outcomes, abortedAt } = await play(plan);
  plan.requests.forEach(({ method }, index) => {
    const { body, error, status, signal, events } = outcomes[index]!;
    expect(events.filter(({ type }) => type === 'done' || type === 'failed')).toHaveLength(1);
    if (!error) expect(body).toBe(BODY);
    else if (status === undefined && error !== signal.reason) expect(error.name).toBe('SteadyError');

    const own = world.sends.filter(({ id }) => id === `${index}`);
    if (method === 'POST') expect(own.length).toBeLessThanOrEqual(1);
    if (method !== 'GET') expect(own.filter(({ url }) => url.startsWith(MIRROR))).toEqual([]);
  });
  for (const [id, sent] of abortedAt) expect(world.sends.slice(sent).filter((send) => send.id === id)).toEqual([]);

  const latest = new Map<string, number>();
  for (const { id, url, time } of world.landed.filter(({ method }) => method !== 'GET')) {
    const isRepeat = world.sends.find((send) => send.id === id)!.time < time;
    if (isRepeat) expect(Number(id)).toBeGreaterThanOrEqual(latest.get(url) ?? 0);
    latest.set(url, Math.max(Number(id), latest.get(url) ?? 0));
  }
  expect(world.leftovers()).toEqual(NO_LEFTOVERS);
}

test.each<[LinkState[]]>([[['up', 'down']], [['up', 'up', 'down', 'silent', 'stalled']]])(
  'on a link that is %j by turns, all settles, no POST is sent twice, nothing aborted is sent, and nothing is left',
  (links) => fc.assert(fc.asyncProperty(plans(links), expectEveryRule), search),
);

test('whatever waited out a gap reaches the server once, in order, within 2 s of the return', () =>
  fc.assert(
    fc.asyncProperty(
      fc.record({ seed: fc.nat(), host: pick(...HOSTS), http2: fc.boolean() }),
      fc.integer({ min: 6000, max: 13_000 }),
      list(fc.record({ wait: pick(0, 0, 10, 400), method: pick('GET', 'GET', 'POST', 'PUT') }), 12),
      async (setting, lasts, requests) => {
        const world = createGapWorld({}, setting);
        world.gap('down', lasts);
        world.fetch('/first');
        await world.advance(500);
        for (const [index, { wait, method }] of requests.entries()) {
          world.fetch(`/item/${index}`, { method });
          await world.advance(wait);
        }
        await world.advance(lasts + 2000 - world.clock.elapsed);
        expect(world.landed.map(({ id }) => Number(id))).toEqual([...Array(requests.length + 1).keys()]);
        expect(world.leftovers()).toEqual(NO_LEFTOVERS);
      },
    ),
    search,
  ));

test('every read that meets a gap shorter than the wait is answered soon after it', () =>
  fc.assert(
    fc.asyncProperty(
      fc.record({ seed: fc.nat(), host: pick(...HOSTS), http2: fc.boolean() }),
      fc.record({ mirrors: pick([], [], [MIRROR], [HOME]), isWarm: fc.boolean(), prefersSilence: fc.boolean() }),
      fc.integer({ min: 1, max: 13_000 }),
      list(fc.record({ wait: pick(0, 0, 10, 400, 1500), origin: pick(HOME, HOME, 'https://other.test') }), 12),
      async (setting, { mirrors, isWarm, prefersSilence }, lasts, requests) => {
        const world = createGapWorld({ mirrors: [...mirrors] }, setting);
        if (isWarm) await world.inTurn(5, (index) => `/item/${index}`);
        await world.advance(1000);
        const returnsAt = world.clock.elapsed + lasts;
        // It takes a worker, and some seconds, to tell silence from slowness. On HTTP/2 it is the browser that ends it.
        const isSilent = prefersSilence && lasts > 6000 && setting.host === 'worker' && !setting.http2;
        world.gap(isSilent ? 'silent' : 'down', lasts);
        const outcomes: Outcome[] = [];
        for (const [index, { wait, origin }] of requests.entries()) {
          outcomes.push(world.fetch(`${origin}/item/${index}`));
          await world.advance(wait);
        }
        await world.advance(Math.max(0, returnsAt - world.clock.elapsed) + (isSilent ? 5000 : 2600));
        expect(outcomes.map(({ body }) => body)).toEqual(requests.map(() => BODY));
      },
    ),
    search,
  ));
