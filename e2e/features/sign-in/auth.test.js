import { USER_CHANGED } from '../../core/rig/user-change.js';
import { expectSideBySide } from '../../core/rig/write-order.js';
import { holdWorker } from '../../rig/first-visit.js';
import {
  arrived,
  built,
  expect,
  gate,
  HANG,
  json,
  NETWORK_ERROR,
  ok,
  outboxOf,
  page,
  script,
  statesOf,
  test,
  write,
} from '../../rig/index.js';
import { bearerSite, bearing, refreshesAt, runExample, tokensAt, withBearer } from './rig.js';

const REFUSED = { status: 401, body: 'status 401' };
const NO_WORKER = page('<script>delete Navigator.prototype.serviceWorker</script>');
const redirect = (location, status = 307) => ({ status, headers: { location } });

/** Registers a `refresh` that returns this at once. */
const withResult = (tab, result, scope, more) =>
  tab.run(
    (value, given, others) => app.register({ ...others, auth: { ...given, refresh: () => value } }),
    result,
    scope,
    more,
  );

const recordConsole = (tab) =>
  tab.run(() => {
    window.lines = [];
    console.warn = console.error = (...parts) => window.lines.push(parts.join(' '));
  });
const linesOf = (tab) => tab.run(() => window.lines);

test('the bearer example: one refresh for the fetch, XHR and POST of two tabs', async ({ browser, server, tab }) => {
  const site = bearerSite(server);
  site.hold = gate();
  await withBearer(tab, { concurrency: 1 });
  const second = await browser.open(`${server.origin}/`);
  await withBearer(second, { concurrency: 1 });
  await tab.run(() => void steady.on('*', (event) => (window.events ??= []).push(event)));
  const outcomes = Promise.all([
    tab.fetch('/api/read', bearing('t0')),
    second.fetch('/api/write', bearing('t0', write('POST', '{"n":1}'))),
    second.run(() => app.xhr('/api/xhr', { prepare: (xhr) => xhr.setRequestHeader('authorization', 'Bearer t0') })),
  ]);
  await arrived(server, /^\/api/, 3);
  site.hold.open();
  expect(await outcomes).toEqual([ok(), ok(), ok()]);
  expect(server.hits('/api/write').map(({ body }) => body)).toEqual(['{"n":1}', '{"n":1}']);

  expect(await tab.fetch('/api/later', bearing('t0'))).toEqual(ok());
  expect([tokensAt(server, '/api/later'), refreshesAt(server)]).toEqual([['t1'], 1]);
  const traces = await tab.run(async () =>
    JSON.stringify([window.events, navigator.serviceWorker.controller.scriptURL, await app.stored('state')]),
  );
  expect(traces).toContain('"retry"');
  expect(traces).not.toContain('Bearer');
  expect(await tab.run(() => navigator.serviceWorker.controller.scriptURL)).not.toContain('auth');
});

test('the cookie example renews a fetch and a script', async ({ server, tab }) => {
  let session = 1;
  const guard =
    (step) =>
    ({ headers }) =>
      headers.cookie?.includes(`auth-session=${session}`) ? step : 401;
  // Cookies are shared by all ports of a host, so this one stays on a path of its own.
  server.on('/auth/refresh', () => ({ headers: { 'set-cookie': `auth-session=${session}; Path=/members; HttpOnly` } }));
  server.on('/members/data', guard('ok'));
  server.on('/members/code.js', guard(script('')));
  await runExample(tab, 'Renew a cookie', { dedupe: true });
  expect(await Promise.all([tab.fetch('/members/data'), tab.fetch('/members/data')])).toEqual([ok(), ok()]);
  session++;
  expect(await tab.run(() => app.element('script', { src: '/members/code.js' }))).toBe('load');
  expect(refreshesAt(server)).toBe(2);
});

test('the CSRF example renews three stored writes once, and they arrive in order', async ({ server, tab }) => {
  server.on('/auth/csrf', 'fresh');
  server.on('/api/orders', 503);
  await runExample(tab, 'Renew a CSRF token', { outbox: true, user: 'ada' });
  for (const body of ['1', '2', '3'])
    expect((await tab.fetch('/api/orders', write('POST', body, { 'x-csrf-token': `stale${body}` }))).status).toBe(202);
  const applied = [];
  server.on('/api/orders', ({ headers, body }) =>
    headers['x-csrf-token'] === 'fresh' ? (applied.push(body), 201) : 403,
  );
  await tab.run(() => steady.outbox.flush());
  await expect.poll(() => statesOf(tab)).toEqual(['delivered', 'delivered', 'delivered']);
  expect([applied, server.hits('/auth/csrf').length]).toEqual([['1', '2', '3'], 1]);
  expect(JSON.stringify(await tab.run(() => app.stored('writes')))).not.toContain('fresh');
});

test('a write that is refused with no page open stays paused, and the next visit delivers it', async ({
  browser,
  server,
  tab,
}) => {
  const refusal = gate();
  server.on('/auth/csrf', HANG);
  server.on('/api/orders', ({ headers }) =>
    headers['x-csrf-token'] === 'fresh' ? 201 : { status: 403, until: refusal },
  );
  await runExample(tab, 'Renew a CSRF token', { outbox: true });
  void tab.fetch('/api/orders', write('POST', '1'));
  await arrived(server, '/api/orders');
  await tab.close();
  refusal.open();

  const next = await browser.open(`${server.origin}/`);
  const states = async () => (await next.run(() => app.stored('writes'))).map(({ state }) => state);
  await expect.poll(states).not.toEqual(['pending']);
  expect(await states()).toEqual(['paused']);
  server.on('/auth/csrf', 'fresh');
  await runExample(next, 'Renew a CSRF token', { outbox: true });
  await expect.poll(states).toEqual(['delivered']);
});

test('a stored write whose renewed header is refused too is rejected without it, and there is no loop', async ({
  server,
  tab,
}) => {
  server.on('/api/orders', 503);
  await withResult(tab, { 'x-proof': 'fresh' }, { statuses: [403] }, { outbox: true });
  await tab.fetch('/api/orders', write('POST'));
  server.on('/api/orders', 403);
  await tab.run(() => steady.outbox.flush());
  await expect.poll(() => outboxOf(tab)).toMatchObject([{ state: 'rejected', status: 403 }]);
  expect(server.hits('/api/orders').filter(({ headers }) => headers['x-proof'])).toHaveLength(1);
  expect(JSON.stringify(await tab.run(() => app.stored('writes')))).not.toContain('fresh');
});

test('writes that were paused by a 401 go on after the refresh of a later request', async ({ server, tab }) => {
  server.on('/api/orders', 503);
  await tab.register({ outbox: true });
  for (const body of ['1', '2']) await tab.fetch('/api/orders', bearing('t0', write('POST', body)));
  const site = bearerSite(server);
  server.on('/api/orders', site.guard(201));
  await tab.run(async () => {
    const refresh = async ({ fetch }) => {
      if (!window.isReachable) throw new TypeError('unreachable');
      return { authorization: `Bearer ${(await (await fetch('/auth/refresh')).json()).token}` };
    };
    await app.register({ outbox: true, auth: { refresh } });
    await steady.outbox.flush();
  });
  expect(await statesOf(tab)).toEqual(['paused', 'pending']);
  await tab.run(() => void (window.isReachable = true));
  expect(await tab.fetch('/api/a', bearing('t0'))).toEqual(ok());
  await expect.poll(() => statesOf(tab)).toEqual(['delivered', 'delivered']);
  expect(refreshesAt(server)).toBe(1);
});

test('a stored write that gets a 401 whatever its token ends up paused, after one refresh', async ({ server, tab }) => {
  bearerSite(server);
  server.on('/api/orders', 503);
  await withBearer(tab, { outbox: true });
  await tab.fetch('/api/orders', bearing('t0', write('POST')));
  server.on('/api/orders', 401);
  await expect.poll(() => statesOf(tab)).toEqual(['paused']);
  await tab.run(() => steady.outbox.flush());
  expect([await statesOf(tab), refreshesAt(server)]).toEqual([['paused'], 1]);
});

const DEPARTURES = {
  closes: (tab) => tab.close(),
  // Firefox and WebKit fail its requests while it still runs.
  'follows a link': (tab) => tab.run(() => void setTimeout(() => location.assign('/elsewhere'))),
};

test.for(
  Object.keys(DEPARTURES).flatMap((how) => [
    [how, 'another tab of that user takes over', true, ok(), 2],
    [how, 'with no other to ask, the page gets the real refusal', false, REFUSED, 1],
  ]),
)('when the refreshing tab %s, %s', async ([how, , hasOther, expected, refreshes], { browser, server, tab }) => {
  bearerSite(server);
  server.on('/auth/refresh', HANG);
  server.on('/elsewhere', { headers: { 'content-type': 'text/html' }, body: 'elsewhere' });
  // This tab has nothing to refresh with yet, so it is known which is asked first.
  await tab.register({ user: 'ada' });
  const leaving = await browser.open(`${server.origin}/`);
  await withBearer(leaving, { user: 'ada' });
  const outcome = tab.fetch('/api/a', bearing('t0'));
  await arrived(server, '/auth/refresh');
  if (hasOther) await withBearer(tab, { user: 'ada' });
  bearerSite(server);
  await DEPARTURES[how](leaving);
  expect([await outcome, refreshesAt(server)]).toEqual([expected, refreshes]);
});

test('a refresh runs only in a page of the user last stated, and their token and cache stay theirs', async ({
  browser,
  server,
  tab,
}) => {
  server.on('/api/me', ({ headers }) => (headers.authorization === 'Bearer t0' ? 401 : headers.authorization));
  const options = { cache: 'cache-first' };
  await withResult(tab, { authorization: 'Bearer ada' }, {}, { ...options, user: 'ada' });
  expect(await tab.fetch('/api/me', bearing('t0'))).toEqual(ok('Bearer ada'));
  const bob = await browser.open(`${server.origin}/`);
  await withResult(bob, { authorization: 'Bearer bob' }, {}, { ...options, user: 'bob' });
  for (let round = 0; round < 2; round++) {
    expect(await tab.fetch('/api/me', bearing('t0'))).toEqual(REFUSED);
    expect(await bob.fetch('/api/me', bearing('t0'))).toEqual(ok('Bearer bob'));
  }
  expect(tokensAt(server, '/api/me')).toEqual(['t0', 'ada', 't0', 't0', 'bob', 't0']);
});

test('a refusal in the tab of an earlier user leaves their waiting writes as they are', async ({
  browser,
  server,
  tab,
}) => {
  server.on('/api/orders', 503);
  server.on('/api/me', 401, 'ok');
  // Tabs share their cookies, so this is what the server gives once Bob has signed in.
  await withResult(tab, { authorization: 'Bearer bob' }, {}, { outbox: true, user: 'ada' });
  await tab.fetch('/api/orders', bearing('ada', write('POST')));
  const bob = await browser.open(`${server.origin}/`);
  await withResult(bob, false, {}, { outbox: true, user: 'bob' });
  expect(await tab.fetch('/api/me', bearing('ada'))).toEqual(REFUSED);
  server.on('/api/orders', 201);
  await tab.run(() => steady.setUser('ada').then(() => steady.outbox.flush()));
  await expect.poll(() => statesOf(tab)).toEqual(['delivered']);
  expect([...new Set(tokensAt(server, '/api/orders'))]).toEqual(['ada']);
});

test('when the user changes half way, the request fails and the new token is dropped', async ({ server, tab }) => {
  const site = bearerSite(server);
  site.hold = gate();
  await withBearer(tab, { user: 'ada' });
  const outcome = tab.steadyFetch('/api/a', bearing('t0', write('POST')));
  await arrived(server, '/auth/refresh');
  await tab.run(() => steady.setUser('bob'));
  expect(await outcome).toMatchObject({ code: 'user-changed' });
  site.hold.open();
  expect(await tab.fetch('/api/b', bearing('t0'))).toEqual(ok());
  expect(tokensAt(server, /^\/api/)).toEqual(['t0', 't0', 't2']);
});

test('a refresh that is refused or throws is run once, and the page gets the real refusal', async ({ server, tab }) => {
  bearerSite(server);
  server.on('/auth/refresh', 'no JSON', 401, json({ token: 'refused-too' }));
  await recordConsole(tab);
  await withBearer(tab, { idempotent: true });
  for (const refreshes of [1, 2, 3, 3])
    expect([await tab.fetch('/api/a', bearing('t0')), refreshesAt(server)]).toEqual([REFUSED, refreshes]);
  expect(await linesOf(tab)).toEqual([expect.stringContaining('auth.refresh failed')]);
});

test('a bad option is refused, and a bad result is named without its value', async ({ server, tab }) => {
  bearerSite(server);
  await recordConsole(tab);
  await expect(tab.register({ auth: {} })).rejects.toThrow(/auth\.refresh must be a function; got undefined/);
  await withResult(tab, 'a-secret');
  expect(await tab.fetch('/api/a')).toEqual(REFUSED);
  await withResult(tab, { authorization: 'a-secret\nmore' });
  expect(await tab.fetch('/api/a')).toEqual(REFUSED);
  const lines = await linesOf(tab);
  expect(lines).toEqual([expect.stringMatching(/must return .* got String/), expect.stringMatching(/got Object/)]);
  expect(lines.join()).not.toContain('a-secret');
});

test.for([
  ['Authorization', 'authorization', undefined, ok(), ok()],
  ['another header', 'x-csrf-token', undefined, ok(), NETWORK_ERROR],
  ['a narrow match', 'authorization', '/api/**', REFUSED, REFUSED],
])(
  'a redirect takes no renewed header out of match: %s',
  async ([, name, match, atHome, abroad], { server, other, tab }) => {
    const guard =
      (step) =>
      ({ headers }) =>
        headers[name] ? step : 401;
    server.on('/api/home', guard(redirect('/public')));
    server.on('/api/abroad', guard(redirect(`${other.origin}/there`)));
    server.on('/public', 'ok');
    other.on('/there', 'ok');
    await withResult(tab, { [name]: 'secret' }, { match }, { attempts: 1 });
    expect([await tab.fetch('/api/home'), await tab.fetch('/api/abroad')]).toEqual([atHome, abroad]);
    expect(await tab.fetch('/api/abroad', write('POST'))).toEqual(match ? NETWORK_ERROR : abroad);
    const outside = [...other.hits('/there'), ...(match ? server.hits('/public') : [])];
    expect(outside.filter(({ headers }) => headers[name])).toEqual([]);
  },
);

test('a POST whose redirect ends in a refusal is not sent again', async ({ server, tab }) => {
  bearerSite(server);
  server.on('/api/order', redirect('/api/receipt', 303));
  await withBearer(tab);
  expect(await tab.fetch('/api/order', write('POST'))).toEqual(REFUSED);
  expect([server.hits('/api/order').length, refreshesAt(server)]).toEqual([1, 0]);
});

test('a POST that is refused before the worker has control is renewed once it has', async ({ server, tab }) => {
  bearerSite(server);
  const release = holdWorker(server);
  const registering = withBearer(tab);
  await arrived(server, '/steadyfetch-sw.js');
  const outcome = tab.fetch('/api/a', bearing('t0', write('POST')));
  await arrived(server, '/api/a');
  release();
  await registering;
  expect([await outcome, tokensAt(server, '/api/a')]).toEqual([ok(), ['t0', 't1']]);
});

test('a page with no worker renews its own requests', async ({ browser, server }) => {
  bearerSite(server);
  server.on('/', NO_WORKER);
  const tab = await browser.open(`${server.origin}/`);
  await withBearer(tab, { concurrency: 1 });
  const outcomes = [tab.fetch('/api/a', bearing('t0')), tab.fetch('/api/b', bearing('t0', write('POST')))];
  expect([await Promise.all(outcomes), refreshesAt(server)]).toEqual([[ok(), ok()], 1]);
  await tab.run(() => steady.setUser('bob'));
  await tab.fetch('/api/c', bearing('t0'));
  expect(tokensAt(server, '/api/c')).toEqual(['t0', 't2']);
});

test('createFetch renews in a page, and keeps the header from a redirect', async ({ server, other, tab }) => {
  server.on('/fetch.js', script(built('fetch.js')));
  server.on('/a', ({ headers }) => (headers['x-proof'] ? 'ok' : 401));
  server.on('/b', ({ headers }) => (headers['x-proof'] ? redirect(`${other.origin}/there`) : 401));
  const outcomes = await tab.run(async () => {
    const { createFetch } = await import('/fetch.js');
    const client = createFetch({ attempts: 1, auth: { refresh: () => ({ 'x-proof': 'secret' }) } });
    return [await app.outcome(client('/a')), await app.outcome(client('/b'))];
  });
  expect([outcomes, other.hits('/there')]).toMatchObject([[ok(), { code: 'network' }], []]);
});

test('a worker that does not know auth goes on working, with one warning', async ({ server, tab }) => {
  // Its answer to `register` stops short, and it keeps no `auth`.
  const older = `
    addEventListener('message', ({ data }) => data.command === 'register' && delete data.args[0].auth);
    const post = MessagePort.prototype.postMessage;
    MessagePort.prototype.postMessage = function (reply) {
      post.call(this, Array.isArray(reply.value) ? { value: reply.value.slice(0, 4) } : reply);
    };`;
  server.on('/steadyfetch-sw.js', script(older + built('worker.js')));
  bearerSite(server);
  server.on('/flaky', 503, 'ok');
  await recordConsole(tab);
  await withBearer(tab);
  await withBearer(tab);
  expect([await tab.fetch('/flaky'), await tab.fetch('/api/a')]).toEqual([ok(), REFUSED]);
  expect(await linesOf(tab)).toEqual([expect.stringMatching(/too old for auth.*steadyfetch init/)]);
});

test('auth may be a proxy, as what a reactive store holds is', async ({ tab }) => {
  const outcome = await tab.run(() => {
    const auth = { statuses: new Proxy([403], {}), refresh: () => false };
    return app.register(new Proxy({ auth: new Proxy(auth, {}) }, {}));
  });
  expect(outcome).toEqual({ active: true });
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

test('after a refresh, overlapping POSTs run side by side again', async ({ server, tab }) => {
  const site = bearerSite(server);
  site.hold = gate();
  await withBearer(tab);
  await expectSideBySide({ server, tab }, 'POST', 't0', async (step) => {
    await arrived(server, '/auth/refresh');
    server.on('/api/notes', (hit) => (hit.headers.authorization === 'Bearer t1' ? step(hit) : 401));
    site.hold.open();
  });
});
