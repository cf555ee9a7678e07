// A send carries the cookies of its moment, so no request of one user may leave once another can be signed in.
import { enterGap } from '../rig/gap.js';
import {
  arrived,
  built,
  cacheStatsOf,
  expect,
  gate,
  HANG,
  IMAGE,
  ok,
  page,
  RESET,
  script,
  statesOf,
  test,
  write,
} from '../rig/index.js';

const USER_CHANGED = { code: 'user-changed' };
const NO_WORKER = page('<script>delete Navigator.prototype.serviceWorker</script>');

/** As the manual says: the previous user goes, the cookie changes, and the next user comes. */
const signIn = (tab, user) =>
  tab.run(async (name) => {
    await steady.setUser(null);
    document.cookie = `who=${name}`;
    await steady.setUser(name);
  }, user);

const whoAt = (server, path) => server.hits(path).map(({ headers }) => /who=(\w+)/.exec(headers.cookie)?.[1]);

const untilEvent = (tab, type, path) =>
  expect.poll(() => tab.run((...wanted) => window.seen.includes(wanted.join(' ')), type, path)).toBe(true);

async function startAs(tab, user, options) {
  await tab.run((name) => void (document.cookie = `who=${name}`), user);
  await tab.register({ race: false, ...options, user });
  await tab.run(async () => {
    window.seen = [];
    steady.on('*', ({ type, url }) => window.seen.push(`${type} ${new URL(url).pathname}`));
    await steady.stats();
  });
}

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

test('what waits out a gap fails, and is not sent when the network returns', async ({ server, tab }) => {
  server.on('*', 'ok');
  server.on('/picture', IMAGE);
  await startAs(tab, 'ada', { routes: [{ match: '/picture', cache: true }] });
  await enterGap(server, tab);
  const outcomes = ['POST', 'PUT', 'GET'].map((method) =>
    tab.steadyFetch(`/api/${method}`, method === 'GET' ? {} : write(method)),
  );
  const byXhr = tab.run(() => app.xhr('/api/xhr', { method: 'POST', body: '1' }));
  const picture = tab.run(() => app.element('img', { src: '/picture' }));
  await expect.poll(() => tab.run(async () => (await steady.stats()).queued)).toBe(5);
  await signIn(tab, 'bob');
  await server.up();
  expect(await Promise.all(outcomes)).toMatchObject(Array(3).fill(USER_CHANGED));
  expect(await byXhr).toMatchObject({ status: 0 });
  // A file goes on, and is not stored.
  expect(await picture).toBe('load');
  expect(await cacheStatsOf(tab)).toMatchObject({ entries: 0 });
  expect(server.hits(/^\/api/)).toEqual([]);
});

test.for([
  ['with a worker', page()],
  ['with none', NO_WORKER],
])('what waits only for a slot goes at once, with its own cookie: %s', async ([, html], { browser, server }) => {
  server.on('/', html);
  server.on('*', 'ok');
  server.on('/slow', HANG);
  const tab = await browser.open(`${server.origin}/`);
  await startAs(tab, 'ada', { concurrency: 1 });
  void tab.fetch('/slow');
  await arrived(server, '/slow');
  const outcomes = [tab.fetch('/api/write', write('POST')), tab.fetch('/api/read')];
  await untilEvent(tab, 'queued', '/api/read');
  await signIn(tab, 'bob');
  expect(await Promise.all(outcomes)).toEqual([ok(), ok()]);
  expect(whoAt(server, /^\/api/)).toEqual(['ada', 'ada']);
});

test('requests that are made just before setUser leave with their own cookie', async ({ server, tab }) => {
  server.on('*', 'ok');
  await startAs(tab, 'ada', { compress: 'gzip', cache: true });
  const statuses = await tab.run(async () => {
    const json = { 'content-type': 'application/json' };
    const pending = [
      fetch('/api/a', { method: 'POST', body: new Blob(['1'.repeat(2e6)]), headers: json }),
      fetch(new Request('/api/graphql', { method: 'POST', body: '{"query":"{ a }"}', headers: json })),
      fetch('/api/b'),
      app.xhr('/api/b'),
    ];
    await steady.setUser(null);
    document.cookie = 'who=bob';
    return (await Promise.all(pending)).map(({ status }) => status);
  });
  expect(statuses).toEqual([200, 200, 200, 200]);
  expect(whoAt(server, /^\/api/)).toEqual(Array(4).fill('ada'));
});

test('a backoff fails, and a failure that comes later is passed on and not repeated', async ({ server, tab }) => {
  const answer = gate();
  server.on('/api/backoff', { status: 503, headers: { 'retry-after': '5' } }, 'ok');
  server.on('/api/late', { status: 503, until: answer }, 'ok');
  await startAs(tab, 'ada', { dedupe: true });
  const outcomes = ['/api/backoff', '/api/late'].map((path) => tab.steadyFetch(path));
  await untilEvent(tab, 'retry', '/api/backoff');
  await arrived(server, '/api/late');
  await signIn(tab, 'bob');
  answer.open();
  expect(await Promise.all(outcomes)).toMatchObject([USER_CHANGED, { status: 503 }]);
  expect(whoAt(server, /^\/api/)).toEqual(['ada', 'ada']);
});

test("nobody's requests go on when somebody signs in", async ({ server, tab }) => {
  server.on('/api/public', { status: 503, headers: { 'retry-after': '0.5' } }, 'ok');
  await startAs(tab, null);
  const outcome = tab.fetch('/api/public', write('PUT'));
  await untilEvent(tab, 'retry', '/api/public');
  await tab.run(() => steady.setUser('ada'));
  expect(await outcome).toEqual(ok());
});

test('the tab of an earlier user gets one send for each request, past a full queue', async ({
  browser,
  server,
  tab,
}) => {
  server.on('/slow', HANG);
  server.on('/api/a', 503, 'ok');
  await startAs(tab, 'ada', { concurrency: 1 });
  const next = await browser.open(`${server.origin}/`);
  await startAs(next, 'bob', { concurrency: 1 });
  void next.fetch('/slow');
  await arrived(server, '/slow');
  expect(await tab.fetch('/api/a')).toMatchObject({ status: 503 });
  expect(server.hits('/api/a')).toHaveLength(1);
});

test.for([
  ['its own fetch', 'given', false],
  ["the page's fetch", 'global', false],
  ['another tab', 'global', true],
])(
  'setUser waits for a refresh, so that no token or cookie comes back: %s',
  async ([, how, isApart], { browser, server, tab }) => {
    const answer = gate();
    server.on('/api/a', 401);
    server.on('/auth/refresh', { until: answer, headers: { 'set-cookie': 'renewed=1; Path=/' } });
    await tab.run(async (which) => {
      async function refresh(tools) {
        await (which === 'given' ? tools : window).fetch('/auth/refresh', { method: 'POST' });
        await app.sleep(100);
        localStorage.token = 'renewed';
        return true;
      }
      await app.register({ user: 'ada', auth: { refresh, match: '/api/**' } });
    }, how);
    const outcome = tab.fetch('/api/a');
    await arrived(server, '/auth/refresh');
    const leaving = isApart ? await browser.open(`${server.origin}/`) : tab;
    if (isApart) await leaving.register({ user: 'ada' });
    const signingOut = leaving.run(async () => {
      await steady.setUser(null);
      delete localStorage.token;
      document.cookie = 'renewed=; Max-Age=0';
    });
    await outcome;
    answer.open();
    await signingOut;
    await tab.run(() => navigator.locks.request('steadyfetch1 refresh', () => app.sleep(200)));
    expect(await leaving.run(() => [localStorage.token, document.cookie.includes('renewed')])).toEqual([null, false]);
  },
);

test('a refresh may itself await setUser', { tags: 'slow' }, async ({ server, tab }) => {
  server.on('/api/a', 401);
  await tab.run(async () => {
    window.signedOut = new Promise((done) => (window.done = done));
    const refresh = async () => (await steady.setUser(null), window.done(), false);
    await app.register({ user: 'ada', auth: { refresh } });
  });
  expect(await tab.steadyFetch('/api/a')).toMatchObject(USER_CHANGED);
  const limit = () => Promise.race([window.signedOut.then(() => 'signed out'), app.sleep(10_000)]);
  expect(await tab.run(limit)).toBe('signed out');
});

test.for([
  ['a file of its own', { worker: '/admin/steadyfetch-sw.js' }],
  ['the same file', { scope: '/admin/' }],
])(
  "an app below another, with %s, does not change the outer app's user",
  async ([, inner], { browser, server, tab }) => {
    server.on('/admin/', page());
    server.on('/admin/steadyfetch-sw.js', script(built('worker.js')));
    server.on('/me', 'ada');
    server.on('/admin/me', 'root');
    const options = { cache: true, attempts: 1 };
    await tab.register({ ...options, user: 'ada' });
    await tab.fetch('/me');
    const admin = await browser.open(`${server.origin}/admin/`);
    expect(await admin.register({ ...options, ...inner, user: 'root' })).toEqual({ active: true });
    await admin.fetch('/admin/me');
    await cacheStatsOf(admin);
    await server.down();
    expect([await tab.fetch('/me'), await admin.fetch('/admin/me')]).toEqual([ok('ada'), ok('root')]);
  },
);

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
