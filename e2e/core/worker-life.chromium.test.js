// @module-tag slow
// Writes across a worker that is stopped or slow to store. No debugger is attached, since one keeps workers alive.
import { bareTest as test, stopWorker } from '../rig/bare.js';
import { arrived, built, expect, HANG, NETWORK_ERROR, ok, script, write } from '../rig/index.js';
import { slowDisk } from './rig/worker-life.js';

test.for([
  ['a POST', write('POST'), {}, 700],
  ['a PATCH, on a slower disk', write('PATCH'), {}, 2000],
  ['a POST under a key of ours', write('POST'), { idempotencyKey: true }, 700],
  ['a GET with a one-time proof', { headers: { dpop: 'proof' } }, {}, 700],
])(
  '%s is sent once if the worker stops while a commit is slow',
  async ([, init, options, ms], { browser, server, tab }) => {
    server.on('/pay', HANG, 'ok');
    await tab.register(options);
    await slowDisk(tab, ms);
    const outcome = tab.fetch('/pay', init);
    await arrived(server, '/pay');
    await stopWorker(browser);
    expect([await outcome, server.hits('/pay').length]).toEqual([NETWORK_ERROR, 1]);
    expect(await tab.fetch('/pay', init)).toEqual(ok());
  },
);

test('a POST is sent once if the worker stops while the disk is full', async ({ browser, server, tab }) => {
  const full = `IDBObjectStore.prototype.put = () => {
    throw new DOMException('The disk is full.', 'QuotaExceededError');
  };`;
  server.on('/steadyfetch-sw.js', script(full + built('worker.js')));
  server.on('/pay', HANG, 'ok');
  await tab.register();
  const outcome = tab.fetch('/pay', write('POST'));
  await arrived(server, '/pay');
  await stopWorker(browser);
  expect([await outcome, server.hits('/pay').length]).toEqual([NETWORK_ERROR, 1]);
  for (const stop of [false, true]) {
    if (stop) await stopWorker(browser);
    expect(await tab.fetch('/pay', write('POST'))).toEqual(ok());
  }
});

test('a GraphQL query that a stopped worker had sent is sent again', async ({ browser, server, tab }) => {
  server.on('/graphql', HANG, 'ok');
  await tab.register({ race: false });
  const outcome = tab.fetch('/graphql', write('POST', '{"query":"{ a }"}'));
  await arrived(server, '/graphql');
  await stopWorker(browser);
  expect(await outcome).toEqual(ok());
});
