// Where lanes and stand-ins meet a stopped worker, a closed tab, a full disk and a lost database.
import { command, expectEntries, expectStates, flush, store } from './rig.js';
import { arrived, devtools, expect, fireSync, gate, json, stopWorker, test, write } from '../../rig/index.js';

const ROUTES = {
  routes: [
    { match: '/notes/**', outbox: { recordId: 'id' } },
    { match: '/photos', outbox: { lane: 'photos' } },
  ],
};

test('a write that is in flight when the last tab closes has a Background Sync', async ({ browser, server, tab }) => {
  const closed = gate();
  server.on('/photos', { until: closed, status: 503 }, 503);
  await tab.register(ROUTES);
  await tab.run(() => void fetch('/photos', { method: 'POST' }));
  await arrived(server, '/photos');
  await expect
    .poll(() => tab.run(async () => (await navigator.serviceWorker.ready).sync.getTags()))
    .toEqual(['steadyfetch-outbox']);
  const onlooker = await browser.open(`${server.origin.replace('127.0.0.1', 'localhost')}/`);
  await tab.close();
  closed.open();
  await arrived(server, '/photos', 2);
  await stopWorker(onlooker);
  server.on('/photos', 201);
  const sent = server.hits('/photos').length;
  await fireSync(onlooker, server.origin, 'steadyfetch-outbox');
  await arrived(server, '/photos', sent + 1);
});

test('a stand-in and a version hold after a restart, and a waiting write needs no entry for its create', async ({
  server,
  tab,
}) => {
  server.on('*', 503);
  await tab.register(ROUTES);
  const id = await store(tab, '/notes', write('POST'));
  await store(tab, `/notes/${id}`, write('PUT', 'a', { 'if-match': '"1"' }));
  await store(tab, `/photos?note=${id}`, write('POST'));
  server.on('/notes', json({ id: 5 }));
  server.on('/notes/5', { headers: { etag: '"2"' } });
  await flush(tab);
  await expectStates(tab, ['delivered', 'delivered', 'pending']);
  await stopWorker(tab);
  expect(await tab.fetch(`/notes/${id}`, write('PUT', 'b', { 'if-match': '"1"' }))).toMatchObject({ status: 200 });
  expect(server.hits('/notes/5').map(({ headers }) => headers['if-match'])).toEqual(['"1"', '"2"']);

  await command(tab, 'clear');
  await stopWorker(tab);
  server.on('/photos', 201);
  await flush(tab);
  await expectEntries(tab, [{ state: 'delivered', url: `${server.origin}/photos?note=5` }]);
});

test(
  'on a full disk, a stop between a create and its edit loses neither',
  { tags: 'slow' },
  async ({ server, tab }) => {
    const setQuota = (quotaSize) =>
      devtools(tab, 'Storage.overrideQuotaForOrigin', { origin: server.origin, quotaSize });
    const fill = () =>
      tab.run(async () => {
        const parts = Array.from({ length: 8 }, () => crypto.getRandomValues(new Uint8Array(50_000)));
        return (await app.outcome(fetch('/photos', { method: 'POST', body: new Blob(parts) }))).status === 202;
      });
    server.on('*', 503);
    await setQuota(2e6);
    await tab.register(ROUTES);
    const id = await store(tab, '/notes', write('POST'));
    await store(tab, `/notes/${id}`, write('PATCH'));
    await setQuota(1);
    while (await fill());

    server.on('/notes', json({ id: 5 }));
    await flush(tab);
    await arrived(server, '/notes/5');
    const creates = server.hits('/notes').length;
    await stopWorker(tab);
    server.on('/notes/5', 200);
    await flush(tab);
    await expect
      .poll(() => tab.run(async () => (await steady.outbox.list()).find(({ method }) => method === 'PATCH').state))
      .toBe('delivered');
    expect(server.hits('/notes')).toHaveLength(creates + 1);
    expect(new Set(server.hits('/notes').map(({ headers }) => headers['idempotency-key'])).size).toBe(1);
  },
);

test('lanes and stand-ins come back after the database is lost', async ({ server, tab }) => {
  server.on('*', 503);
  await tab.register(ROUTES);
  const id = await store(tab, '/notes', write('POST'));
  await store(tab, `/photos?note=${id}`, write('POST'));
  await stopWorker(tab);
  await devtools(tab, 'Storage.clearDataForOrigin', { origin: server.origin, storageTypes: 'indexeddb' });
  server.on('*', json({ id: 5 }));
  await flush(tab);
  await expectEntries(tab, [{ state: 'delivered' }, { state: 'delivered', lane: 'photos' }]);
  expect(server.hits('/photos').map(({ url }) => url)).toEqual(['/photos?note=5']);
  expect(await tab.run(() => indexedDB.databases())).toEqual([{ name: 'steadyfetch', version: 2 }]);
});
