// Who wins, other retriers, and whose pause it is.
import { describe, expect, test } from 'vitest';
import { BODY, HANG, RESET, retryAfter } from '../../testing/fake-network.js';
import { createWorld, NO_LEFTOVERS, range } from '../../testing/world.js';
import { Attempts } from '../attempts.js';
import type { Policy } from '../call.js';

const KEYED = { method: 'POST', body: 'once', headers: { 'idempotency-key': 'k' } };

describe('who wins', () => {
  test.each([403, 404, 410])("a copy's %i does not beat a one-time link's answer", async (status) => {
    const world = createWorld({ race: 200 });
    world.on('/link', { delay: 900 }, status);
    const outcome = world.fetch('/link');
    await world.advance(1000);
    expect([outcome.status, outcome.body, world.hits().length]).toEqual([200, BODY, 2]);
    expect(world.leftovers()).toEqual(NO_LEFTOVERS);
  });

  test('such a link is not raced again', async () => {
    const world = createWorld();
    world.on('*', { delay: 2500 }, 410, { delay: 60_000 });
    await world.inTurn(2, (index) => `/link/${index}`);
    expect(world.hits()).toHaveLength(3);
  });

  test("a copy's refusal is the answer once no attempt is alive", async () => {
    const world = createWorld({ race: 200, attempts: 2 });
    world.on('/a', { ...RESET, delay: 900 }, 404);
    const outcome = world.fetch('/a');
    await world.advance(1000);
    expect([outcome.status, outcome.time]).toEqual([404, 900]);
  });

  test.each([404, 409, 410, 412])('a write whose answer was lost never gets the %i of its repeat', async (status) => {
    for (const [step, code] of [
      [RESET, 'network'],
      [HANG, 'timeout'],
    ] as const) {
      const world = createWorld({ timeout: 1000 });
      world.on('/doc', step, status);
      const outcome = world.fetch('/doc', { method: 'PUT', headers: { 'if-none-match': '*' } });
      await world.advance(5000);
      expect([outcome.error?.code, world.hits().length]).toEqual([code, 2]);
      expect(world.leftovers()).toEqual(NO_LEFTOVERS);
    }
  });

  test.each([
    ['a read', 'GET', RESET, 404],
    ['a write that was refused with 503', 'PUT', 503, 412],
    ['a write that is forbidden', 'PUT', RESET, 403],
  ])('%s gets the refusal of its repeat', async (_, method, first, status) => {
    const world = createWorld();
    world.on('/doc', first, status);
    const outcome = world.fetch('/doc', { method });
    await world.advance(1000);
    expect(outcome.status).toBe(status);
  });

  test('a keyed POST whose repeat gets 409 is retried until the real answer comes', async () => {
    const world = createWorld({ timeout: 1000 });
    world.on('/pay', HANG, ({ time }) => (time < 3000 ? 409 : 201));
    const outcome = world.fetch('/pay', KEYED);
    await world.advance(10_000);
    expect([outcome.status, world.hits().length]).toEqual([201, 4]);
  });

  test('if it is still at work when the attempts are spent, the page gets the timeout', async () => {
    const world = createWorld({ timeout: 1000 });
    world.on('/pay', HANG, 409);
    const outcome = world.fetch('/pay', KEYED);
    await world.advance(10_000);
    expect(outcome.error?.code).toBe('timeout');
  });

  test('a 409 to the first send is an answer', async () => {
    const world = createWorld();
    world.on('/pay', 409);
    const outcome = world.fetch('/pay', KEYED);
    await world.advance(10_000);
    expect([outcome.status, world.hits().length]).toEqual([409, 1]);
  });
});

describe('other retriers', () => {
  async function spent() {
    const world = createWorld();
    world.on('*', 503);
    async function sendsFor(path: string) {
      const before = world.hits().length;
      await world.inTurn(1, () => path);
      return world.hits().length - before;
    }
    expect(await sendsFor('/item/1')).toBe(4);
    return { world, sendsFor };
  }

  test('a URL that has spent its attempts gets one send each time, and other URLs keep theirs', async () => {
    const { sendsFor } = await spent();
    expect([await sendsFor('/item/1'), await sendsFor('/item/1'), await sendsFor('/item/2')]).toEqual([1, 1, 4]);
  });

  test("one failed send of the outbox does not cost that origin's reads their retries", async () => {
    const outbox: Policy = (next) => (call) => next(call.isWrite ? { ...call, attempts: new Attempts(1) } : call);
    const world = createWorld({}, { features: [{ name: 'outbox', start: () => ({ policies: { durable: outbox } }) }] });
    world.on('/pay', RESET);
    world.on('/list', 503, 200);
    world.fetch('https://api.test/pay', KEYED);
    await world.advance(100);
    const outcome = world.fetch('https://api.test/list');
    await world.advance(5000);
    expect(outcome.status).toBe(200);
  });

  test('until the endpoint answers well', async () => {
    const { world, sendsFor } = await spent();
    world.on('/item/2', 200);
    expect([await sendsFor('/item/2'), await sendsFor('/item/1')]).toEqual([1, 4]);
  });

  test('or a minute has passed, however often it is asked for meanwhile', async () => {
    const { world, sendsFor } = await spent();
    const sends = [];
    for (const wait of [29_000, 29_000, 3000]) sends.push(await world.advance(wait).then(() => sendsFor('/item/1')));
    expect(sends).toEqual([1, 1, 4]);
  });
});

describe('when to come back', () => {
  test.each(['authorization', 'x-api-key'])('a pause holds only the caller with that %s', async (name) => {
    const world = createWorld({ dedupe: false });
    world.on('/a', retryAfter(5), 200);
    const as = (caller: string) => world.fetch('/a', { headers: { [name]: caller } });
    as('ann');
    await world.advance(100);
    const [same, other] = [as('ann'), as('bob')];
    await world.advance(6000);
    expect(other.time).toBe(110);
    expect(same.time).toBeGreaterThan(5000);
  });

  test.each([-3_600_000, 3_600_000])('a pause lasts as long when the user sets the clock by %i ms', async (change) => {
    let offset = 0;
    const world = createWorld({}, { clockOffset: () => offset });
    world.on('*', retryAfter(5), 200);
    world.fetch('/item/0');
    await world.advance(100);
    offset = change;
    const outcomes = range(2).map((index) => world.fetch(`/item/${index + 1}`));
    await world.advance(6000);
    for (const { time } of outcomes) expect(time).toBeGreaterThan(5000);
  });
});
