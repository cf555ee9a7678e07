// @module-tag slow
// The worker that `steadyfetch init --remove` writes.
import { built, expect, script, takenOver, test as base, write } from '../rig/index.js';

const test = base.extend({ tab: async ({ bareBrowser, server }, use) => use(await bareBrowser.open(server.origin)) });

const OPTIONS = { offline: true, cache: 'cache-first', routes: [{ match: '/orders', outbox: true, attempts: 1 }] };

const registrations = (tab) => tab.run(async () => (await navigator.serviceWorker.getRegistrations()).length);
const expectGone = (tab) => expect.poll(() => registrations(tab), { timeout: 20_000 }).toBe(0);
const expectUnregistered = (tab) => expect.poll(() => tab.run(() => steady.reason)).toBe('unregistered');

async function deployRemoval(server, tab) {
  server.on('/steadyfetch-sw.js', script(built('removal-worker.js')));
  await tab.run(async () => void (await (await navigator.serviceWorker.getRegistration()).update()));
}

/** 200 while requests are protected, and 503 once they are native. */
async function statusOfFlaky(server, tab) {
  server.on('/flaky', 503, 200);
  return (await tab.fetch('/flaky', { cache: 'no-store' })).status;
}

async function leaveWrite(server, tab, options) {
  server.on('/orders', 503);
  await tab.register({ ...OPTIONS, ...options });
  expect((await tab.fetch('/orders', write('POST', '{"n":1}'))).status).toBe(202);
  // Chromium swaps workers only while the old one is idle, so the page makes no request meanwhile.
  await tab.run(
    () => void (window.takenOver = new Promise((done) => (navigator.serviceWorker.oncontrollerchange = () => done()))),
  );
  await deployRemoval(server, tab);
  await takenOver(tab);
  expect(await statusOfFlaky(server, tab)).toBe(503);
  expect(await registrations(tab)).toBe(1);
}

function acceptOrders(server) {
  const accepted = [];
  server.on('/orders', ({ body }) => (accepted.push(body), 201));
  return accepted;
}

test('it unregisters, tells the open page, and erases the cache', async ({ server, tab }) => {
  server.on('/list', 'old', 'new');
  await tab.register(OPTIONS);
  await tab.fetch('/list');
  await deployRemoval(server, tab);
  await expectGone(tab);
  await expectUnregistered(tab);
  expect(await statusOfFlaky(server, tab)).toBe(503);

  server.on('/steadyfetch-sw.js', script(built('worker.js')));
  await tab.reload();
  expect(await tab.register(OPTIONS)).toEqual({ active: true });
  expect((await tab.fetch('/list')).body).toBe('new');
});

test('a page that still calls register() goes on natively, visit after visit', async ({ server, tab }) => {
  server.on('/steadyfetch-sw.js', script(built('removal-worker.js')));
  for (let visit = 0; visit < 3; visit++) {
    expect(await tab.register(OPTIONS)).toEqual({ active: false, reason: 'unregistered' });
    expect(await statusOfFlaky(server, tab)).toBe(503);
    await expectGone(tab);
    await tab.reload();
  }
});

test('it first delivers the outbox, on a site that no longer calls register()', async ({ server, tab }) => {
  await leaveWrite(server, tab);
  await tab.reload();
  const accepted = acceptOrders(server);
  await expect
    .poll(async () => (await tab.fetch('/anything'), accepted), { timeout: 30_000, interval: 200 })
    .toEqual(['{"n":1}']);
  await expectGone(tab);
});

test("it keeps a user's write until that user is back", async ({ server, tab }) => {
  await leaveWrite(server, tab, { user: 'a' });
  await tab.run(() => steady.setUser('b'));
  const accepted = acceptOrders(server);
  await tab.run(() => steady.outbox.flush());
  expect([accepted, await registrations(tab)]).toEqual([[], 1]);

  await tab.reload();
  await tab.register({ ...OPTIONS, user: 'a' });
  await expectGone(tab);
  expect(accepted).toEqual(['{"n":1}']);
});
