// @module-tag slow
// Against a real OAuth server, which rotates refresh tokens and revokes the grant when one is used twice.
import { generateKeyPairSync } from 'node:crypto';
import { once } from 'node:events';
import Provider from 'oidc-provider';
import { arrived, expect, gate, HANG, ok, RESET, stopWorker, test as base } from '../../rig/index.js';

const key = generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey.export({ format: 'jwk' });

const test = base.extend({
  oauth: async ({ server }, use) => {
    const provider = new Provider(server.origin, {
      clients: [
        {
          client_id: 'app',
          token_endpoint_auth_method: 'none',
          grant_types: ['authorization_code', 'refresh_token'],
          redirect_uris: [`${server.origin}/`],
        },
      ],
      jwks: { keys: [key] },
      cookies: { keys: ['for this test'] },
      features: { devInteractions: { enabled: false } },
      findAccount: (_, accountId) => ({ accountId, claims: () => ({ sub: accountId }) }),
      rotateRefreshToken: true,
      ttl: { AccessToken: 600, Grant: 600, RefreshToken: 600 },
    });
    const http = provider.listen(0, '127.0.0.1');
    await once(http, 'listening');

    const grant = new provider.Grant({ accountId: 'ada', clientId: 'app' });
    grant.addOIDCScope('offline_access');
    const owner = { accountId: 'ada', client: await provider.Client.find('app'), grantId: await grant.save() };
    const oauth = {
      firstToken: await new provider.RefreshToken({ ...owner, scope: 'offline_access' }).save(),
      isRevoked: async () => !(await provider.Grant.find(owner.grantId)),
      expire: async (token) => (await provider.AccessToken.find(token)).destroy(),
      /** The token endpoint, as a step of the site's server. Its answer waits for `oauth.hold`. */
      async exchange({ body }) {
        const init = { method: 'POST', body: new URLSearchParams(body) };
        const response = await fetch(`http://127.0.0.1:${http.address().port}/token`, init);
        return { status: response.status, type: 'application/json', body: await response.text(), until: oauth.hold };
      },
    };
    server.on('/token', oauth.exchange);
    server.on('*', async ({ headers }) =>
      (await provider.AccessToken.find(headers.authorization?.slice(7))) ? 'ok' : 401,
    );
    await use(oauth);
    http.close().closeAllConnections();
  },
  /** Three tabs of an app whose access token has expired. */
  tabs: async ({ browser, server, oauth }, use) => {
    const tabs = [];
    while (tabs.length < 3) {
      const tab = await browser.open(`${server.origin}/`);
      await tab.run(startApp, tabs.length, oauth.firstToken);
      tabs.push(tab);
    }
    await use(tabs);
  },
});

async function startApp(index, firstToken) {
  if (!index) Object.assign(localStorage, { access: 'expired', refresh: firstToken });
  async function refresh({ fetch }) {
    const fields = { grant_type: 'refresh_token', client_id: 'app', refresh_token: localStorage.refresh };
    const response = await fetch(`/token?tab=${index}`, { method: 'POST', body: new URLSearchParams(fields) });
    if (!response.ok) return false;
    const tokens = await response.json();
    Object.assign(localStorage, { access: tokens.access_token, refresh: tokens.refresh_token });
    return { authorization: `Bearer ${tokens.access_token}` };
  }
  await app.register({ user: 'ada', auth: { refresh } });
}

const call = (tab, path, method = 'GET') =>
  tab.run(
    (url, verb) =>
      app.outcome(fetch(url, { method: verb, headers: { authorization: `Bearer ${localStorage.access}` } })),
    path,
    method,
  );

test('the server revokes the grant when a refresh token is used twice', async ({ oauth }) => {
  const body = `grant_type=refresh_token&client_id=app&refresh_token=${oauth.firstToken}`;
  expect([(await oauth.exchange({ body })).status, await oauth.isRevoked()]).toEqual([200, false]);
  expect([(await oauth.exchange({ body })).status, await oauth.isRevoked()]).toEqual([400, true]);
});

test('three tabs and 50 requests meet an expiry, twice: one refresh each time, and no failure', async ({
  server,
  oauth,
  tabs,
}) => {
  for (const expiries of [1, 2]) {
    const outcomes = Array.from({ length: 50 }, (_, index) =>
      call(tabs[index % 3], `/api/${index % 10}`, index % 4 ? 'GET' : 'POST'),
    );
    expect(await Promise.all(outcomes)).toEqual(Array(50).fill(ok()));
    expect([server.hits('/token').length, await oauth.isRevoked()]).toEqual([expiries, false]);
    await oauth.expire(await tabs[0].run(() => localStorage.access));
  }
});

test('a worker that is stopped half way causes no second refresh', async ({ server, oauth, tabs }) => {
  oauth.hold = gate();
  void call(tabs[0], '/api/before');
  await arrived(server, '/token');
  await stopWorker(tabs[0]);
  const outcomes = Promise.all(tabs.map((tab) => call(tab, '/api/after')));
  await arrived(server, '/api/after', 3);
  const isAskedAgain = async () => (await navigator.locks.query()).pending.some(({ name }) => name.endsWith('refresh'));
  await expect.poll(() => tabs[0].run(isAskedAgain)).toBe(true);
  oauth.hold.open();
  expect(await outcomes).toEqual([ok(), ok(), ok()]);
  expect([server.hits('/token').length, await oauth.isRevoked()]).toEqual([1, false]);
});

test('a refresh that ends while the worker is stopped is used by the next worker', async ({ server, oauth, tabs }) => {
  oauth.hold = gate();
  const aborted = tabs[0].run(() => {
    window.controller = new AbortController();
    return app.outcome(fetch('/api/before', { signal: window.controller.signal }));
  });
  await arrived(server, '/token');
  await tabs[0].run(() => window.controller.abort());
  await aborted;
  await stopWorker(tabs[0]);
  oauth.hold.open();
  await tabs[0].run(() => navigator.locks.request('steadyfetch1 refresh', () => {}));
  expect(await tabs[1].fetch('/api/after', { headers: { authorization: 'Bearer expired' } })).toEqual(ok());
  expect(server.hits('/token')).toHaveLength(1);
});

test('the refreshing tab closes half way, and another finishes', async ({ server, oauth, tabs }) => {
  server.on('/token', HANG, oauth.exchange);
  const outcomes = tabs.map((tab) => call(tab, '/api/a', 'POST'));
  const closing = Number((await arrived(server, '/token'))[0].query.get('tab'));
  await tabs[closing].close();
  expect(await Promise.all(outcomes.toSpliced(closing, 1))).toEqual([ok(), ok()]);
  expect([server.hits('/token').length, await oauth.isRevoked()]).toEqual([2, false]);
});

test('the network goes during the refresh: it runs again, and the request is renewed', async ({
  server,
  oauth,
  tabs,
}) => {
  server.on('/token', RESET, oauth.exchange);
  expect(await call(tabs[0], '/api/a')).toEqual(ok());
  expect(await call(tabs[1], '/api/a')).toEqual(ok());
  expect([server.hits('/token').length, await oauth.isRevoked()]).toEqual([2, false]);
});
