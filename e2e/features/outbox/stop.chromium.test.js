// @module-tag slow
import { arrived, expect, HANG, NETWORK_ERROR, outboxOf, statesOf, stopWorker, test, write } from '../../rig/index.js';
import { expectDelivery, keysAt, OPTIONS, receiptFor } from './receipts.js';

async function expectOpenWrites(tab, count) {
  const saved = async () => JSON.stringify(await tab.run(() => app.stored('state')));
  await expect.poll(saved).toContain(`":${count}}`);
}

/** Keeps the worker from reading or storing any write, until the returned function is called. */
async function blockOutbox(tab) {
  await tab.run(async () => {
    const opening = indexedDB.open('steadyfetch');
    await new Promise((done) => (opening.onsuccess = done));
    const store = opening.result.transaction('writes', 'readwrite').objectStore('writes');
    window.isBlocking = true;
    const spin = () => window.isBlocking && (store.count().onsuccess = spin);
    await new Promise((done) => (store.count().onsuccess = () => done(spin())));
  });
  return () => tab.run(() => (window.isBlocking = false));
}

test('each stored write gets its own 202, by fetch or XHR, and is not stored again', async ({ server, tab }) => {
  server.on('/orders', HANG, 'ok');
  await tab.register(OPTIONS);
  const outcomes = tab.run(() => {
    const form = new FormData();
    form.set('file', new Blob(['x']));
    return Promise.all([
      app.outcome(fetch('/orders', { method: 'POST', body: '1' })),
      app.xhr('/orders', { method: 'POST', body: '2' }),
      app.outcome(fetch('/orders', { method: 'POST', body: form })),
      app.xhr('/orders', { method: 'PUT', body: '4' }),
    ]);
  });
  await arrived(server, '/orders');
  await expect.poll(() => statesOf(tab)).toHaveLength(4);
  await expectOpenWrites(tab, 4);
  await stopWorker(tab);
  expect(await outcomes).toEqual((await outboxOf(tab)).map(receiptFor));
  await expectDelivery(tab, 4);
  expect(keysAt(server).size).toBe(4);
});

test('a write that was not stored gets no 202, though its twins were', async ({ server, tab }) => {
  server.on('/orders', 'ok', HANG, 'ok');
  await tab.register(OPTIONS);
  await tab.fetch('/orders', write('POST', '1'));
  const stored = tab.fetch('/orders', write('POST', '1'));
  await arrived(server, '/orders', 2);
  const unblock = await blockOutbox(tab);
  const unstored = Promise.all(['1', '2'].map((body) => tab.fetch('/orders', write('POST', body))));
  await expectOpenWrites(tab, 3);
  await stopWorker(tab);
  await unblock();
  const outcomes = [await stored, ...(await unstored)];
  const receipt = receiptFor((await outboxOf(tab))[1]);
  // Either of two identical requests may stand for the stored one.
  expect(outcomes.slice(0, 2)).toEqual(expect.arrayContaining([receipt, NETWORK_ERROR]));
  expect(outcomes[2]).toEqual(NETWORK_ERROR);
  await expectDelivery(tab, 2);
});

test('a lone write that was not stored does not get the 202 of the one before it', async ({ server, tab }) => {
  server.on('/orders', 'ok');
  await tab.register(OPTIONS);
  await tab.fetch('/orders', write('POST'));
  const unblock = await blockOutbox(tab);
  await expect.poll(async () => JSON.stringify(await tab.run(() => app.stored('state')))).not.toContain('":1}');
  const outcome = tab.fetch('/orders', write('POST'));
  await expectOpenWrites(tab, 1);
  await stopWorker(tab);
  await unblock();
  expect(await outcome).toEqual(NETWORK_ERROR);
  await expectDelivery(tab, 1);
});
