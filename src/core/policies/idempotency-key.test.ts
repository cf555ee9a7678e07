import { expect, test } from 'vitest';
import { createWorld } from '../../testing/world.js';

const sent = (world: ReturnType<typeof createWorld>) =>
  world.hits().map(({ headers, body }) => [headers.get('idempotency-key'), body]);

test('every attempt carries the same key and bytes, and the next write a new key', async () => {
  const world = createWorld({ idempotencyKey: true });
  world.on('/orders', 503, 503, 200);
  for (const body of ['one', 'two']) {
    world.fetch('/orders', { method: 'POST', body });
    await world.advance(1000);
  }
  expect(sent(world)).toEqual([...Array(3).fill(['key-1', 'one']), ['key-2', 'two']]);
});

test("a read gets no key, and the caller's own key stays", async () => {
  const world = createWorld({ idempotencyKey: true });
  world.fetch('/a');
  world.fetch('/a', { method: 'POST', headers: { 'Idempotency-Key': 'mine' } });
  await world.advance(10);
  expect(sent(world)).toEqual([
    [null, ''],
    ['mine', ''],
  ]);
});
