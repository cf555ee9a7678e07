import { createHash, randomBytes } from 'node:crypto';
import { gunzipSync, gzipSync, inflateSync } from 'node:zlib';
import { arrived, expect, gate, HANG, json, NETWORK_ERROR, ok, script, statsOf, test, write } from '../rig/index.js';

const PADDING = ' '.repeat(4000);
const FILE = randomBytes(6e6);
const sha256 = (bytes) => createHash('sha256').update(bytes).digest('hex');

const download = (tab, url) =>
  tab.run(async (from) => {
    try {
      const digest = await crypto.subtle.digest('SHA-256', await (await fetch(from)).arrayBuffer());
      return Array.from(new Uint8Array(digest), (byte) => byte.toString(16).padStart(2, '0')).join('');
    } catch {
      return 'failed';
    }
  }, url);

/** Serves a file, or the part that `Range` asks for. */
const file = (bytes, headers, more) => (hit) => {
  const start = Number(/\d+/.exec(hit.headers.range ?? '0'));
  const range = start && { 'content-range': `bytes ${start}-${bytes.length - 1}/${bytes.length}` };
  const type = 'application/octet-stream';
  return { status: start ? 206 : 200, type, body: bytes.subarray(start), headers: { ...headers, ...range }, ...more };
};

for (const fault of ['cut', 'silent']) {
  test(`a script, stylesheet or JSON body that is ${fault} halfway is recovered unnoticed`, async ({ server, tab }) => {
    const twice = (path, step) => server.on(path, { ...step, [fault]: true }, step);
    twice('/a.js', script(`${PADDING}export default 'whole'`));
    twice('/a.css', { type: 'text/css', body: `${PADDING}html { order: 7 }` });
    twice('/a.json', json([PADDING]));
    await tab.register({ race: 400 });
    const got = await tab.run(async () => [
      (await import('/a.js')).default,
      await app.element('link', { rel: 'stylesheet', href: '/a.css' }),
      getComputedStyle(document.documentElement).order,
      await (await fetch('/a.json')).json(),
    ]);
    expect(got).toEqual(['whole', 'load', '7', [PADDING]]);
    await expect.poll(() => server.hits(/^\/a\./).filter(({ closed }) => closed)).toHaveLength(3);
  });
}

test('a cut script of 3 MB is recovered too', async ({ server, tab }) => {
  const step = script(`${' '.repeat(3e6)}export default 'whole'`);
  server.on('/a.js', { ...step, cut: true }, step);
  await tab.register();
  expect(await tab.run(async () => (await import('/a.js')).default)).toBe('whole');
});

test('a body that is cut every time is a network error', async ({ server, tab }) => {
  server.on('/a', json([PADDING], { cut: true }));
  await tab.register({ attempts: 2 });
  expect(await tab.fetch('/a')).toEqual(NETWORK_ERROR);
});

test('a large download that is cut fails aloud', async ({ server, tab }) => {
  server.on('/file', file(FILE, { etag: '"1"' }, { cut: true }), file(FILE));
  await tab.register();
  expect(await download(tab, '/file')).toBe('failed');
  expect(server.hits('/file')).toHaveLength(1);
});

test('resume continues a download, byte-exact, through several cuts', async ({ server, tab }) => {
  const cut = file(FILE, { etag: '"1"' }, { cut: true });
  server.on('/file', cut, cut, file(FILE, { etag: '"1"' }));
  await tab.register({ resume: true });
  expect(await download(tab, '/file')).toBe(sha256(FILE));
  expect(server.hits('/file').map(({ headers }) => !!headers.range)).toEqual([false, true, true]);
});

test('resume works across origins with no preflight', async ({ other, tab }) => {
  const headers = { 'last-modified': 'Mon, 01 Jan 2024 00:00:00 GMT' };
  other.on('/file', file(FILE, headers, { cut: true }), file(FILE, headers));
  await tab.register({ resume: true });
  expect(await download(tab, `${other.origin}/file`)).toBe(sha256(FILE));
  expect(other.hits('/file').map(({ method }) => method)).toEqual(['GET', 'GET']);
});

test('resume never splices two versions', async ({ server, tab }) => {
  const changed = randomBytes(FILE.length);
  const cases = {
    '/changed': [{ etag: '"1"' }, file(changed, { etag: '"2"' })],
    '/weak': [{ etag: 'W/"1"' }, file(changed, { etag: 'W/"1"' })],
    '/unnamed': [{}, file(changed)],
    '/no-ranges': [{ etag: '"1"' }, { body: FILE, headers: { etag: '"1"' } }],
  };
  await tab.register({ resume: true });
  for (const [path, [headers, rest]] of Object.entries(cases)) {
    server.on(path, file(FILE, headers, { cut: true }), rest);
    expect(await download(tab, path), path).toBe('failed');
  }
});

test.for(['text/plain', 'application/x-ndjson', 'application/stream+json', 'text/event-stream'])(
  'the first chunk of %s is not held back',
  async (type, { server, tab }) => {
    const rest = gate();
    server.on('/stream', {
      async raw(response) {
        response.writeHead(200, { 'content-type': type, 'x-content-type-options': 'nosniff' }).write('first\n');
        await rest;
        response.end('rest\n');
      },
    });
    await tab.register({ race: 100 });
    const next = () => tab.run(async () => new TextDecoder().decode((await window.reader.read()).value));
    await tab.run(async () => void (window.reader = (await fetch('/stream', { method: 'POST' })).body.getReader()));
    expect(await next()).toBe('first\n');
    await tab.run(async () => void (window.reader = (await fetch('/stream')).body.getReader()));
    expect(await next()).toBe('first\n');
    rest.open();
    expect(await next()).toBe('rest\n');
  },
);

test.for([
  ['JSON whose first line is whole', { 'content-type': 'application/json' }],
  ['JSON declared over 1 MB', { 'content-type': 'application/json', 'content-length': 2e6 }],
  ['a small PDF', { 'content-type': 'application/pdf', 'content-length': 50_000 }],
])('%s reaches the page while the rest is silent, and is not raced', async ([, headers], { server, tab }) => {
  const first = `["${PADDING}"]\n`;
  const rest = gate();
  const body = first.padEnd(headers['content-length'] ?? 5000);
  server.on('/a', {
    async raw(response) {
      response.writeHead(200, { ...headers, 'x-content-type-options': 'nosniff' }).write(first);
      await rest;
      response.end(body.slice(first.length));
    },
  });
  await tab.register({ race: 1000 });
  await tab.run(async () => {
    window.response = await fetch('/a');
    await app.sleep(1100);
  });
  rest.open();
  expect(await tab.run(async () => (await window.response.text()).length)).toBe(body.length);
  expect(server.hits('/a')).toHaveLength(1);
});

test('a GraphQL query and a QUERY survive a 503, and a mutation is sent once', async ({ server, tab }) => {
  await tab.register();
  const statuses = [];
  for (const [method, query] of [
    ['POST', '{ a }'],
    ['QUERY', '{ a }'],
    ['POST', 'mutation { a }'],
  ]) {
    server.on('/graphql', 503, 200);
    statuses.push((await tab.fetch('/graphql', write(method, JSON.stringify({ query })))).status);
  }
  expect(statuses).toEqual([200, 200, 503]);
});

test('under dedupe, workers that start together each see their own fragment', async ({ server, tab }) => {
  server.on('/w.js', script('postMessage(location.hash)', { delay: 200, headers: { 'cache-control': 'no-store' } }));
  await tab.register({ dedupe: true });
  const hashes = await tab.run(() =>
    Promise.all(
      ['#a', '#b', ''].map(
        (hash) => new Promise((done) => (new Worker(`/w.js${hash}`).onmessage = ({ data }) => done(data))),
      ),
    ),
  );
  expect(hashes).toEqual(['#a', '#b', '']);
});

test('JSON that keeps trickling is handed over while it does', async ({ server, tab }) => {
  server.on('/a', { type: 'application/json', chunks: Array(200).fill(' '), every: 100 });
  await tab.register();
  await tab.run(async () => (await fetch('/a')).body.cancel());
  await expect.poll(() => server.hits('/a').map(({ closed }) => closed)).toEqual([true]);
});

test('maxResponseSize counts decoded bytes, and closes the connection', async ({ server, tab }) => {
  server.on('/fits', 'x'.repeat(10_000));
  server.on('/declared', { body: FILE, silent: true });
  server.on('/inflates', { body: gzipSync(Buffer.alloc(5e6)), headers: { 'content-encoding': 'gzip' } });
  server.on('/endless', { chunks: Array(1000).fill(PADDING), every: 20 });
  await tab.register({ maxResponseSize: 10_000 });
  expect((await tab.fetch('/fits')).body).toHaveLength(10_000);
  for (const path of ['/declared', '/inflates'])
    expect(await tab.steadyFetch(path), path).toMatchObject({ code: 'too-large' });
  expect(await tab.fetch('/endless')).toHaveProperty('error');
  await expect.poll(() => server.hits(/declared|endless/).map(({ closed }) => closed)).toEqual([true, true]);
  expect(server.hits('/inflates')).toHaveLength(1);
});

test('compress sends the same compressed bytes on each attempt', async ({ server, tab }) => {
  const body = JSON.stringify([PADDING]);
  server.on('/a', 503, 'ok');
  await tab.register({ compress: 'gzip' });
  expect(await tab.fetch('/a', write('PUT', body))).toEqual(ok());
  await tab.steadyFetch('/a', write('POST', body), { compress: 'deflate' });
  const [first, second, third] = server.hits('/a');
  expect(server.hits('/a').map(({ headers }) => headers['content-encoding'])).toEqual(['gzip', 'gzip', 'deflate']);
  expect(second.bytes).toEqual(first.bytes);
  expect([`${gunzipSync(first.bytes)}`, `${inflateSync(third.bytes)}`]).toEqual([body, body]);
});

test('dedupe shares one answer among identical GETs, also when the first caller aborts', async ({ server, tab }) => {
  const answer = gate();
  server.on('/a', ({ headers }) => ({ body: headers['x-tenant'] ?? 'none', until: answer }));
  await tab.register({ dedupe: true, race: false });
  const all = tab.run(() => {
    window.controller = new AbortController();
    const inits = [{ signal: window.controller.signal }, {}, {}, { headers: { 'x-tenant': 'b' } }];
    return Promise.all(inits.map((init) => app.outcome(fetch('/a', { cache: 'no-store', ...init }))));
  });
  await arrived(server, '/a', 2);
  await expect.poll(() => statsOf(tab)).toMatchObject({ requests: 4 });
  await tab.run(() => (window.controller.abort(), steady.stats()));
  answer.open();
  expect(await all).toEqual([expect.objectContaining({ error: 'AbortError' }), ok('none'), ok('none'), ok('b')]);
  expect(server.hits('/a')).toHaveLength(2);
});

test('dedupe gives a read after a write its own answer, and the last abort closes the connection', async ({
  server,
  tab,
}) => {
  server.on('/a', HANG, 'written', 'new');
  await tab.register({ dedupe: true, race: false });
  await tab.run(
    () =>
      void fetch('/a', { cache: 'no-store', signal: (window.controller = new AbortController()).signal }).catch(
        () => {},
      ),
  );
  const [shared] = await arrived(server, '/a');
  await tab.fetch('/a', write('PUT'));
  expect(await tab.fetch('/a', { cache: 'no-store' })).toEqual(ok('new'));
  await tab.run(() => window.controller.abort());
  await expect.poll(() => shared.closed).toBe(true);
});
