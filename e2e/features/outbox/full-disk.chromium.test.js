// @module-tag slow
import { devtools, expect, statesOf, test, write } from '../../rig/index.js';

const setQuota = (tab, { origin }, quotaSize) => devtools(tab, 'Storage.overrideQuotaForOrigin', { origin, quotaSize });
const flush = (tab) => tab.run(() => steady.outbox.flush());
const removeLast = (tab) => tab.run(async () => steady.outbox.remove((await steady.outbox.list()).at(-1).id));

/** Random, so that the database cannot compress it. */
const postPhoto = (tab, number) =>
  tab.run(async (given) => {
    const parts = Array.from({ length: 8 }, () => crypto.getRandomValues(new Uint8Array(50_000)));
    return app.outcome(steady.fetch(`/orders?${given}`, { method: 'POST', body: new Blob(parts) }));
  }, number);

test('an outbox that has filled the quota still drains, and lets a write be removed', async ({ server, tab }) => {
  await setQuota(tab, server, 4e6);
  await tab.register({ outbox: true });
  server.on('/orders', 503);
  let stored = 0;
  let outcome;
  while ((outcome = await postPhoto(tab, stored)).status === 202 && stored < 50) stored++;
  expect(outcome.code).toBe('storage');
  expect(stored).toBeGreaterThan(2);

  await removeLast(tab);
  const delivered = [];
  server.on('/orders', ({ url }) => (delivered.push(url), 'ok'));
  await flush(tab);
  await expect.poll(() => statesOf(tab)).toEqual(Array(stored - 1).fill('delivered'));
  expect(delivered).toEqual(Array.from({ length: stored - 1 }, (_, number) => `/orders?${number}`));
});

test('with no room at all, each outcome counts, and the totals are right once there is room', async ({
  server,
  tab,
}) => {
  await setQuota(tab, server, 4e6);
  await tab.register({ outbox: true });
  server.on('/orders', 503);
  for (const body of '1234') await tab.fetch('/orders', write('POST', body));
  await setQuota(tab, server, 1);
  // Chromium looks at the quota again only when it has used up what it last found free.
  let filled = 0;
  while ((await postPhoto(tab, filled)).status === 202) filled++;
  while (filled--) await removeLast(tab);

  await removeLast(tab);
  const delivered = [];
  server.on('/orders', ({ body }) => (delivered.push(body), body === '2' ? 422 : 'ok'));
  await flush(tab);
  await expect.poll(() => statesOf(tab)).toEqual(['delivered', 'rejected', 'delivered']);
  expect(delivered).toEqual(['1', '2', '3']);

  await setQuota(tab, server, undefined);
  await flush(tab);
  await tab.fetch('/orders', write('POST', '5'));
  expect(delivered).toEqual(['1', '2', '3', '5']);
  expect((await tab.run(() => app.stored('writeTotals'))).at(-1)).toEqual({ entries: 0, bytes: 0 });
});
