// @module-tag slow
import { beginUpload, OPTIONS, SIZE, test } from './rig.js';
import { bundleWorker } from '../../../scripts/bundle-worker.js';
import { expectStates, flush } from '../outbox/rig.js';
import { devtools, expect, HANG, stopWorker } from '../../rig/index.js';
import { registerWorker } from '../../rig/own-worker.js';

async function stopInThirdPart(tab, tus) {
  tus.script((_, part) => part === 3 && HANG);
  await tab.register(OPTIONS);
  await beginUpload(tab);
  await expect.poll(() => tus.parts()[2]?.bytes).toBeDefined();
  await stopWorker(tab);
}

test('the next worker gives the page its 202, and goes on where the last one stopped', async ({ server, tab, tus }) => {
  await stopInThirdPart(tab, tus);
  expect(await tab.run(() => window.uploading)).toMatchObject({ status: 202 });
  await expectStates(tab, ['delivered']);
  tus.expectOnePhoto();
  expect([server.hits('/files').length, tus.bytesSent()]).toEqual([1, SIZE + tus.parts()[2].bytes.length]);
});

test('an upload comes back after the database is lost', async ({ server, tab, tus }) => {
  tus.script(() => 503);
  await tab.register(OPTIONS);
  await beginUpload(tab);
  expect(await tab.run(() => window.uploading)).toMatchObject({ status: 202 });
  await stopWorker(tab);
  await devtools(tab, 'Storage.clearDataForOrigin', { origin: server.origin, storageTypes: 'indexeddb' });
  tus.script(() => {});
  await flush(tab);
  await expectStates(tab, ['delivered']);
  tus.expectOnePhoto();
});

test('a worker with the outbox alone names the plugin that it lacks', async ({ server, tab }) => {
  await registerWorker(server, tab, bundleWorker(['outbox']), { outbox: true });
  const refusal = await tab.run((options) => steady.configure(options).catch(app.describe), OPTIONS);
  expect(refusal).toMatchObject({ code: 'missing-plugin', fix: expect.stringContaining('tus()') });
});
