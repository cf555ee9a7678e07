// Where an app's own plugins meet a sign-in, and the manual's DPoP recipe against a real OAuth server.
import { generateKeyPairSync, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import Provider from 'oidc-provider';
import { expect, ok, script, test as base } from '../../rig/index.js';
import { coreWorker, recipeWorker, replaceWorker } from '../../rig/own-worker.js';
import { bearerSite, bearing, refreshesAt, withBearer } from './rig.js';

const RECIPE = 'Sign each send with DPoP';
const ADA = ok('{"sub":"ada"}');

const test = base.extend({
  /** It wants a nonce in every proof, and takes each proof once. Its `/me` is the API. */
  oauth: async ({ server }, use) => {
    const provider = new Provider(server.origin, {
      clients: [
        {
          client_id: 'app',
          token_endpoint_auth_method: 'none',
          grant_types: ['authorization_code', 'refresh_token'],
          redirect_uris: [`${server.origin}/`],
          id_token_signed_response_alg: 'ES256',
          dpop_bound_access_tokens: true,
        },
      ],
      jwks: { keys: [generateKeyPairSync('ec', { namedCurve: 'P-256' }).privateKey.export({ format: 'jwk' })] },
      cookies: { keys: ['for this test'] },
      routes: { token: '/oauth/token', userinfo: '/me' },
      features: {
        devInteractions: { enabled: false },
        dPoP: { enabled: true, nonceSecret: randomBytes(32), requireNonce: () => true },
      },
      clientBasedCORS: () => true,
      findAccount: (_, accountId) => ({ accountId, claims: () => ({ sub: accountId }) }),
      rotateRefreshToken: false,
      ttl: { AccessToken: 600, Grant: 600, IdToken: 600, RefreshToken: 600 },
    });
    provider.proxy = true;
    const http = provider.listen(0, '127.0.0.1');
    await once(http, 'listening');

    const scope = 'openid offline_access';
    const grant = new provider.Grant({ accountId: 'ada', clientId: 'app' });
    grant.addOIDCScope(scope);
    const owner = { accountId: 'ada', client: await provider.Client.find('app'), grantId: await grant.save() };
    const oauth = {
      refreshToken: await new provider.RefreshToken({ ...owner, scope }).save(),
      expire: async (token) => (await provider.AccessToken.find(token)).destroy(),
      /** What the provider said to each request. */
      verdicts: [],
      /** The provider, as a step of the site's server. */
      async forward({ method, url, headers, body }) {
        const passed = Object.entries(headers).filter(([name]) => /^(authorization|dpop|content-type)$/.test(name));
        const response = await fetch(`http://127.0.0.1:${http.address().port}${url}`, {
          method,
          headers: [...passed, ['x-forwarded-host', headers.host], ['accept', 'application/json']],
          body: body || undefined,
        });
        const result = await response.json();
        oauth.verdicts.push(`${method} ${url}: ${result.error ?? 'ok'}`);
        const shown = [...response.headers].filter(([name]) => /^(dpop-nonce|www-authenticate)$/.test(name));
        return {
          status: response.status,
          type: 'application/json',
          headers: Object.fromEntries(shown),
          body: JSON.stringify(result),
        };
      },
    };
    server.on('*', oauth.forward);
    await use(oauth);
    http.close().closeAllConnections();
  },
});

async function signIn(refreshToken) {
  async function refresh() {
    const body = new URLSearchParams({ grant_type: 'refresh_token', client_id: 'app', refresh_token: refreshToken });
    const response = await fetch('/oauth/token', { method: 'POST', body });
    if (!response.ok) return false;
    window.token = (await response.json()).access_token;
    return { authorization: `DPoP ${window.token}` };
  }
  await app.register({ user: 'ada', auth: { match: '/me', refresh } });
  return !!(await refresh());
}

const callApi = (tab, method = 'GET') =>
  tab.run(
    (verb) => app.outcome(fetch('/me', { method: verb, headers: { authorization: `DPoP ${window.token}` } })),
    method,
  );

test("the manual's DPoP proofs pass a nonce challenge, a retry, a renewal and a new worker", async ({
  oauth,
  server,
  tab,
}) => {
  const verdicts = () => oauth.verdicts.splice(0);
  server.on('/steadyfetch-sw.js', script(await recipeWorker(RECIPE)));
  expect(await tab.run(signIn, oauth.refreshToken)).toBe(true);
  expect(verdicts()).toEqual(['POST /oauth/token: use_dpop_nonce', 'POST /oauth/token: ok']);

  // The provider takes the proof, and a gateway loses its answer.
  server.on('/me', async (hit) => (await oauth.forward(hit), 502), oauth.forward);
  expect(await callApi(tab)).toEqual(ADA);
  expect(verdicts()).toEqual(['GET /me: ok', 'GET /me: ok']);
  await oauth.forward(server.hits('/me')[0]);
  expect(verdicts(), 'the same proof again').toEqual(['GET /me: invalid_token']);

  await oauth.expire(await tab.run(() => window.token));
  expect(await callApi(tab)).toEqual(ADA);
  expect(verdicts()).toEqual(['GET /me: invalid_token', 'POST /oauth/token: ok', 'GET /me: ok']);

  // The next worker has the key, but not the nonce.
  await replaceWorker(server, tab, `${await recipeWorker(RECIPE)}\n// The next version.`);
  expect(await callApi(tab, 'POST')).toEqual(ADA);
  expect(verdicts()).toEqual(['POST /me: use_dpop_nonce', 'POST /me: ok']);
});

test('request sees only the answer after a renewal, and attempt sees each token', async ({ server, tab }) => {
  const plugins = ({ signIn }) => [
    signIn(),
    {
      name: 'watching',
      async request(request, next) {
        const response = await next(request);
        return request.url.endsWith('/api/me') ? new Response(`saw ${response.status}`) : response;
      },
      attempt(request, next) {
        request.headers.set('x-saw', request.headers.get('authorization'));
        return next(request);
      },
    },
  ];
  bearerSite(server);
  server.on('/steadyfetch-sw.js', script(await coreWorker(plugins)));
  await withBearer(tab);
  expect(await tab.fetch('/api/me', bearing('t0'))).toEqual(ok('saw 200'));
  expect(server.hits('/api/me').map(({ headers }) => headers['x-saw'])).toEqual(['Bearer t0', 'Bearer t1']);
  expect(refreshesAt(server)).toBe(1);
});
