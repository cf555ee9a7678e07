// The outbox on a first visit, and where there can be no worker.
import { BUSY, countsOf } from '../../core/rig/first-visit.js';
import { noWorkerTest } from '../../core/rig/no-worker.js';
import { begin, holdWorker } from '../../rig/first-visit.js';
import { arrived, expect, test, write } from '../../rig/index.js';

test('an early write is sent once and gets its real outcome, though its route has an outbox', async ({
  server,
  tab,
}) => {
  const release = holdWorker(server);
  server.on('/orders', 503);
  await begin(tab, { routes: [{ match: '/orders', outbox: true }] });
  const outcome = tab.fetch('/orders', write('POST'));
  await arrived(server, '/orders');
  release();
  expect(await outcome).toEqual(BUSY);
  expect(countsOf(server, '/orders')).toEqual([1]);
});

noWorkerTest('with no worker there is no outbox, and a write gets its real answer', async ({ server, tab }) => {
  server.on('/orders', 503);
  await tab.register({ outbox: true });
  expect((await tab.fetch('/orders', write('POST'))).status).toBe(503);
  expect(await tab.run(() => steady.outbox.list())).toEqual([]);
  expect(server.hits('/orders')).toHaveLength(1);
});
