// @module-tag slow
import fc from 'fast-check';
import { bareTest as test, stopWorker } from '../../rig/bare.js';
import { stopWorkers } from '../../rig/devtools.js';
import { enterGap, statusOf } from '../../rig/gap.js';
import {
  arrived,
  built,
  expect,
  fireSync,
  HANG,
  NETWORK_ERROR,
  ok,
  outboxOf,
  page,
  RESET,
  script,
  sleep,
  statesOf,
  stopWorker as stopDebuggedWorker,
  test as debuggedTest,
  write,
} from '../../rig/index.js';
import { createLedger } from './ledger.js';

const OPTIONS = { user: 'a', outbox: true };

test('a write whose replay is cut by a stop of the worker is sent again unasked, with the same key', async ({
  browser,
  server,
  tab,
}) => {
  server.on('/orders', 503, HANG, 'ok');
  await tab.register(OPTIONS);
  await tab.fetch('/orders', write('POST'));
  await arrived(server, '/orders', 2);
  await stopWorker(browser);
  const sends = await arrived(server, '/orders', 3);
  expect(new Set(sends.map(({ headers }) => headers['idempotency-key'])).size).toBe(1);
  await expect.poll(() => statesOf(tab)).toEqual(['delivered']);
});

test(
  'chaos: 1,000 writes from two tabs are each applied once, in order',
  { timeout: 600_000 },
  async ({ bareBrowser, server }) => {
    const lots = fc.sample(fc.nat(999), { seed: 5, numRuns: 5000, unbiased: true });
    const ledger = createLedger();
    const faults = { reset: 0, failed: 0, lost: 0 };
    let drawn = 0;
    server.on('/orders', async (hit) => {
      const lot = lots[drawn++ % lots.length];
      if (lot < 20) return (faults.reset++, RESET);
      if (lot < 40) return (faults.failed++, 503);
      const answer = await ledger.step(hit);
      return lot < 60 ? (faults.lost++, RESET) : answer;
    });

    const accepted = [];
    const made = [0, 0];
    let tabs;
    async function openTabs() {
      tabs = [];
      while (tabs.length < 2) {
        const tab = await bareBrowser.open(`${server.origin}/`);
        await tab.register(OPTIONS);
        tabs.push(tab);
      }
    }

    /** Writes in turn until the round is over. A write that a stop or a kill interrupts was not accepted. */
    async function keepWriting(side, round) {
      while (!round.isOver) {
        const body = `"${side}-${made[side]++}"`;
        const outcome = await Promise.race([tabs[side].fetch('/orders', write('POST', body)), round.killed]);
        if (outcome?.status) accepted.push({ body, status: outcome.status });
      }
    }

    await openTabs();
    for (let number = 1; accepted.length < 1000; number++) {
      const round = {};
      round.killed = new Promise((done) => (round.kill = done));
      const writing = Promise.all([keepWriting(0, round), keepWriting(1, round)]);
      const goal = accepted.length + 20 + (lots[number] % 80);
      await expect.poll(() => accepted.length, { timeout: 120_000, interval: 5 }).toBeGreaterThanOrEqual(goal);
      round.isOver = true;
      if (number % 4) {
        await stopWorkers(bareBrowser.profile);
        await writing;
      } else {
        await bareBrowser.restart();
        round.kill();
        await writing;
        await openTabs();
      }
    }
    const isDrained = () =>
      tabs[0].run(() =>
        steady.outbox
          .flush()
          .then(steady.outbox.list)
          .then((all) => all.every(({ state }) => state === 'delivered')),
      );
    await expect.poll(isDrained, { timeout: 300_000 }).toBe(true);

    expect(Math.min(...Object.values(faults))).toBeGreaterThan(5);
    expect(new Set(accepted.map(({ status }) => status))).toEqual(new Set([201, 202]));
    expect(new Set(ledger.applied).size).toBe(ledger.applied.length);
    expect(accepted.filter(({ body }) => !ledger.applied.includes(body))).toEqual([]);
    for (const side of [0, 1]) {
      const numbers = ledger.applied
        .filter((body) => body.startsWith(`"${side}`))
        .map((body) => parseInt(body.slice(3)));
      expect(numbers).toEqual(numbers.toSorted((a, b) => a - b));
    }
  },
);

test.for([{}, { idempotencyKey: true }, { outbox: true }])(
  'a stop of the worker does not apply a live POST twice under %j',
  async (options, { browser, server, tab }) => {
    server.on('/orders', HANG, 'ok');
    await tab.register(options);
    const outcome = tab.fetch('/orders', write('POST'));
    await arrived(server, '/orders');
    await expect.poll(async () => JSON.stringify(await tab.run(() => app.stored('state')))).toContain(':1}');
    await stopWorker(browser);
    expect(await outcome).toEqual(options.outbox ? expect.objectContaining({ status: 202 }) : NETWORK_ERROR);
    await tab.run(() => steady.outbox.flush());
    const keys = server.hits('/orders').map(({ headers }) => headers['idempotency-key']);
    expect(keys).toEqual(options.outbox ? [keys[0], keys[0]] : [keys[0]]);
    expect(await tab.fetch('/orders', write('POST'))).toEqual(ok());
  },
);

test('a write that gets its 202 from the next worker has a backup, though the stop came before that', async ({
  browser,
  server,
  tab,
}) => {
  server.on('/orders', HANG, 503);
  await tab.register(OPTIONS);
  const outcome = tab.fetch('/orders', write('POST', '1'));
  await arrived(server, '/orders');
  // This is what a stop leaves when it comes just after the commit.
  await tab.run(async () => caches.delete((await caches.keys())[0]));
  await expect.poll(async () => JSON.stringify(await tab.run(() => app.stored('state')))).toContain(':1}');
  await stopWorker(browser);
  const { status, body } = await outcome;
  expect(status).toBe(202);

  await tab.run(() => new Promise((done) => (indexedDB.deleteDatabase('steadyfetch').onsuccess = () => done())));
  expect(await outboxOf(tab)).toMatchObject([{ id: JSON.parse(body).id, state: 'pending' }]);
  server.on('/orders', 201);
  await tab.run(() => steady.outbox.flush());
  await expect.poll(() => statesOf(tab)).toEqual(['delivered']);
  expect(server.hits('/orders').at(-1).body).toBe('1');
});

test('flush settles though the worker is stopped under it', async ({ browser, server, tab }) => {
  server.on('/orders', 503, HANG, 'ok');
  await tab.register(OPTIONS);
  await tab.fetch('/orders', write('POST'));
  const flushed = tab.run(() => steady.outbox.flush());
  await arrived(server, '/orders', 2);
  await stopWorker(browser);
  await flushed;
  await expect.poll(() => statesOf(tab)).toEqual(['delivered']);
});

// Only a debugger can fire a sync.
debuggedTest('Background Sync is asked for, and delivers with no page open', async ({ other, server, tab }) => {
  server.on('/orders', 'ok');
  await tab.register(OPTIONS);
  await server.down();
  await tab.fetch('/orders', write('POST', '1'));
  const tags = () => tab.run(async () => (await navigator.serviceWorker.ready).sync.getTags());
  await expect.poll(tags).toHaveLength(1);
  const [tag] = await tags();

  await tab.goto(`${other.origin}/`);
  await stopDebuggedWorker(tab);
  await server.up();
  // The browser's own next try is minutes away.
  await fireSync(tab, server.origin, tag);
  expect(await arrived(server, '/orders')).toMatchObject([{ body: '1' }]);
});

test('the navigation that starts the worker counts as an open page', async ({ browser, other, server, tab }) => {
  server.on('/steadyfetch-sw.js', script(`delete ServiceWorkerRegistration.prototype.sync;\n${built('worker.js')}`));
  server.on('/orders', { status: 503, headers: { 'retry-after': '3' } }, 'ok');
  server.on('/callback', page('', { delay: 500 }));
  await tab.register(OPTIONS);
  await tab.fetch('/orders', write('POST'));
  await tab.goto(`${other.origin}/`);
  await stopWorker(browser);
  await sleep(3500);
  await tab.goto(`${server.origin}/callback`);
  await tab.register({ ...OPTIONS, user: 'b' });
  expect(server.hits('/orders')).toHaveLength(1);
});

test('undelivered writes outlive the loss of the database, in order, and leave no copy behind', async ({
  server,
  tab,
}) => {
  server.on('/orders', 'ok');
  await tab.register(OPTIONS);
  await tab.fetch('/orders', write('POST', '0'));
  await server.down();
  for (const body of '123') await tab.fetch('/orders', write('POST', body));
  await tab.run(async () => {
    await steady.outbox.remove((await steady.outbox.list())[2].id);
    await new Promise((done) => (indexedDB.deleteDatabase('steadyfetch').onsuccess = done));
  });
  await tab.fetch('/orders', write('POST', '4'));
  await server.up();
  await expect.poll(() => statesOf(tab)).toEqual(['delivered', 'delivered', 'delivered']);
  expect(server.hits('/orders').map(({ body }) => body)).toEqual(['0', '1', '3', '4']);
  await expect
    .poll(() => tab.run(async () => (await (await caches.open((await caches.keys())[0])).keys()).length))
    .toBe(0);
});

const THE_REST = { needsAttention: 0, offlineReady: false, updateReady: false, precache: { done: 0, total: 0 } };

test('a restarted worker tells a page that is offline nothing else, until the network is back', async ({
  browser,
  server,
  tab,
}) => {
  server.on('/orders', 201);
  await tab.register({ waitForNetwork: 3000, outbox: true });
  await enterGap(server, tab, 'offline');
  await tab.fetch('/orders', write('POST'));
  await expect.poll(() => statusOf(tab)).toEqual({ network: 'offline', unsent: 1, ...THE_REST });
  await stopWorker(browser);
  await tab.run(() => {
    window.heard = [];
    steady.subscribe((status) => window.heard.push(status));
  });
  // Long enough for the new worker's first probe.
  await sleep(1000);
  expect(await tab.run(() => window.heard)).toEqual([{ network: 'offline', unsent: 1, ...THE_REST }]);

  await server.up();
  await tab.run(() => void dispatchEvent(new Event('online')));
  await expect.poll(() => statusOf(tab)).toEqual({ network: 'online', unsent: 0, ...THE_REST });
});

test("an open page's user is not forgotten, however many pages come and go", async ({ browser, server, tab }) => {
  const options = { outbox: true, cache: 'cache-first' };
  server.on('/orders', 201);
  server.on('/me', "bob's entry", 'from the server');
  server.on('/frame', { type: 'text/html', body: '' });
  await tab.register({ ...options, user: 'ada' });
  const bob = await browser.open(`${server.origin}/`);
  await bob.register({ ...options, user: 'bob' });
  await bob.run(
    async (given) => {
      for (let count = 0; count < 105; count++) {
        const frame = Object.assign(document.createElement('iframe'), { src: '/frame' });
        await new Promise((done) => document.body.append(Object.assign(frame, { onload: done })));
        await frame.contentWindow.eval(`(given) => import('/steadyfetch.js').then(({ register }) => register(given))`)(
          given,
        );
        frame.remove();
      }
    },
    { ...options, user: 'bob' },
  );
  await bob.fetch('/me');
  await bob.run(() => steady.cache.stats());

  await stopWorker(browser);
  const outcomes = await tab.run(
    (init) => Promise.all([fetch('/orders', init), fetch('/me')].map(app.outcome)),
    write('POST'),
  );
  expect(outcomes).toMatchObject([{ status: 202 }, ok('from the server')]);
  expect([await tab.run(() => app.stored('writes')), server.hits('/orders')]).toMatchObject([[{ user: 'ada' }], []]);
});
