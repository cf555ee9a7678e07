import { bareTest as test } from '../../rig/bare.js';
import {
  arrived,
  built,
  counter,
  deploy,
  expect,
  gate,
  NETWORK_ERROR,
  ok,
  outboxOf,
  page,
  RESET,
  script,
  sleep,
  statesOf,
  statsOf,
  takenOver,
  write,
} from '../../rig/index.js';
import { createLedger } from './ledger.js';

const OPTIONS = { routes: [{ match: /\/orders/, outbox: true }] };
const order = (tab, body, headers) => tab.fetch('/orders', write('POST', body, headers));
const flush = (tab) => tab.run(() => steady.outbox.flush());
const bodiesAt = (server) => server.hits('/orders').map(({ body }) => body);
const expectStates = (tab, ...states) => expect.poll(() => statesOf(tab), { timeout: 15_000 }).toEqual(states);

async function orderOffline(server, tab, ...bodies) {
  await server.down();
  for (const body of bodies) expect((await order(tab, body, { authorization: 'Bearer old' })).status).toBe(202);
}

test("online the page gets the server's real answer, and credentials do not outlive it", async ({ server, tab }) => {
  server.on('/orders', { status: 201, body: 'made' });
  await tab.register(OPTIONS);
  expect(await order(tab, '"secret"', { authorization: 'Bearer secret' })).toEqual({ status: 201, body: 'made' });
  expect(server.hits('/orders')[0].headers['idempotency-key']).toBeTruthy();
  expect(await outboxOf(tab)).toEqual([
    {
      id: expect.any(String),
      url: `${server.origin}/orders`,
      method: 'POST',
      state: 'delivered',
      attempts: 1,
      createdAt: expect.any(Number),
      size: 8,
      status: 201,
      response: { status: 201, body: 'made', headers: expect.objectContaining({ 'content-type': 'text/plain' }) },
    },
  ]);
  expect(JSON.stringify(await tab.run(() => app.stored('writes')))).not.toContain('secret');
  expect(await tab.run(() => app.stored('writeBodies'))).toEqual([]);
});

test('online each write gets the real answer, though the sender is woken while it is stored', async ({
  server,
  tab,
}) => {
  server.on('/orders', 201);
  await tab.register(OPTIONS);
  // A new listener makes the page greet the worker, which then looks for writes that are due.
  await tab.run(() => void setInterval(() => steady.on('outbox', () => {})(), 10));
  const bodies = [...Array(20).keys()].map(String);
  for (const body of bodies) expect((await order(tab, body)).status).toBe(201);
  expect(bodiesAt(server)).toEqual(bodies);
});

test('a write that follows the delivery of the last waiting one gets the real answer', async ({ server, tab }) => {
  server.on('/orders', ({ body }) =>
    server.hits('/orders').filter((hit) => hit.body === body).length > 1 ? 201 : 503,
  );
  server.on('/orders/next', 201);
  await tab.register(OPTIONS);
  for (let round = 0; round < 8; round++) {
    expect((await order(tab, `${round}`)).status).toBe(202);
    const next = await tab.run(async (init) => {
      void steady.outbox.flush();
      while ((await steady.outbox.list()).some(({ state }) => state !== 'delivered'));
      return app.outcome(fetch('/orders/next', init));
    }, write('POST'));
    expect(next.status).toBe(201);
  }
});

test('offline the page gets a 202, and delivery follows unasked, with no Background Sync', async ({ server, tab }) => {
  server.on('/steadyfetch-sw.js', script(`delete ServiceWorkerRegistration.prototype.sync;\n${built('worker.js')}`));
  server.on('/orders', 'ok');
  await tab.register(OPTIONS);
  await server.down();
  const { status, id, body } = await tab.run(
    async (init) => {
      window.states = [];
      steady.on('outbox', ({ state }) => window.states.push(state));
      const response = await fetch('/orders', init);
      return { status: response.status, id: response.headers.get('steady-outbox'), body: await response.json() };
    },
    write('POST', '1'),
  );
  expect([status, body]).toEqual([202, { queued: true, id }]);
  expect(await outboxOf(tab)).toMatchObject([{ id, state: 'pending' }]);

  await server.up();
  await arrived(server, '/orders');
  await expect.poll(() => tab.run(() => [...new Set(window.states)])).toEqual(['pending', 'delivered']);
});

test('a write made after the network returns goes behind those that wait', async ({ server, tab }) => {
  server.on('/orders', 'ok');
  await tab.register(OPTIONS);
  await orderOffline(server, tab, '1', '2');
  await server.up();
  await order(tab, '3');
  await expectStates(tab, 'delivered', 'delivered', 'delivered');
  expect(bodiesAt(server)).toEqual(['1', '2', '3']);
});

test("a write whose answer is lost is applied once by the docs' server", async ({ server, tab }) => {
  const ledger = createLedger();
  server.on('/orders', (hit) => ledger.step(hit).then(() => RESET), ledger.step);
  await tab.register(OPTIONS);
  expect((await order(tab, '1')).status).toBe(202);
  await flush(tab);
  expect([bodiesAt(server), ledger.applied]).toEqual([['1', '1'], ['1']]);
  expect(await outboxOf(tab)).toMatchObject([{ state: 'delivered', attempts: 2, response: { body: 'order 1' } }]);
});

test('a form with a PNG fails offline, unless opted in; then its bytes and boundary are replayed', async ({
  server,
  tab,
}) => {
  server.on('*', RESET);
  server.on('/orders', RESET, 'ok');
  await tab.register(OPTIONS);
  const [left, taken] = await tab.run(async () => {
    const body = new FormData();
    body.append(
      'photo',
      new Blob([new Uint8Array([137, 80, 78, 71, 13, 10, 26, 10, 0, 255])], { type: 'image/png' }),
      'a.png',
    );
    return [
      await app.outcome(fetch('/upload', { method: 'POST', body })),
      await app.outcome(fetch('/orders', { method: 'POST', body })),
    ];
  });
  expect([left.error, taken.status]).toEqual(['TypeError', 202]);
  const [first, replay] = await arrived(server, '/orders', 2);
  await expectStates(tab, 'delivered');
  expect([replay.bytes, replay.headers['content-type']]).toEqual([first.bytes, first.headers['content-type']]);
  const form = await new Response(replay.bytes, {
    headers: { 'content-type': replay.headers['content-type'] },
  }).formData();
  expect([...new Uint8Array(await form.get('photo').arrayBuffer())]).toEqual([137, 80, 78, 71, 13, 10, 26, 10, 0, 255]);
});

test('a 401 on a replay pauses; setHeaders resumes, and reaches no other origin', async ({ other, server, tab }) => {
  const guarded = ({ headers }) => (headers.authorization === 'Bearer new' ? 'ok' : 401);
  server.on('/orders', guarded);
  other.on('/orders', 503, guarded);
  await tab.register(OPTIONS);
  await orderOffline(server, tab, '1', '2');
  await tab.fetch(`${other.origin}/orders`, write('POST'));
  await server.up();
  await expectStates(tab, 'paused', 'pending', 'paused');

  await tab.run(() => steady.outbox.setHeaders({ Authorization: 'Bearer new' }));
  await expectStates(tab, 'delivered', 'delivered', 'paused');
  await flush(tab);
  expect(bodiesAt(server)).toEqual(['1', '1', '2']);
  expect(other.hits('/orders').filter(({ headers }) => headers.authorization)).toEqual([]);
});

test('a redirect to a sign-in page pauses, and the write then carries the current cookie', async ({ server, tab }) => {
  server.on('/orders', ({ headers }) =>
    /auth=new/.test(headers.cookie) ? 'ok' : { status: 302, headers: { location: '/login' } },
  );
  server.on('/login', page());
  await tab.register(OPTIONS);
  await tab.run(
    () =>
      void (window.paused = new Promise((done) =>
        steady.on('outbox', ({ state }) => state === 'paused' && done(true)),
      )),
  );
  await orderOffline(server, tab, '1');
  await server.up();
  expect(await tab.run(() => window.paused)).toBe(true);
  await tab.run(() => void (document.cookie = 'auth=new'));
  await flush(tab);
  expect(await statesOf(tab)).toEqual(['delivered']);
  expect(server.hits('/login')).toEqual([]);
});

const PORTAL = { type: 'text/html', body: '\n<!-- hotel -->\n<!DOCTYPE html><title>Sign in</title>' };

test.for([PORTAL, { ...PORTAL, type: 'application/json' }])(
  "a gateway's page labelled $type is no receipt, and the write is sent again later",
  async (portal, { server, tab }) => {
    server.on('/orders', portal);
    await tab.register(OPTIONS);
    await orderOffline(server, tab, '1', '2');
    await server.up();
    await expectStates(tab, 'paused', 'pending');
    server.on('/orders', 'ok');
    await tab.reload();
    await tab.register(OPTIONS);
    await expectStates(tab, 'delivered', 'delivered');
    expect(bodiesAt(server).slice(-2)).toEqual(['1', '2']);
  },
);

test("a page whose write meets a gateway's page gets the 202", async ({ server, tab }) => {
  server.on('/orders', PORTAL, 'ok');
  await tab.register(OPTIONS);
  expect((await order(tab, '1')).status).toBe(202);
  await flush(tab);
  await expectStates(tab, 'delivered');
  expect(bodiesAt(server)).toEqual(['1', '1']);
});

test('a write behind a portal that redirects is still tried again at each visit', async ({ server, tab }) => {
  server.on('/orders', { status: 302, headers: { location: '/portal' } });
  server.on('/portal', PORTAL);
  await tab.register(OPTIONS);
  expect((await order(tab, '1')).status).toBe(202);
  await tab.reload();
  await tab.register(OPTIONS);
  await expect.poll(async () => (await outboxOf(tab))[0].attempts).toBeGreaterThan(1);
  server.on('/orders', 'ok');
  await tab.reload();
  await tab.register(OPTIONS);
  await expectStates(tab, 'delivered');
});

test('a mislabelled receipt, a fragment and the page that answers a form are deliveries', async ({ server, tab }) => {
  server.on('/orders', { ...PORTAL, body: '{"id":1}' }, { ...PORTAL, body: '<li>2</li>' }, PORTAL);
  await tab.register(OPTIONS);
  await orderOffline(server, tab, '1', '2');
  await order(tab, 'item=3', { 'content-type': 'application/x-www-form-urlencoded' });
  await server.up();
  await expectStates(tab, 'delivered', 'delivered', 'delivered');
  expect(bodiesAt(server)).toEqual(['1', '2', 'item=3']);
});

test("a 409 to a write's very first send is its answer; 421 and 425 are none", async ({ server, tab }) => {
  server.on('/orders', 409, 421, 425, 'ok');
  await tab.register(OPTIONS);
  expect((await order(tab, '1')).status).toBe(409);
  expect((await order(tab, '2')).status).toBe(202);
  await expectStates(tab, 'rejected', 'delivered');
  expect(bodiesAt(server)).toEqual(['1', '2', '2', '2']);
});

test('a 409 to a repeat means that the server is still at work, however often it comes', async ({ server, tab }) => {
  server.on('/orders', RESET, 409);
  await tab.register(OPTIONS);
  await order(tab, '1');
  while (server.hits('/orders').length < 10) await flush(tab);
  expect(await statesOf(tab)).toEqual(['pending']);
  server.on('/orders', 'ok');
  await flush(tab);
  await expectStates(tab, 'delivered');
});

test('a 409 is tried again; a 422 is kept as rejected, blocks nothing, and can be retried or removed', async ({
  server,
  tab,
}) => {
  server.on('/orders', 409, 'ok', { status: 422, body: 'no such item' }, 'ok');
  await tab.register(OPTIONS);
  await orderOffline(server, tab, '1', '2', '3');
  await server.up();
  await expectStates(tab, 'delivered', 'rejected', 'delivered');
  const [, rejected] = await outboxOf(tab);
  expect(rejected).toMatchObject({ status: 422, response: { body: 'no such item' } });
  expect(JSON.stringify(await tab.run(() => app.stored('writes')))).not.toContain('Bearer');

  await tab.run((id) => steady.outbox.retry(id), rejected.id);
  await expectStates(tab, 'delivered', 'delivered', 'delivered');
  expect(bodiesAt(server)).toEqual(['1', '1', '2', '3', '2']);
  await tab.run((id) => steady.outbox.remove(id), rejected.id);
  expect(await outboxOf(tab)).toHaveLength(2);
});

// Up to maxRetryAfter the queue holds the write back too. Past it, only the outbox does.
test.for([10_000, 1000])(
  'Retry-After is obeyed, by flush too, with maxRetryAfter %i',
  { tags: 'slow' },
  async (maxRetryAfter, { server, tab }) => {
    server.on('/orders', { status: 429, headers: { 'retry-after': '2' } }, 'ok');
    await tab.register({ ...OPTIONS, retry: { maxRetryAfter } });
    await order(tab, '1');
    await flush(tab);
    const [refused, accepted] = await arrived(server, '/orders', 2);
    expect(accepted.time - refused.time).toBeGreaterThanOrEqual(2000);
  },
);

const SIGNS_OF_LIFE = {
  'the online event': (tab) => tab.run(() => dispatchEvent(new Event('online'))),
  'a successful request': (tab) => tab.fetch('/other'),
};

test.for(Object.keys(SIGNS_OF_LIFE))('%s cuts a long backoff short', async (sign, { server, tab }) => {
  let isBack = false;
  server.on('/orders', () => (isBack ? 'ok' : 503));
  server.on('/other', 'ok');
  await tab.register(OPTIONS);
  await order(tab, '1');
  // So many failures put the timer at 24 s or more, past the wait for the delivery below.
  while (server.hits('/orders').length < 10) await flush(tab);
  isBack = true;
  await sleep(1000);
  expect(await statesOf(tab)).toEqual(['pending']);
  await SIGNS_OF_LIFE[sign](tab);
  await expectStates(tab, 'delivered');
});

test(
  'a server that stays down is probed gently, and a write that always fails can be removed',
  { tags: 'slow' },
  async ({ server, tab }) => {
    server.on('/orders', ({ body }) => (body === '0' ? 500 : 'ok'));
    await tab.register(OPTIONS);
    for (let body = 0; body < 20; body++) await order(tab, `${body}`);
    const probes = await arrived(server, '/orders', 4);
    expect(new Set(bodiesAt(server))).toEqual(new Set(['0']));
    expect(probes[3].time - probes[0].time).toBeGreaterThan(2000);

    const [stuck] = await outboxOf(tab);
    expect(stuck).toMatchObject({ state: 'pending', status: 500 });
    await tab.run((id) => steady.outbox.remove(id), stuck.id);
    await expectStates(tab, ...Array(19).fill('delivered'));
  },
);

test("one user's writes are neither sent nor listed under another", async ({ server, tab }) => {
  server.on('/orders', 'ok');
  await tab.register({ ...OPTIONS, user: 'a' });
  await orderOffline(server, tab, '"a"');
  const [{ id }] = await outboxOf(tab);
  await tab.run(() => steady.setUser('b'));
  await server.up();
  expect(await outboxOf(tab)).toEqual([]);
  expect(await order(tab, '"b"')).toEqual(ok());
  await tab.run((foreign) => steady.outbox.remove(foreign), id);
  await flush(tab);
  expect(bodiesAt(server)).toEqual(['"b"']);

  await tab.run(() => steady.setUser('a'));
  await expectStates(tab, 'delivered');
  expect(bodiesAt(server)).toEqual(['"b"', '"a"']);
});

test('at the next visit writes wait until the page has stated the user', { tags: 'slow' }, async ({ server, tab }) => {
  server.on('/orders', { status: 503, headers: { 'retry-after': '3' } }, 'ok');
  await tab.register({ ...OPTIONS, user: 'a' });
  await order(tab, '1');
  await tab.reload();
  await tab.register(OPTIONS);
  await sleep(3500);
  await flush(tab);
  expect(bodiesAt(server)).toEqual(['1']);
  await tab.run(() => steady.setUser('a'));
  await expectStates(tab, 'delivered');
});

test('delivery invalidates the cache', async ({ server, tab }) => {
  server.on('/orders', counter());
  await tab.register({ ...OPTIONS, cache: 'cache-first' });
  await tab.fetch('/orders');
  await orderOffline(server, tab, '1');
  expect(await tab.fetch('/orders')).toEqual(ok('1'));
  await server.up();
  await expectStates(tab, 'delivered');
  expect(await tab.fetch('/orders')).toEqual(ok('3'));
});

test('clearing, eviction and unregister() leave undelivered writes alone, unless forced', async ({ server, tab }) => {
  await tab.register(OPTIONS);
  await orderOffline(server, tab, '1');
  await tab.run(() => steady.cache.clear().then(() => steady.configure({ cacheSize: 0 })));
  expect(await tab.run(() => steady.unregister().catch(app.describe))).toMatchObject({ code: 'outbox-not-empty' });
  expect(await statesOf(tab)).toEqual(['pending']);
  await tab.run(() => steady.unregister({ force: true }));
  expect(await tab.run(() => app.stored('writes'))).toEqual([]);
});

test(
  'past 100 MB a write is tried once if nothing waits, and otherwise refused',
  { tags: 'slow', timeout: 120_000 },
  async ({ bareBrowser, server }) => {
    // A debugger would be sent the body too.
    const tab = await bareBrowser.open(`${server.origin}/`);
    const answer = gate();
    server.on('/orders', 503, 503, { until: answer });
    await tab.register(OPTIONS);
    const huge = () =>
      tab.run(() => app.outcome(steady.fetch('/orders', { method: 'POST', body: new Uint8Array(100e6 + 1) })));
    expect((await huge()).status).toBe(503);
    expect((await order(tab, '1')).status).toBe(202);
    expect(await huge()).toMatchObject({ code: 'outbox-full' });
    answer.open();
    await expectStates(tab, 'delivered');
  },
);

test('the 10,000th write is stored, and the next is refused until there is room', async ({ server, tab }) => {
  await tab.register(OPTIONS);
  await orderOffline(server, tab, '1');
  // Making the other 9,998 would take minutes, so only their count is stored.
  await tab.run(async () => {
    const database = await new Promise(
      (done) => (indexedDB.open('steadyfetch').onsuccess = (e) => done(e.target.result)),
    );
    const transaction = database.transaction('writeTotals', 'readwrite');
    transaction.objectStore('writeTotals').put({ entries: 9999, bytes: 9999 }, 'undelivered');
    await new Promise((done) => (transaction.oncomplete = done));
    database.close();
  });
  const make = (body) => tab.steadyFetch('/orders', write('POST', body));
  expect((await make('2')).status).toBe(202);
  expect(await make('3')).toMatchObject({ code: 'outbox-full', message: expect.stringContaining('10001') });
  await tab.run(async () => steady.outbox.remove((await steady.outbox.list())[0].id));
  expect((await make('4')).status).toBe(202);
  server.on('/orders', 'ok');
  await server.up();
  await flush(tab);
  expect(bodiesAt(server)).toEqual(['2', '4']);
});

test('a keepalive Request takes its options from steady.fetch', async ({ server, tab }) => {
  server.on('/orders', 503, 'ok');
  await tab.register();
  const outcome = await tab.run(() => {
    const request = new Request('/orders', { method: 'POST', body: '1', keepalive: true });
    return app.outcome(steady.fetch(request, undefined, { outbox: true }));
  });
  expect(outcome.status).toBe(202);
  await expectStates(tab, 'delivered');
  expect(bodiesAt(server)).toEqual(['1', '1']);
});

test('a replay that waits for a slot is not sent as the next user', async ({ server, tab }) => {
  const answer = gate();
  server.on('/slow', { until: answer });
  server.on('/orders', { status: 503, headers: { 'retry-after': '1' } }, 'ok');
  await tab.register({ ...OPTIONS, user: 'a', concurrency: 1, race: false });
  await order(tab, '1');
  const slow = tab.fetch('/slow');
  await expect.poll(() => statsOf(tab)).toMatchObject({ inFlight: 1, queued: 1 });
  await tab.run(() => steady.setUser('b'));
  answer.open();
  await slow;
  expect(await order(tab, '2')).toEqual(ok());
  expect(bodiesAt(server)).toEqual(['1', '2']);
});

test('a sign-in page that answers after the 202 is no delivery', async ({ server, tab }) => {
  const answer = gate();
  server.on('/orders', { status: 302, headers: { location: '/login' }, until: answer });
  server.on('/login', 'please sign in');
  await tab.register({ ...OPTIONS, deadline: 1500 });
  expect((await order(tab, '1')).status).toBe(202);
  answer.open();
  await expectStates(tab, 'paused');
});

test('writes keep their order whether they are Request objects or not', async ({ server, tab }) => {
  server.on('/orders', 'ok');
  await tab.register(OPTIONS);
  await tab.run(async () => {
    const post = (body) => ['/orders', { method: 'POST', body }];
    await Promise.all([
      fetch(new Request(...post('1'.repeat(300_000)))),
      fetch(new Request(...post('2'))),
      fetch(...post('3')),
    ]);
  });
  expect(bodiesAt(server).map((body) => body[0])).toEqual(['1', '2', '3']);
});

test('removing a write whose page still waits fails that fetch', async ({ server, tab }) => {
  const answer = gate();
  server.on('/orders', { until: answer });
  await tab.register(OPTIONS);
  const outcomes = Promise.all([order(tab, '1'), order(tab, '2')]);
  await expectStates(tab, 'pending', 'pending');
  await tab.run((id) => steady.outbox.remove(id), (await outboxOf(tab))[1].id);
  answer.open();
  expect(await outcomes).toEqual([ok(), NETWORK_ERROR]);
});

test(
  'writes go out once the tab that stated no user has closed',
  { tags: 'slow' },
  async ({ browser, server, tab }) => {
    server.on('/orders', 503, 'ok');
    await tab.register({ ...OPTIONS, user: 'a' });
    const anonymous = await browser.open(`${server.origin}/`);
    await anonymous.register(OPTIONS);
    await order(tab, '1');
    await flush(tab);
    expect(await statesOf(tab)).toEqual(['pending']);
    await anonymous.close();
    await expectStates(tab, 'delivered');
  },
);

/** If an event reaches a worker as it is being replaced, Chromium waits until it has been idle for 30 s. */
const SWAP = { timeout: 100_000 };

test('an update leaves the outbox and the cache whole', { ...SWAP, tags: 'slow' }, async ({ bareBrowser, server }) => {
  server.on('/orders', 503);
  server.on('/a', 'old', 'new');
  const tab = await bareBrowser.open(`${server.origin}/`);
  await tab.register({ user: 'a', outbox: true, cache: 'cache-first' });
  await tab.fetch('/a');
  await tab.fetch('/orders', write('POST'));
  server.on('/orders', 401);
  await tab.run(() => steady.outbox.flush());
  await deploy(server, tab);
  await takenOver(tab);
  server.on('/orders', 'ok');
  await tab.run(() => steady.outbox.flush());
  expect([await statesOf(tab), await tab.fetch('/a')]).toEqual([['delivered'], ok('old')]);
  expect(new Set(server.hits('/orders').map(({ headers }) => headers['idempotency-key'])).size).toBe(1);
});
