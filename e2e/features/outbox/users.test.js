// A write belongs to the user that its own page had stated when it made the write.
import { picture, signIn, startAs, whoAt } from '../../core/rig/user-change.js';
import {
  arrived,
  cacheStatsOf,
  expect,
  HANG,
  NETWORK_ERROR,
  ok,
  outboxOf,
  RESET,
  statesOf,
  test,
  write,
} from '../../rig/index.js';

test("a write to the URL of the previous user's write in flight is filed and sent as the next user's", async ({
  server,
  tab,
}) => {
  server.on('/orders', HANG, 201);
  await startAs(tab, 'ada', { outbox: true });
  const first = tab.fetch('/orders', write('POST', '"ada"'));
  await arrived(server, '/orders');
  await tab.run(() => steady.setUser(null));
  expect(await first).toMatchObject({ status: 202 });
  await signIn(tab, 'bob');
  expect(await tab.fetch('/orders', write('POST', '"bob"'))).toMatchObject({ status: 201 });
  await signIn(tab, 'ada');
  await expect.poll(() => statesOf(tab)).toEqual(['delivered']);
  expect(server.hits('/orders').map(({ body }) => JSON.parse(body))).toEqual(['ada', 'bob', 'ada']);
  expect(whoAt(server, '/orders')).toEqual(['ada', 'bob', 'ada']);
});

test.for([1, 2])(
  'faults and quick sign-ins cross no users: seed %i',
  { tags: 'slow' },
  async (seed, { server, tab }) => {
    let state = seed;
    const pick = (items) => items[(state = (state * 48_271) % 2_147_483_647) % items.length];
    server.on('*', ({ headers }) => pick([503, RESET, { delay: 80, body: headers.cookie }, headers.cookie]));
    const routes = [
      { match: '/api/stored', outbox: true },
      { match: '/api/cached', cache: 'stale-while-revalidate', dedupe: true },
    ];
    await startAs(tab, 'ada', { routes, concurrency: 2 });
    const KINDS = ['POST /api/stored', 'POST /api/plain', 'PUT /api/doc', 'GET /api/cached', 'GET /api/read'];
    const visits = Array.from({ length: 25 }, () => ({
      user: pick(['ada', 'bob', 'cyd']),
      requests: Array.from({ length: 6 }, () => ({ kind: pick(KINDS), pause: pick([0, 0, 5, 40]) })),
    }));

    const outcomes = await tab.run(async (planned) => {
      const pending = [];
      for (const { user, requests } of planned) {
        await steady.setUser(null);
        document.cookie = `who=${user}`;
        void steady.setUser(user);
        for (const { kind, pause } of requests) {
          const [method, url] = kind.split(' ');
          const sending = fetch(url, { method, headers: { 'x-made-by': user }, body: method === 'GET' ? null : '1' });
          pending.push(app.outcome(sending).then((outcome) => ({ user, ...outcome })));
          if (pause) await app.sleep(pause);
        }
      }
      return Promise.all(pending);
    }, visits);

    const answered = outcomes.filter(({ status }) => status === 200);
    expect(answered.length).toBeGreaterThan(30);
    expect(answered.filter(({ user, body }) => !body.includes(`who=${user}`))).toEqual([]);
    expect(whoAt(server, /^\/api/)).toEqual(server.hits(/^\/api/).map(({ headers }) => headers['x-made-by']));
  },
);

const OPTIONS = {
  attempts: 1,
  routes: [
    { match: '/orders', outbox: true },
    { match: '/me/**', cache: 'cache-first' },
  ],
};

const storedWrites = (tab) =>
  tab.run(async () => (await app.stored('writes')).map(({ user, url }) => `${user} ${new URL(url).search}`).sort());

/** Runs in the page. Nothing is awaited between the statement and the requests. */
async function stateAndAsk(how, options, order) {
  const { register } = await import('/steadyfetch.js');
  if (how === 'setUser') window.steady = await register(options);
  const stating = how === 'setUser' ? steady.setUser('b') : register({ ...options, user: 'b' });
  const form = new FormData();
  form.set('file', new Blob(['bytes']));
  const image = Object.assign(new Image(), { src: '/me/picture' });
  const got = await Promise.all([
    app.outcome(fetch('/me/name')),
    app.outcome(fetch(new Request('/me/name'))),
    app.xhr('/me/name'),
    new Promise((done) => (image.onload = () => done(image.naturalWidth))),
    fetch('/orders?fetch', order).then(({ status }) => status),
    fetch(new Request('/orders?form', { method: 'POST', body: form })).then(({ status }) => status),
    app.xhr('/orders?xhr', { method: 'POST', body: '1' }).then(({ status }) => status),
  ]);
  window.steady = (await stating) ?? window.steady;
  return got;
}

for (const how of ['register', 'setUser']) {
  test(`requests that follow ${how} at once are the new user's`, async ({ browser, server, tab }) => {
    server.on('/me/name', 'of a');
    server.on('/me/picture', picture(1));
    server.on('/orders', 503);
    await tab.register({ ...OPTIONS, user: 'a' });
    await tab.run(() => steady.cache.add(['/me/name', '/me/picture']));
    expect(await cacheStatsOf(tab)).toMatchObject({ entries: 2 });
    await tab.close();

    server.on('/me/name', 'of b');
    server.on('/me/picture', picture(2));
    const next = await browser.open(`${server.origin}/`);
    const got = await next.run(stateAndAsk, how, OPTIONS, write('POST'));
    expect(got).toEqual([ok('of b'), ok('of b'), ok('of b'), 2, 202, 202, 202]);
    expect(await storedWrites(next)).toEqual(['b ?fetch', 'b ?form', 'b ?xhr']);

    await server.down();
    expect(await next.fetch('/me/name')).toEqual(ok('of b'));
  });
}

test("writes around several statements in one tick are each their own user's", async ({ server, tab }) => {
  server.on('/orders', 503);
  await tab.register({ ...OPTIONS, user: 'a' });
  await tab.run(async () => {
    const order = (name) => fetch(`/orders?${name}`, { method: 'POST', body: new Blob(['x'.repeat(1e6)]) });
    const xhr = (name) => app.xhr(`/orders?${name}`, { method: 'POST', body: '1' });
    await Promise.all([order(1), xhr(2), steady.setUser('b'), order(3), steady.setUser('c'), order(1)]);
  });
  expect(await storedWrites(tab)).toEqual(['a ?1', 'a ?2', 'b ?3', 'c ?1']);
});

test("a tab keeps its user's outbox, and shares no cache, after another tab has stated another", async ({
  browser,
  server,
  tab,
}) => {
  server.on('/orders', 201);
  server.on('/me/name', 'for the second tab', 'for the first tab');
  const listen = () => void steady.on('outbox', ({ url }) => (window.heard ??= new Set()).add(new URL(url).search));
  await tab.register({ ...OPTIONS, user: 'a' });
  const second = await browser.open(`${server.origin}/`);
  await second.register({ ...OPTIONS, user: 'b' });
  for (const one of [tab, second]) await one.run(listen);

  expect(await second.fetch('/me/name')).toEqual(ok('for the second tab'));
  expect(await tab.fetch('/me/name')).toEqual(ok('for the first tab'));
  expect(await second.fetch('/me/name')).toEqual(ok('for the second tab'));
  expect(await tab.fetch('/me/name')).toEqual(ok('for the first tab'));
  // The first tab's answers come with the cookies of the second's user, and are not stored.
  expect(server.hits('/me/name')).toHaveLength(3);

  expect(await tab.fetch('/orders?a', write('POST'))).toMatchObject({ status: 202 });
  expect(await second.fetch('/orders?b', write('POST'))).toMatchObject({ status: 201 });
  expect(await storedWrites(tab)).toEqual(['a ?a', 'b ?b']);
  expect(await outboxOf(tab)).toMatchObject([{ url: `${server.origin}/orders?a`, state: 'pending' }]);
  expect(await outboxOf(second)).toMatchObject([{ url: `${server.origin}/orders?b`, state: 'delivered' }]);
  await expect.poll(() => second.run(() => [...(window.heard ?? [])])).toEqual(['?b']);
  await expect.poll(() => tab.run(() => [...(window.heard ?? [])])).toEqual(['?a']);
  expect(server.hits('/orders')).toHaveLength(1);

  await tab.run(() => steady.setUser('a'));
  expect((await arrived(server, '/orders', 2))[1].url).toBe('/orders?a');
});

test('a page that has stated nobody counts as the last stated user', async ({ browser, server, tab }) => {
  server.on('/me/name', 'of a');
  await tab.register({ ...OPTIONS, user: 'a' });
  await tab.fetch('/me/name');
  const unstated = await browser.open(`${server.origin}/`);
  await unstated.register(OPTIONS);
  await server.down();
  expect(await unstated.fetch('/me/name')).toEqual(ok('of a'));
  await tab.run(() => steady.setUser('b'));
  expect(await unstated.fetch('/me/name')).toEqual(NETWORK_ERROR);
  await unstated.fetch('/orders?1', write('POST'));
  expect(await storedWrites(tab)).toEqual(['b ?1']);
});

test('the user is stated again when the page registers after unregistering', async ({ server, tab }) => {
  server.on('/orders', 503);
  await tab.register({ ...OPTIONS, user: 'a' });
  await tab.run(() => steady.unregister());
  await tab.register(OPTIONS);
  await tab.fetch('/orders?1', write('POST'));
  expect(await storedWrites(tab)).toEqual(['a ?1']);
});
