import { describe, expect, test } from 'vitest';
import { EPOCH } from '../../testing/fake-clock.js';
import { BODY, HANG, RESET, retryAfter } from '../../testing/fake-network.js';
import { createWorld, NO_LEFTOVERS } from '../../testing/world.js';

async function outcomeOf(world: ReturnType<typeof createWorld>, ...request: Parameters<typeof world.fetch>) {
  const outcome = world.fetch(...request);
  await world.advance(60_000);
  expect(world.leftovers()).toEqual(NO_LEFTOVERS);
  return outcome;
}

test.each([408, 429, 500, 502, 503, 504, RESET, HANG, { fault: 'cut' } as const])('retries %j', async (fault) => {
  const world = createWorld({ race: false, timeout: 500 });
  world.on('/a', fault, 200);
  expect(await outcomeOf(world, '/a')).toMatchObject({ status: 200, body: BODY });
  expect(world.hits()).toHaveLength(2);
});

test.each([400, 401, 404, 409, 501])('does not retry %i', async (status) => {
  const world = createWorld();
  world.on('/a', status, 200);
  expect((await outcomeOf(world, '/a')).status).toBe(status);
});

test('statuses replaces the list', async () => {
  const world = createWorld({ retry: { statuses: [404] } });
  world.on('/a', 404, 503, 200);
  expect((await outcomeOf(world, '/a')).status).toBe(503);
});

test("under redirect: 'error' a status is retried, but not a network error", async () => {
  const world = createWorld();
  world.on('/a', 503, RESET, 200);
  expect((await outcomeOf(world, '/a', { redirect: 'error' })).error?.code).toBe('network');
  expect(world.hits()).toHaveLength(2);
});

test('an error that the platform knows to be lasting is not retried', async () => {
  const world = createWorld({}, { cannotHeal: (cause) => `${cause}`.includes('reset') });
  world.on('/a', RESET, 200);
  expect((await outcomeOf(world, '/a')).error?.code).toBe('network');
});

test.each([
  ['GET', {}, {}, true],
  ['HEAD', {}, {}, true],
  ['OPTIONS', {}, {}, true],
  ['PUT', {}, {}, true],
  ['DELETE', {}, {}, true],
  ['POST', {}, {}, false],
  ['PATCH', {}, {}, false],
  ['POST', { 'Idempotency-Key': 'k' }, {}, true],
  ['PATCH', {}, { idempotent: true }, true],
  ['POST', { 'Idempotency-Key': 'k' }, { idempotent: false }, false],
  ['GET', {}, { idempotent: false }, false],
  ['GET', {}, { retry: false }, false],
] as const)('%s with headers %j and options %j is retried: %s', async (method, headers, options, retried) => {
  const world = createWorld();
  world.on('/a', 503, 200);
  expect((await outcomeOf(world, '/a', { method, headers }, options)).status).toBe(retried ? 200 : 503);
});

test('a plain POST that is reset is sent once, and fails with a network error', async () => {
  const world = createWorld();
  world.on('/a', RESET, 200);
  expect((await outcomeOf(world, '/a', { method: 'POST', body: 'x' })).error?.code).toBe('network');
  expect(world.hits()).toHaveLength(1);
});

test.each([1, 4, 7])('after %i attempts the caller gets the real response', async (attempts) => {
  const world = createWorld({ attempts });
  world.on('/a', 503);
  expect(await outcomeOf(world, '/a')).toMatchObject({ status: 503, body: BODY });
  expect(world.hits()).toHaveLength(attempts);
});

test('the last real response outlives later network errors', async () => {
  const world = createWorld();
  world.on('/a', 500, 502, RESET);
  expect(await outcomeOf(world, '/a')).toMatchObject({ status: 502, body: BODY });
});

test('a failure with an endless body does not keep its retry from the only slot', async () => {
  const world = createWorld({ concurrency: 1, race: false });
  world.on('/a', { status: 503, fault: 'silent' }, 200);
  const { status, time } = await outcomeOf(world, '/a');
  expect(status).toBe(200);
  expect(time).toBeLessThan(2000);
});

test('an abort ends the backoff at once', async () => {
  const world = createWorld();
  world.on('/a', 503);
  const outcome = world.fetch('/a');
  await world.advance(1000);
  outcome.abort();
  await world.advance(0);
  expect(outcome).toMatchObject({ time: 1000, error: { name: 'AbortError' } });
  expect(world.leftovers()).toEqual(NO_LEFTOVERS);
});

describe('Retry-After', () => {
  const date = (ms: number) => new Date(EPOCH + ms).toUTCString();

  test.each([3, date(3000)])('%s is waited out', async (value) => {
    const world = createWorld();
    world.on('/a', retryAfter(value), 200);
    expect((await outcomeOf(world, '/a')).status).toBe(200);
    expect(world.times()[1]).toBeGreaterThanOrEqual(3000);
    expect(world.times()[1]).toBeLessThan(3400);
  });

  test('when attempts run out the caller gets the real 429', async () => {
    const world = createWorld();
    world.on('/a', retryAfter(1));
    expect((await outcomeOf(world, '/a')).status).toBe(429);
    expect(world.hits()).toHaveLength(4);
  });

  test('past maxRetryAfter the caller gets the response at once', async () => {
    const world = createWorld();
    world.on('/a', retryAfter(11), 200);
    expect(await outcomeOf(world, '/a')).toMatchObject({ status: 429, time: 10 });
  });

  test.each([0, 'soon', -1, date(-5000)])('%s leaves the usual backoff', async (value) => {
    const world = createWorld();
    world.on('/a', retryAfter(value), 200);
    await outcomeOf(world, '/a');
    expect(world.times()[1]).toBeGreaterThanOrEqual(50);
    expect(world.times()[1]).toBeLessThanOrEqual(60);
  });
});
