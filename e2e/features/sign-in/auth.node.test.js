import { createHash } from 'node:crypto';
import { Readable } from 'node:stream';
import { createFetch } from 'steadyfetch/fetch';
import { expect, redirect, runAlone, test, text } from '../../rig/node.js';
import { bearerSite, bearing, refreshesAt, tokensAt } from './rig.js';

const auth = {
  async refresh({ fetch }) {
    const response = await fetch('/auth/refresh', { method: 'POST' });
    return response.ok && new Headers({ authorization: `Bearer ${(await response.json()).token}` });
  },
};
const at = (server, config) => createFetch({ baseUrl: server.origin, auth, ...bearing('t0'), ...config });

test('a client and its extensions share one refresh, which needs no slot and has none of their headers', async ({
  server,
}) => {
  bearerSite(server);
  const client = at(server, { concurrency: 1 });
  const extension = client.extend({ attempts: 1 });
  const calls = [client('/a'), extension('/b', { method: 'POST', body: 'x' }), extension('/c')];
  expect(await Promise.all(calls.map(text))).toEqual(['ok', 'ok', 'ok']);
  expect(server.hits('/b').map(({ body }) => body)).toEqual(['x', 'x']);
  expect(await text(client('/later'))).toBe('ok');
  expect([tokensAt(server, '/later'), tokensAt(server, '/auth/refresh')]).toEqual([['t1'], [undefined]]);
});

test("an extension with another's credential, or another origin, is not renewed", async ({ server, other }) => {
  bearerSite(server);
  other.on('*', 401);
  const client = at(server);
  await client('/a');
  expect((await client.extend(bearing('bob'))('/b')).status).toBe(401);
  expect((await client.extend({ baseUrl: other.origin })('/c')).status).toBe(401);
  expect([tokensAt(server, '/b'), tokensAt(other, '/c'), refreshesAt(server)]).toEqual([['bob'], ['t0'], 1]);
});

test('two sign-ins that share a cache share no answer', async ({ server }) => {
  server.on('/me', ({ headers }) => headers['x-proof'] ?? 401);
  const shared = createFetch({ baseUrl: server.origin, cache: 'cache-first', dedupe: true });
  const [ada, bob] = ['ada', 'bob'].map((name) => shared.extend({ auth: { refresh: () => ({ 'x-proof': name }) } }));
  expect([await text(ada('/me')), await text(bob('/me')), (await shared('/me')).status]).toEqual(['ada', 'bob', 401]);
});

test('a stream gets its refusal, and the next request is renewed', async ({ server }) => {
  bearerSite(server);
  const client = at(server);
  const upload = () => client('/a', { method: 'POST', body: Readable.from([Buffer.from('x')]) });
  expect([(await upload()).status, (await upload()).status]).toEqual([401, 200]);
  expect(tokensAt(server, '/a')).toEqual(['t0', 't1']);
});

test('a redirect keeps a renewed header only within match', async ({ server, other }) => {
  server.on('/api/a', ({ headers, query }) => (headers['x-proof'] ? redirect(307, query.get('to')) : 401));
  for (const site of [server, other]) site.on('*', ({ headers }) => headers['x-proof'] ?? 'none');
  const client = at(server, { auth: { match: '/api/**', refresh: () => ({ 'x-proof': 'secret' }) } });
  const targets = ['/api/b', '/public', `${other.origin}/api/b`];
  expect(await Promise.all(targets.map((to) => text(client(`/api/a?to=${to}`))))).toEqual(['secret', 'none', 'none']);
});

test('a refusal from where a redirect led, outside match, starts no refresh', async ({ server, other }) => {
  server.on('/a', redirect(302, `${other.origin}/b`));
  other.on('/b', 401);
  expect([(await at(server)('/a')).status, refreshesAt(server)]).toEqual([401, 0]);
});

test.for([
  [true, /auth must be an object; got true/],
  [{}, /auth\.refresh must be a function/],
  [{ ...auth, status: [401] }, /Unknown option "auth\.status".*"statuses"/s],
  [{ ...auth, statuses: [500] }, /auth\.statuses\[0] must be a status from 400 to 499; got 500/],
  [auth, /auth\.match must be a full URL.*baseUrl/],
  [{ ...auth, match: '/api/**' }, /auth\.match must be a full URL/],
])('auth: %j is refused', ([given, message]) => {
  expect(() => createFetch({ auth: given })).toThrow(message);
});

test('a wrong result is an error without its value, and leaves the real refusal', async ({ server }) => {
  bearerSite(server);
  const printed = await runAlone(`
    for (const result of [undefined, 'a-secret', new Response(), { authorization: undefined }]) {
      const client = createFetch({ baseUrl: '${server.origin}', auth: { refresh: () => result } });
      console.log(await (await client('/a')).text());
    }`);
  expect(printed.match(/^status 401$/gm)).toHaveLength(4);
  expect(printed.match(/(?<=or false; got )\w+/g)).toEqual(['Undefined', 'String', 'Response', 'Object']);
  expect(printed).not.toContain('a-secret');
});

const integrityOf = (body) => `sha256-${createHash('sha256').update(body).digest('base64')}`;
const integrity = integrityOf('the file');

test('an expired sign-in is renewed for a request with integrity', async ({ server }) => {
  server.on('/a', ({ headers }) => (headers.authorization === 'Bearer new' ? 'the file' : 401));
  const auth = { match: '/a', refresh: () => ({ authorization: 'Bearer new' }) };
  expect(
    await text(createFetch({ baseUrl: server.origin, retry: { maxBackoff: 10 }, auth })('/a', { integrity })),
  ).toBe('the file');
});
