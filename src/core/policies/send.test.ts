import { expect, test } from 'vitest';
import { createWorld } from '../../testing/world.js';

test('the referrer is passed along, and nothing else is changed', async () => {
  const world = createWorld();
  const given = { referrer: 'https://app.test/page', referrerPolicy: 'origin' } as const;
  world.fetch('/a', given);
  await world.advance(10);
  expect(world.hits()[0].init).toEqual({ ...given, signal: expect.any(AbortSignal) });
});

test('a no-cors write that gets a header is sent in a mode that keeps it', async () => {
  const world = createWorld({ idempotencyKey: true });
  world.fetch('/a', { method: 'POST', mode: 'no-cors' });
  await world.advance(10);
  expect(world.hits()[0].init.mode).toBe('cors');
});

test("a transport's failure becomes a network error with its cause", async () => {
  const cause = new TypeError('refused');
  const world = createWorld({ attempts: 1 }, { transport: () => Promise.reject(cause) });
  const outcome = world.fetch('/a');
  await world.advance(0);
  expect(outcome.error).toMatchObject({ code: 'network', cause });
});

test('a write that is aborted while its body is being read is never sent', async () => {
  const world = createWorld();
  const outcome = world.fetch('/a', { method: 'POST', body: new ReadableStream(), duplex: 'half' } as RequestInit);
  await world.advance(100);
  outcome.abort();
  await world.advance(0);
  expect(outcome.error?.name).toBe('AbortError');
  expect(world.hits()).toEqual([]);
});
