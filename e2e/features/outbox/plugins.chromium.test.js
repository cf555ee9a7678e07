import { arrived, expect, HANG, statesOf, stopWorker, test, write } from '../../rig/index.js';
import { recipeWorker, registerWorker } from '../../rig/own-worker.js';

test('the worker after a stopped one replays a write through the hooks, as its user', async ({ server, tab }) => {
  server.on('/api/orders', HANG, 201);
  await registerWorker(server, tab, recipeWorker('Send a tenant header'), { user: 'acme/ada', outbox: true });
  const outcome = tab.fetch('/api/orders', write('POST'));
  await arrived(server, '/api/orders');
  await stopWorker(tab);
  expect(await outcome).toMatchObject({ status: 202 });
  await expect.poll(() => statesOf(tab)).toEqual(['delivered']);
  const [first, ...replays] = server
    .hits('/api/orders')
    .map(({ headers }) => [headers['x-tenant'], headers['idempotency-key']]);
  expect([first, replays]).toEqual([['acme', expect.any(String)], [first]]);
});
