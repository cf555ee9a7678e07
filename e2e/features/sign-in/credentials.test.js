// Which requests get a renewed credential, and what a refresh makes of a bad network.
import { GAP_MS } from '../../rig/gap.js';
import {
  arrived,
  built,
  engine,
  expect,
  json,
  ok,
  outboxOf,
  RESET,
  script,
  sleep,
  statesOf,
  statsOf,
  test,
  write,
} from '../../rig/index.js';
import { bearerSite, bearing, refreshesAt, tokensAt, withBearer } from './rig.js';

const REFUSED = { status: 401, body: 'status 401' };
const QUICK = { retry: { backoff: 1, maxBackoff: 1 } };

test('a renewed bearer token is not lent to a request of another scheme, live or stored', async ({ server, tab }) => {
  bearerSite(server);
  server.on('/api/stored', 503);
  await withBearer(tab, { routes: [{ match: '/api/stored', outbox: true }] });
  await tab.fetch('/api/stored', write('POST', '{}', { authorization: 'Basic c3RvcmVk' }));
  for (const authorization of ['Basic YTpi', 'ApiKey 1', 'bare'])
    expect(await tab.fetch('/api/other', { headers: { authorization } })).toEqual(REFUSED);
  expect(server.hits('/api/other')).toHaveLength(3);
  expect(await tab.fetch('/api/own', bearing('t0'))).toEqual(ok());
  await tab.run(() => steady.outbox.flush());
  expect(new Set(server.hits('/api/stored').map(({ headers }) => headers.authorization))).toEqual(
    new Set(['Basic c3RvcmVk']),
  );
});

test.for([
  ['a 503', 503],
  ['a reset', RESET],
  ['a cut body', json({ token: 'half of it is lost' }, { cut: true })],
])('a refresh that meets %s runs again', async ([, fault], { server, tab }) => {
  server.on('/auth/refresh', fault, json({ token: 't1' }));
  server.on('/api/a', ({ headers }) => (headers.authorization === 'Bearer t1' ? 'ok' : 401));
  await withBearer(tab);
  expect([await tab.fetch('/api/a', bearing('t0', write('POST'))), refreshesAt(server)]).toEqual([ok(), 2]);
});

test('a refresh may ask by HEAD, whose answer has a length and no body', async ({ server, tab }) => {
  server.on('/csrf', { headers: { 'x-csrf-token': 'fresh' } });
  server.on('/api/a', ({ headers }) => (headers['x-csrf-token'] ? 'ok' : 401));
  await tab.run(() => {
    const tokenIn = ({ headers }) => ({ 'x-csrf-token': headers.get('x-csrf-token') });
    return app.register({ auth: { refresh: ({ fetch }) => fetch('/csrf', { method: 'HEAD' }).then(tokenIn) } });
  });
  expect([await tab.fetch('/api/a'), server.hits('/csrf').length]).toEqual([ok(), 1]);
});

test('a refresh waits out a gap', { tags: 'slow' }, async ({ server, tab }) => {
  bearerSite(server);
  server.on('/auth/refresh', { hang: true });
  await withBearer(tab);
  const outcome = tab.fetch('/api/a', bearing('t0'));
  await arrived(server, '/auth/refresh');
  await server.down();
  await sleep(GAP_MS);
  bearerSite(server);
  await server.up();
  expect(await outcome).toEqual(ok());
});

test('if no refresh gets through, the caller gets a network error and a stored write stays pending', async ({
  server,
  tab,
}) => {
  bearerSite(server);
  server.on('/auth/refresh', 503);
  await withBearer(tab, { ...QUICK, routes: [{ match: '/api/stored', outbox: true }] });
  expect(await tab.steadyFetch('/api/a', bearing('t0'))).toMatchObject({ code: 'network' });
  expect(refreshesAt(server)).toBe(4);
  expect(await tab.fetch('/api/stored', bearing('t0', write('POST')))).toMatchObject({ status: 202 });
  expect(await outboxOf(tab)).toMatchObject([{ state: 'pending' }]);
  bearerSite(server);
  await expect.poll(() => statesOf(tab)).toEqual(['delivered']);
});

/** Runs in the page. */
async function upload(how, url, bytes) {
  const body = new FormData();
  body.set('file', new Blob(['x'.repeat(bytes)]), 'photo.png');
  const init = { method: 'POST', body, headers: { authorization: `Bearer ${how}` } };
  if (how === 'fetch') return app.outcome(fetch(url, init));
  if (how === 'request') return app.outcome(fetch(new Request(url, init)));
  const prepare = (xhr) => {
    xhr.setRequestHeader('authorization', init.headers.authorization);
    xhr.upload.onprogress = ({ loaded }) => (window.sent = loaded);
  };
  return app.xhr(url, { method: 'POST', body, prepare });
}

// WebKit lets no script read a form with a file out of a Request, so there it stays with the browser.
test.for(['fetch', 'xhr', ...(engine === 'webkit' ? [] : ['request'])])(
  'an upload by %s is renewed, with the same bytes',
  async (how, { server, tab }) => {
    bearerSite(server);
    await withBearer(tab);
    expect(await tab.run(upload, how, '/api/photos', 20_000)).toEqual(ok());
    const [first, second] = server.hits('/api/photos');
    expect(tokensAt(server, '/api/photos')).toEqual([how, 't1']);
    expect([second.body, second.headers['content-type']]).toEqual([first.body, first.headers['content-type']]);
  },
);

test('a form with a file in a Request arrives whole under auth', async ({ server, tab }) => {
  server.on('/api/photos', 'ok');
  await withBearer(tab);
  expect(await tab.run(upload, 'request', '/api/photos', 20_000)).toEqual(ok());
  expect(server.hits('/api/photos').map(({ body }) => body)).toEqual([expect.stringContaining('x'.repeat(20_000))]);
});

test('a large upload whose progress is shown, and one outside match, stay with the browser', async ({
  server,
  tab,
}) => {
  bearerSite(server);
  await tab.run(() => app.register({ auth: { match: '/api/**', refresh: () => true } }));
  expect(await tab.run(upload, 'xhr', '/api/photos', 100_000)).toEqual(REFUSED);
  expect(await tab.run(() => window.sent)).toBeGreaterThan(100_000);
  expect(await tab.run(upload, 'fetch', '/files', 100)).toEqual(REFUSED);
  expect(await statsOf(tab)).toMatchObject({ requests: 0 });
});

test('a challenge for a nonce spends no refresh, and an expired token with a proof is not sent again', async ({
  server,
  tab,
}) => {
  const challenge = (error) => ({ status: 401, headers: { 'www-authenticate': `DPoP error="${error}"` } });
  server.on('/api/a', challenge('use_dpop_nonce'), challenge('invalid_token'));
  await tab.run(() => {
    window.refreshes = 0;
    return app.register({ auth: { refresh: () => ({ authorization: `DPoP t${++window.refreshes}` }) } });
  });
  for (const refreshes of [0, 1]) {
    expect(await tab.fetch('/api/a', { headers: { authorization: 'DPoP t0', dpop: `${refreshes}` } })).toEqual(REFUSED);
    expect(await tab.run(() => window.refreshes)).toBe(refreshes);
  }
  expect(server.hits('/api/a')).toHaveLength(2);
});

test('the refresh of one client in a page may call another that must refresh too', async ({ server, tab }) => {
  server.on('/fetch.js', script(built('fetch.js')));
  for (const name of ['page', 'outer', 'inner'])
    server.on(`/${name}`, ({ headers }) => (headers[`x-${name}`] ? 'ok' : 401));
  const outcome = await tab.run(async () => {
    const { createFetch } = await import('/fetch.js');
    const inner = createFetch({ auth: { refresh: () => ({ 'x-inner': '1' }) } });
    const outer = createFetch({ auth: { refresh: async () => (await inner('/inner')).ok && { 'x-outer': '1' } } });
    const refresh = async () => (await outer('/outer')).ok && { 'x-page': '1' };
    await app.register({ auth: { match: '/page', refresh } });
    return app.outcome(fetch('/page'));
  });
  expect(outcome).toEqual(ok());
});

test('a tab that registers with no auth does not take it from another', async ({ browser, server, tab }) => {
  bearerSite(server);
  await withBearer(tab);
  await (await browser.open(`${server.origin}/`)).register();
  expect(await tab.fetch('/api/a', bearing('t0'))).toEqual(ok());
});
