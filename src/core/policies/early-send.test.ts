import fc from 'fast-check';
import { expect, test } from 'vitest';
import { HOME } from '../../testing/client.js';
import { RESET } from '../../testing/fake-network.js';
import { createWorld, NO_LEFTOVERS } from '../../testing/world.js';
import { networkError } from '../error.js';
import type { SteadyEvent } from '../events.js';

const failureOf = (status?: number, headers?: HeadersInit) =>
  status ? new Response(null, { status, headers }) : networkError('lost');

async function sendAfter(world: ReturnType<typeof createWorld>, earlyFailure: Response | Error, method = 'GET') {
  const events: SteadyEvent[] = [];
  const request = new Request(`${HOME}/a`, { method });
  const status = world
    .send(request, new AbortController().signal, { earlyFailure, listener: (event) => events.push(event) })
    .then(async ({ response }) => (await response.text(), response.status))
    .catch(() => undefined);
  await world.advance(120_000);
  expect(world.leftovers()).toEqual(NO_LEFTOVERS);
  return { status: await status, events };
}

test('the early send is attempt 1, and its Retry-After is waited out', async () => {
  const world = createWorld();
  world.on('/a', 200);
  const { status, events } = await sendAfter(world, failureOf(429, { 'retry-after': '2' }));
  expect([status, world.times()]).toEqual([200, [2000]]);
  expect(events.map(({ type, attempt }) => `${type} ${attempt}`)).toEqual([
    'attempt 1',
    'retry 1',
    'attempt 2',
    'done 2',
  ]);
});

test('with the early send, a request has no more than its attempts, and a POST has no other', () =>
  fc.assert(
    fc.asyncProperty(
      fc.integer({ min: 1, max: 4 }),
      fc.constantFrom('GET', 'PUT', 'POST'),
      fc.constantFrom(503, undefined),
      fc.constantFrom<503 | typeof RESET>(503, RESET),
      async (attempts, method, first, later) => {
        const world = createWorld({ attempts });
        world.on('/a', later);
        const { status } = await sendAfter(world, failureOf(first), method);
        const sends = world.hits().length;
        expect(sends).toBe(method === 'POST' ? 0 : attempts - 1);
        expect(status).toBe(sends && later === 503 ? 503 : first);
      },
    ),
    { seed: 1, numRuns: 40 },
  ));
