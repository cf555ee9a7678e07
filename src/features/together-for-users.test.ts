import fc from 'fast-check';
import { expect, test } from 'vitest';
import { RESET, retryAfter } from '../testing/fake-network.js';
import { createGapWorld } from '../testing/whole-world.js';
import { NO_LEFTOVERS } from '../testing/world.js';

const request = fc.record({
  method: fc.constantFrom('GET', 'POST', 'PUT'),
  path: fc.constantFrom('/a', '/b'),
  after: fc.constantFrom(0, 0, 5, 60, 400),
});

test('whatever the faults, no request leaves once its user may have been replaced, and nothing is left', () =>
  fc.assert(
    fc.asyncProperty(
      fc.array(fc.record({ requests: fc.array(request, { maxLength: 5 }), isGap: fc.boolean() }), { maxLength: 4 }),
      fc.array(fc.constantFrom(200, 503, RESET, retryAfter(1), { delay: 900 }), { minLength: 1, maxLength: 12 }),
      fc.record({
        concurrency: fc.constantFrom(1, 6),
        dedupe: fc.boolean(),
        race: fc.constantFrom(50, false as const),
        cache: fc.constantFrom(false as const, true, 'stale-while-revalidate' as const),
      }),
      async (visits, script, config) => {
        const world = createGapWorld(config);
        world.on('*', ...script, 200);
        const outcomes = [];
        for (const [index, { requests, isGap }] of visits.entries()) {
          world.identity.state(`user ${index}`);
          if (isGap) world.gap('down', 2000);
          const [firstId, sentBefore] = [outcomes.length, world.sends.length];
          for (const { method, path, after } of requests) {
            outcomes.push(world.fetch(path, { method, body: method === 'GET' ? undefined : '1' }));
            await world.advance(after);
          }
          world.identity.state(null);
          let isSettled = false;
          void world.identity.settled().then(() => (isSettled = true));
          await world.advance(100);
          expect(isSettled).toBe(true);
          expect(world.sends.slice(sentBefore).filter(({ id }) => Number(id) < firstId)).toEqual([]);
        }
        const sent = world.sends.length;
        await world.advance(60_000);
        expect(world.sends).toHaveLength(sent);
        expect(outcomes.filter(({ time }) => time === undefined)).toEqual([]);
        expect(world.leftovers()).toEqual(NO_LEFTOVERS);
      },
    ),
    { seed: 1, numRuns: 100 },
  ));
