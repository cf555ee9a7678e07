import { expect, test } from 'vitest';
import { HANG, RESET } from '../../testing/fake-network.js';
import { createWorld } from '../../testing/world.js';

test('events tell the story of a request', async () => {
  const world = createWorld({ race: 100 }, { random: () => 1 });
  world.on('/a', 503, HANG, 200);
  const { events } = world.fetch('/a');
  await world.advance(1000);
  expect(events).toMatchObject([
    { type: 'queued', id: '0', method: 'GET', url: 'https://app.test/a' },
    { type: 'attempt', attempt: 1 },
    { type: 'retry', attempt: 1, status: 503, delay: 50 },
    { type: 'attempt', attempt: 2 },
    { type: 'race', attempt: 3, delay: 100 },
    { type: 'attempt', attempt: 3 },
    { type: 'done', attempt: 3, status: 200 },
  ]);
});

test('a retry names the attempt that failed, not the copy beside it', async () => {
  const world = createWorld({ race: 100 });
  world.on('/a', { ...RESET, delay: 150 }, HANG, 200);
  const { events } = world.fetch('/a');
  await world.advance(1000);
  expect(events.find(({ type }) => type === 'retry')).toMatchObject({ attempt: 1, code: 'network' });
});

test('stats count recoveries and failures, but no abort', async () => {
  const world = createWorld({ attempts: 2, race: false });
  world.on('/recovers', RESET, 200);
  world.on('/refuses', 503);
  world.on('/resets', RESET);
  const [aborted, resets] = ['/aborted', '/resets', '/recovers', '/refuses', '/fine'].map((path) => world.fetch(path));
  aborted.abort();
  await world.advance(10_000);
  expect(world.stats).toMatchObject({ requests: 5, attempts: 8, retries: 3, recovered: 1, failed: 2 });
  expect(aborted.events.at(-1)).toMatchObject({ type: 'failed', code: 'aborted' });
  expect(resets.events.at(-1)).toMatchObject({ type: 'failed', code: 'network' });
});
