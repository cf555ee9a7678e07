// @module-tag slow
// How long a rejected write stays listed.
import { expect, statesOf, test, write } from '../../rig/index.js';

const postBytes = (tab, size) =>
  tab.run((length) => app.outcome(fetch('/orders', { method: 'POST', body: new Uint8Array(length) })), size);

test('a rejected write of 21 MB is not forgotten for delivered ones, nor they for it', async ({ server, tab }) => {
  server.on('/orders', 503, 422, 'ok');
  await tab.register({ outbox: true });
  expect((await postBytes(tab, 21e6)).status).toBe(202);
  await expect.poll(() => statesOf(tab)).toEqual(['rejected']);
  for (const body of '12') await tab.fetch('/orders', write('POST', body));
  expect(await statesOf(tab)).toEqual(['rejected', 'delivered', 'delivered']);
});

test('rejected writes push out the oldest rejected one once they pass 20 MB', async ({ server, tab }) => {
  server.on('/orders', 400, 413, 422);
  await tab.register({ outbox: true });
  for (const size of [11e6, 1, 11e6]) await postBytes(tab, size);
  const statuses = () => tab.run(async () => (await steady.outbox.list()).map(({ status }) => status));
  await expect.poll(statuses).toEqual([413, 422]);
});
