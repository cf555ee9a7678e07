// Seeded properties of the whole pipeline. FUZZ_RUNS and FUZZ_SEED search further.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import type { RequestOptions } from '../core/config/options.js';
import { endpointOf } from '../core/http/endpoint.js';
import { BODY, type Step } from '../testing/fake-network.js';
import { createWorld } from '../testing/whole-world.js';
import { NO_LEFTOVERS, type Outcome } from '../testing/world.js';

const search = { numRuns: Number(process.env.FUZZ_RUNS ?? 250), seed: Number(process.env.FUZZ_SEED ?? 1) };
/** Longer than all the waits that a plan can add up to. */
const LONG = 3_600_000;
/** A body that streams for this long gives up its slot. */
const STREAM_TENURE = 10_000;

const pick = fc.constantFrom;
const some = <Fields extends object>(fields: { [Name in keyof Fields]: fc.Arbitrary<Fields[Name]> }) =>
  fc.record(fields, { requiredKeys: [] });

const steps = (faults: Step['fault'][]) =>
  fc.array(
    fc.record({
      status: pick(200, 200, 200, 404, 429, 503, 503),
      fault: pick(undefined, undefined, undefined, undefined, ...faults),
      delay: pick(10, 0, 50, 150, 2500),
      gap: pick(0, 0, 20, 1500),
      stream: pick(false, false, true),
      headers: pick({}, {}, {}, {}, { 'retry-after': '1' }, { 'retry-after': '60' }),
    }),
    { minLength: 1, maxLength: 30, size: 'max' },
  );

const options = some<RequestOptions>({
  attempts: fc.integer({ min: 1, max: 6 }),
  race: pick('auto', false, 0, 30, 500),
  timeout: pick(false, 40, 1000),
  deadline: pick(false, false, 100, 4000),
  retry: pick({}, {}, false, { backoff: 0 }, { backoff: 300, maxBackoff: 300 }),
  idempotent: pick(undefined, undefined, true, false),
  idempotencyKey: fc.boolean(),
  priority: pick('high', 'auto', 'low'),
  dedupe: fc.boolean(),
  resume: fc.boolean(),
  maxResponseSize: pick(false, false, 100, 10),
});

const plans = (faults: Step['fault'][], methods = ['GET', 'GET', 'GET', 'POST', 'PUT', 'DELETE']) =>
  fc.record({
    seed: fc.nat(),
    reportsEnd: fc.boolean(),
    concurrency: fc.integer({ min: 1, max: 5 }),
    maxQueue: pick(5000, 5000, 2, 0),
    shared: options,
    steps: steps(faults),
    requests: fc.array(
      fc.record({
        wait: pick(0, 0, 10, 60, 700),
        method: pick(...methods),
        path: pick('/a', '/a', '/item/1', '/item/2', '/b', 'https://other.test/a'),
        own: fc.option(options, { nil: undefined, freq: 2 }),
        abortAfter: pick(undefined, undefined, undefined, undefined, 0, 10, 55, 2100),
      }),
      { minLength: 1, maxLength: 14, size: 'max' },
    ),
  });
type Plan = ReturnType<typeof plans> extends fc.Arbitrary<infer Value> ? Value : never;

async function play({ seed, reportsEnd, concurrency, maxQueue, shared, steps, requests }: Plan) {
  const world = createWorld({ ...shared, concurrency, maxQueue }, { seed, reportsEnd });
  let played = 0;
  world.on('*', () => steps[played++ % steps.length]!);
  const outcomes: Outcome[] = [];
  for (const { wait, method, path, own, abortAfter } of requests) {
    if (wait) await world.advance(wait);
    const outcome = world.fetch(path, { method, body: method === 'GET' ? undefined : `${outcomes.length}` }, own);
    if (abortAfter !== undefined) world.clock.after(abortAfter, outcome.abort);
    outcomes.push(outcome);
  }
  return { world, outcomes };
}
type Played = Awaited<ReturnType<typeof play>>;

function expectSettledOnce({ status, body, error, events, signal }: Outcome) {
  expect(events.filter(({ type }) => type === 'done' || type === 'failed')).toHaveLength(1);
  if (!error) expect(body).toBe(BODY);
  else if (status === undefined && error !== signal.reason) expect(error.name).toBe('SteadyError');
}

function expectSendsWithinRules(plan: Plan, { world }: Played) {
  const refused = world.hits().filter(({ status }) => status === 503);
  const endpoints = new Set(refused.map(({ method, url }) => endpointOf(method, new URL(url))));
  const mayBeRestart = new Set(refused.map(({ id }) => id)).size >= 3 && endpoints.size >= 2;
  plan.requests.forEach(({ method, own }, index) => {
    const { attempts = 4, idempotent = plan.shared.idempotent, idempotencyKey } = { ...plan.shared, ...own };
    const sent = world.hits().filter(({ id }) => id === `${index}`);
    const mayRepeat = idempotent ?? (method !== 'POST' || idempotencyKey);
    const refunded = mayBeRestart ? sent.filter(({ status }) => status === 503).length : 0;
    expect(sent.length).toBeLessThanOrEqual(mayRepeat ? attempts + refunded : 1);
    expect(new Set(sent.map(({ body, headers }) => `${body} ${headers.get('idempotency-key')}`)).size).toBeLessThan(2);
  });
}

function expectWritesInOrder({ world }: Played) {
  const latest = new Map<string, number>();
  for (const hit of world.landed.filter(({ method }) => method !== 'GET')) {
    const isRepeat = world.hits().find(({ id }) => id === hit.id) !== hit;
    if (isRepeat) expect(Number(hit.id)).toBeGreaterThanOrEqual(latest.get(hit.url) ?? 0);
    latest.set(hit.url, Math.max(Number(hit.id), latest.get(hit.url) ?? 0));
  }
}

function expectConcurrencyHeld(plan: Plan, { world }: Played) {
  const hasEndlessStreams = plan.steps.some(({ fault }) => fault === 'silent');
  for (const { alongside, time } of world.hits()) {
    if (!hasEndlessStreams || time < STREAM_TENURE) expect(alongside).toBeLessThan(plan.concurrency);
  }
}

function expectEveryRule(plan: Plan, played: Played) {
  played.outcomes.forEach(expectSettledOnce);
  expectSendsWithinRules(plan, played);
  expectWritesInOrder(played);
  expectConcurrencyHeld(plan, played);
}

test('where every attempt ends, every request settles unaided and nothing is left', () =>
  fc.assert(
    fc.asyncProperty(plans(['reset', 'cut']), async (plan) => {
      const played = await play(plan);
      await played.world.advance(LONG);
      expectEveryRule(plan, played);
      expect(played.world.leftovers()).toEqual(NO_LEFTOVERS);
    }),
    search,
  ));

test('with hangs and silent bodies, a timeout settles every request', () =>
  fc.assert(
    fc.asyncProperty(plans(['reset', 'cut', 'hang', 'silent']), async (given) => {
      const limited = (stated?: RequestOptions) => ({ ...stated, timeout: stated?.timeout || 15_000 });
      const plan = { ...given, requests: given.requests.map((request) => ({ ...request, own: limited(request.own) })) };
      const played = await play(plan);
      await played.world.advance(LONG);
      expectEveryRule(plan, played);
      expect(played.world.leftovers()).toEqual(NO_LEFTOVERS);
    }),
    search,
  ));

test('at any moment, aborting every request settles them at once and leaves nothing', () =>
  fc.assert(
    fc.asyncProperty(plans(['reset', 'cut', 'hang', 'silent']), pick(0, 60, 2200, 30_000), async (given, moment) => {
      // The pause that Retry-After asks for rightly outlives its request.
      const plan = { ...given, steps: given.steps.map((step) => ({ ...step, headers: {} })) };
      const played = await play({ ...plan, requests: plan.requests.map((one) => ({ ...one, abortAfter: undefined })) });
      await played.world.advance(moment);
      const sent = played.world.hits().length;
      played.outcomes.forEach(({ abort }) => abort());
      await played.world.advance(0);
      expectEveryRule(plan, played);
      expect(played.world.leftovers()).toEqual(NO_LEFTOVERS);
      expect(played.world.hits()).toHaveLength(sent);
    }),
    search,
  ));

test('among many writes to one URL, a repeat never lands after a later write', () =>
  fc.assert(
    fc.asyncProperty(plans(['reset', 'cut'], ['PUT', 'PUT', 'POST', 'DELETE']), async (given) => {
      const plan = { ...given, requests: given.requests.map((request) => ({ ...request, path: '/doc' })) };
      const played = await play(plan);
      await played.world.advance(LONG);
      expectEveryRule(plan, played);
      expect(played.world.leftovers()).toEqual(NO_LEFTOVERS);
    }),
    search,
  ));
