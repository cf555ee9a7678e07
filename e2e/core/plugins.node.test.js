// An app's own plugins in createFetch.
import { createFetch, SteadyError } from 'steadyfetch/fetch';
import * as features from 'steadyfetch/plugins';
import * as whole from 'steadyfetch/sw';
import * as core from 'steadyfetch/sw/core';
import { Agent } from 'undici';
import { onTestFinished } from 'vitest';
import { expect, failure, gate, redirect, runAlone, test, text } from '../rig/node.js';

const headerAt = (server, path, name) => server.hits(path).map(({ headers }) => headers[name]);

function marking(name) {
  const hook = (kind) => (request, next) => {
    request.headers.append('x-way', `${name}.${kind}`);
    return next(request);
  };
  return { name, request: hook('request'), attempt: hook('attempt') };
}
const pass = (request, next) => next(new Request(request));
const copying = { name: 'copying', request: pass, attempt: pass };

test("hooks see the whole URL, the client's headers and their context", async ({ server }) => {
  const seen = [];
  const watch = (request, next, { id, user, destination, attempt }) => {
    seen.push({ url: request.url, client: request.headers.get('x-client'), id, user, destination, attempt });
    return next(request);
  };
  const plugins = [{ name: 'watching', request: watch, attempt: watch }];
  const api = createFetch({ baseUrl: server.origin, headers: { 'x-client': 'shop' }, plugins });
  const ids = [];
  api.on('done', ({ id }) => ids.push(id));
  server.on('/item', 503, 'ok');
  expect(await text(api('/item'))).toBe('ok');
  const same = { url: `${server.origin}/item`, client: 'shop', id: ids[0], user: null, destination: '' };
  expect(seen).toEqual([undefined, 1, 2].map((attempt) => ({ ...same, attempt })));
});

test('the server sees the same request through hooks that copy it or add a header', async ({ server }) => {
  const form = new FormData();
  form.set('file', new Blob(['ü']), 'a.txt');
  const inits = [
    {},
    { method: 'HEAD', cache: 'no-store' },
    { method: 'POST' },
    { method: 'POST', body: '' },
    { method: 'PUT', body: new Uint8Array([0, 255]), headers: { cookie: 'a=1', 'user-agent': 'shop' } },
    { method: 'POST', body: new URLSearchParams('a=ü') },
    { method: 'POST', body: form },
    { referrer: `${server.origin}/from`, referrerPolicy: 'unsafe-url' },
    { redirect: 'manual' },
  ];
  server.on('/old', redirect(307, '/new'));
  server.on('/new', 'ok');
  async function observe(plugins) {
    const api = createFetch({ baseUrl: server.origin, plugins });
    const before = server.hits(/./).length;
    const got = [];
    for (const init of inits) {
      const response = await api('/old', init);
      got.push([response.status, response.url, response.redirected, await response.text()]);
    }
    const sent = server
      .hits(/./)
      .slice(before)
      .map(({ method, url, headers, bytes }) => [method, url, { ...headers, 'x-way': 0 }, bytes.toString('latin1')]);
    return JSON.parse(JSON.stringify({ got, sent }).replace(/formdata-undici-\d+/g, 'boundary'));
  }
  const plain = await observe([]);
  expect(await observe([copying])).toEqual(plain);
  expect(await observe([marking('a')])).toEqual(plain);
});

test('a stream goes through the hooks as it comes, and is sent once', async ({ server }) => {
  const rest = gate();
  async function* parts() {
    yield Buffer.from('first ');
    await rest;
    yield Buffer.from('second');
  }
  server.on('/upload', 503, 'ok');
  const api = createFetch({ baseUrl: server.origin, plugins: [marking('a'), copying] });
  const response = api('/upload', { method: 'PUT', body: ReadableStream.from(parts()), duplex: 'half' });
  await expect.poll(() => headerAt(server, '/upload', 'x-way')).toEqual(['a.request, a.attempt']);
  rest.open();
  expect((await response).status).toBe(503);
  expect(server.hits('/upload').map(({ body }) => body)).toEqual(['first second']);
});

test("a request's dispatcher carries each attempt that a hook has changed", async ({ server }) => {
  const carried = [];
  const agent = new Agent();
  onTestFinished(() => agent.destroy());
  const dispatcher = agent.compose((dispatch) => (options, handler) => {
    carried.push(options.path);
    return dispatch(options, handler);
  });
  const api = createFetch({ plugins: [marking('a'), copying] });
  server.on('/init', 503, 'ok');
  server.on('/request', 503, 'ok');
  expect(await text(api(`${server.origin}/init`, { dispatcher }))).toBe('ok');
  expect(await text(api(new Request(`${server.origin}/request`, { dispatcher })))).toBe('ok');
  expect(carried).toEqual(['/init', '/init', '/request', '/request']);
  expect(headerAt(server, /./, 'x-way')).toEqual(Array(4).fill('a.request, a.attempt'));
});

test('a credential that a hook sets does not follow a redirect to another origin', async ({ other, server }) => {
  const sign = (name) => (request, next) => (request.headers.set(name, 'secret'), next(request));
  const api = createFetch({ plugins: [{ name: 'keys', request: sign('x-api-key'), attempt: sign('x-token') }] });
  server.on('/old', redirect(302, `${other.origin}/new`));
  other.on('/new', 'ok');
  expect(await text(api(`${server.origin}/old`))).toBe('ok');
  const secretsAt = (site) => site.hits(/./).map(({ headers }) => [headers['x-api-key'], headers['x-token']]);
  expect([secretsAt(server), secretsAt(other)]).toEqual([[['secret', 'secret']], [[undefined, undefined]]]);
});

test('an extension keeps the plugins, or replaces them with its own', async ({ server }) => {
  server.on('/way', ({ headers }) => headers['x-way'] ?? 'none');
  const api = createFetch({ baseUrl: server.origin, plugins: [marking('a')] });
  const clients = [
    api.extend({ attempts: 2 }),
    api.extend({ plugins: [marking('b')] }),
    api.extend({ plugins: [] }),
    api,
  ];
  expect(await Promise.all(clients.map((client) => text(client('/way'))))).toEqual([
    'a.request, a.attempt',
    'b.request, b.attempt',
    'none',
    'a.request, a.attempt',
  ]);
});

test('a hook that throws gives a SteadyError with its cause', async ({ server }) => {
  const cause = new Error('no key');
  const api = createFetch({ plugins: [{ name: 'signing', attempt: () => Promise.reject(cause) }] });
  const error = await failure(api(`${server.origin}/item`));
  expect(error).toBeInstanceOf(SteadyError);
  expect(error).toMatchObject({ code: 'plugin', message: expect.stringContaining('signing'), cause });
  expect(server.hits('/item')).toEqual([]);
});

test.for([
  ['no list', marking('a')],
  ['null', [null]],
  ['no name', [{ request: pass }]],
  ['a hook that is no function', [{ name: 'a', attempt: true }]],
  ['a misspelt hook', [{ name: 'a', atempt: pass }]],
])('a bad plugin is refused at once: %s', ([, plugins]) => {
  expect(() => createFetch({ plugins })).toThrow(expect.objectContaining({ code: 'invalid-option' }));
});

test('the entries share one SteadyError', () => {
  expect(whole.SteadyError).toBe(SteadyError);
  expect(core.SteadyError).toBe(SteadyError);
  expect(() => core.install({ cache: true })).toThrow(SteadyError);
  expect(() => features.cache({ maxAge: 1 })).toThrow(SteadyError);
});

test('a feature that needs a worker is refused', () => {
  for (const feature of [features.outbox, features.offline])
    expect(() => createFetch({ plugins: [feature()] })).toThrow(expect.objectContaining({ code: 'invalid-option' }));
});

test('hooks that drop answers leave nothing that keeps a process running', async ({ server }) => {
  server.on('/item', 'ok');
  const printed = await runAlone(`
    const hook = async (request, next) => (await next(request.clone()), next(new Request(request)));
    const api = createFetch({ plugins: [{ name: 'twice', request: hook, attempt: hook }] });
    for (let count = 0; count < 20; count++) await (await api('${server.origin}/item')).text();`);
  expect([printed, server.hits('/item').length]).toEqual(['', 80]);
});
