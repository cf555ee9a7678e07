import { Readable } from 'node:stream';
import { createFetch, SteadyError } from 'steadyfetch/fetch';
import { describe } from 'vitest';
import { expect, failure, gate, json, redirect, runAlone, test, text } from '../rig/node.js';
import { echo } from './rig/create-fetch.js';

const at = (server, config) => createFetch({ baseUrl: server.origin, ...config });

describe('the policies', () => {
  test('a GET survives a reset, a 503 and a cut body', async ({ server }) => {
    server.on('/a', { reset: true }, 503, json({ n: 1 }, { cut: true }), json({ n: 2 }));
    const fetch = at(server, { retry: { maxBackoff: 50 } });
    const response = await fetch('/a');
    expect([response.url, response.redirected, await response.json()]).toEqual([`${server.origin}/a`, false, { n: 2 }]);
    expect(await fetch.stats()).toMatchObject({ requests: 1, attempts: 4, retries: 3, recovered: 1, inFlight: 0 });
  });

  test('on a healthy network the server sees what a native fetch sends', async ({ server }) => {
    server.on('/a', 'ok');
    const inits = [
      undefined,
      { method: 'POST' },
      { method: 'POST', body: 'é' },
      { method: 'PUT', body: new URLSearchParams({ a: '1' }), headers: [['x-a', 'b']] },
      { method: 'DELETE', body: new Uint8Array([0, 255]), cache: 'no-store', referrer: 'http://localhost/from' },
    ];
    const url = `${server.origin}/a?q=1#part`;
    // Node 24 sends no referrer for a Request, so each form of call is compared with the same form.
    const calls = inits.flatMap((init) => [(send) => send(url, init), (send) => send(new Request(url, init))]);
    for (const call of calls) {
      await text(call(fetch));
      await text(call(createFetch()));
      const [native, ours] = server
        .hits('/a')
        .slice(-2)
        .map(({ method, url, headers, bytes }) => ({ method, url, headers, bytes }));
      expect(ours).toEqual(native);
    }
  });

  test('a hung GET is won by its copy, and the loser is closed', async ({ server }) => {
    server.on('/a', { hang: true }, 'copy');
    expect(await text(at(server, { race: 200 })('/a'))).toBe('copy');
    await expect.poll(() => server.hits('/a')[0].closed, { timeout: 10_000 }).toBe(true);
  });

  test('concurrency holds across extensions, and a full queue refuses', async ({ server }) => {
    const answer = gate();
    server.on('/a', { until: answer });
    const fetch = at(server, { concurrency: 2, maxQueue: 4, race: false });
    const pending = [1, 2, 3, 4, 5, 6].map((n) => text(fetch.extend({ headers: { n } })('/a')));
    expect((await failure(fetch('/a'))).code).toBe('queue-full');
    expect(await fetch.stats()).toMatchObject({ inFlight: 2, queued: 4 });
    answer.open();
    await Promise.all(pending);
    expect(server.hits('/a').filter(({ alongside }) => alongside > 1)).toEqual([]);
  });

  test('a plain POST is sent once; a keyed form is repeated byte for byte', async ({ server }) => {
    server.on('/a', 503, 503, 'ok');
    const body = new FormData();
    body.set('file', new Blob([new Uint8Array([0, 1, 255])]), 'a.bin');
    expect((await at(server)('/a', { method: 'POST', body })).status).toBe(503);
    expect(await text(at(server)('/a', { method: 'POST', body }, { idempotencyKey: true }))).toBe('ok');
    const [, first, second] = server.hits('/a');
    expect(first.headers['idempotency-key']).toBeTruthy();
    expect([second.headers, second.bytes]).toEqual([first.headers, first.bytes]);
  });

  test('timeout retries, and deadline also covers a streamed body', async ({ server }) => {
    server.on('/a', { hang: true });
    const error = await failure(at(server, { timeout: 100, attempts: 2 })('/a'));
    expect([error instanceof SteadyError, error.code]).toEqual([true, 'timeout']);
    server.on('/b', { raw: (response) => response.write('start') });
    const response = await at(server, { deadline: 1500 })('/b');
    expect((await failure(response.text())).code).toBe('deadline');
  });

  test('maxResponseSize stops a declared and an endless body', async ({ server }) => {
    const fetch = at(server, { maxResponseSize: 10 });
    server.on('/a', 'x'.repeat(11));
    expect((await failure(fetch('/a'))).code).toBe('too-large');
    server.on('/b', { chunks: Array(5000).fill('12345'), every: 10 });
    expect((await failure(text(fetch('/b')))).code).toBe('too-large');
    await expect.poll(() => server.hits('/b')[0].closed, { timeout: 10_000 }).toBe(true);
  });

  test('an abort rejects with its reason and closes the connection', async ({ server }) => {
    const controller = new AbortController();
    server.on('/a', () => (controller.abort('enough'), { hang: true }));
    expect(await failure(at(server)('/a', { signal: controller.signal }))).toBe('enough');
    await expect.poll(() => server.hits('/a').map(({ closed }) => closed), { timeout: 10_000 }).toEqual([true]);
  });

  test('bypass sends once and counts nothing; other schemes pass through', async ({ server }) => {
    server.on('/live/a', 503, 200);
    const fetch = at(server, { headers: { 'x-a': '1' }, routes: [{ match: '/live/**', bypass: true }] });
    expect((await fetch('/live/a')).status).toBe(503);
    expect(server.hits('/live/a')[0].headers['x-a']).toBe('1');
    expect(await text(fetch('data:,hello'))).toBe('hello');
    expect((await fetch.stats()).requests).toBe(0);
  });

  test('it can stand in for the global fetch', async ({ server }) => {
    server.on('/a', 503, 'ok');
    const source = `globalThis.fetch = createFetch(); console.log(await (await fetch('${server.origin}/a')).text());`;
    expect(await runAlone(source)).toBe('ok');
  });
});

describe('a stream body', () => {
  const streams = {
    web: (url) => [url, { method: 'PUT', body: new Blob(['data']).stream() }],
    node: (url) => [url, { method: 'PUT', body: Readable.from([Buffer.from('data')]) }],
    'in a Request': (url) => [new Request(url, { method: 'PUT', body: new Blob(['data']).stream(), duplex: 'half' })],
  };
  for (const [kind, argsFor] of Object.entries(streams)) {
    test(`${kind}: is sent once, even if declared repeatable`, async ({ server }) => {
      server.on('/a', 503, 200);
      const response = await createFetch({ idempotent: true, race: 0 })(...argsFor(`${server.origin}/a`));
      expect(response.status).toBe(503);
      expect(server.hits('/a').map(({ body, headers }) => [body, headers['transfer-encoding']])).toEqual([
        ['data', 'chunked'],
      ]);
    });
  }

  test('does not follow a 307 with an empty body', async ({ server }) => {
    server.on('/a', redirect(307, '/b'));
    expect((await failure(createFetch()(...streams.web(`${server.origin}/a`)))).message).toMatch(/stream/);
    expect(server.hits('/b')).toEqual([]);
  });
});

describe('redirects', () => {
  test('are followed up to maxRedirects, and one more is not retried', async ({ server }) => {
    server.on('/1', redirect(302, '2'));
    server.on('/2', redirect(308, '/3#part'));
    server.on('/3', 'there');
    const response = await at(server, { maxRedirects: 2 })('/1');
    expect([response.url, response.redirected, response.clone().redirected]).toEqual([
      `${server.origin}/3`,
      true,
      true,
    ]);
    expect((await failure(at(server).extend({ maxRedirects: 1 })('/1'))).code).toBe('too-many-redirects');
    expect([1, 2, 3].map((n) => server.hits(`/${n}`).length)).toEqual([2, 2, 1]);
  });

  test('keep credentials within an origin and drop them for good outside it', async ({ server, other }) => {
    server.on('/1', redirect(302, '/2'));
    server.on('/2', redirect(302, `${other.origin}/3`));
    other.on('/3', redirect(302, `${server.origin}/4`));
    const headers = { authorization: 'a', cookie: 'c=1', 'proxy-authorization': 'p', 'x-api-key': 'k', 'x-trace': 't' };
    await at(server)('/1', { headers });
    const seen = ([hit]) => Object.keys(headers).filter((name) => name in hit.headers);
    expect(seen(server.hits('/2'))).toEqual(Object.keys(headers));
    expect([seen(other.hits('/3')), seen(server.hits('/4'))]).toEqual([['x-trace'], ['x-trace']]);
  });

  test("leave the client's own headers on its own origin, whatever their names", async ({ server, other }) => {
    server.on('/1', redirect(307, '/2'));
    server.on('/2', redirect(307, `${other.origin}/3`));
    const impersonal = { accept: 'text/csv', 'content-type': 'text/csv', 'user-agent': 'shop' };
    const client = at(server, { headers: { 'X-Api-Key': 'k', ...impersonal } }).extend({ headers: { 'X-Shop': 's' } });
    await client('/1', { method: 'PUT', body: 'a,b' });
    expect(server.hits('/2')[0].headers).toMatchObject({ 'x-api-key': 'k', 'x-shop': 's' });
    const [{ headers }] = other.hits('/3');
    expect(headers).toMatchObject(impersonal);
    expect(Object.keys(headers).filter((name) => name.startsWith('x-'))).toEqual([]);
  });

  test('change method, body and URL as a native fetch does', async ({ server }) => {
    server.on('*', ({ method, url, body, headers }) => JSON.stringify([method, url, body, headers['content-type']]));
    for (const status of [300, 301, 302, 303, 307, 308]) {
      server.on('/from', redirect(status, Buffer.from('/café?é').toString('latin1')));
      for (const method of ['POST', 'PUT']) {
        const args = [`${server.origin}/from`, { method, body: 'data' }];
        expect(await text(createFetch()(...args))).toBe(await text(fetch(...args)));
      }
    }
  });

  test('obey redirect: manual and error', async ({ server }) => {
    server.on('/a', redirect(302, '/b'));
    expect((await at(server)('/a', { redirect: 'manual' })).status).toBe(302);
    expect((await failure(at(server)('/a', { redirect: 'error' }))).code).toBe('network');
    expect([server.hits('/a').length, server.hits('/b').length]).toEqual([2, 0]);
  });
});

describe('errors', () => {
  test('a refused connection is retried, and keeps its cause', async ({ server }) => {
    await server.down();
    const fetch = at(server, { attempts: 2, waitForNetwork: false });
    const error = await failure(fetch('/a'));
    expect(error).toBeInstanceOf(TypeError);
    expect([error.code, error.cause.code, (await fetch.stats()).attempts]).toEqual(['network', 'ECONNREFUSED', 2]);
  });

  test('what cannot heal is tried once at most', async ({ server }) => {
    server.on('/data', redirect(302, 'data:,text'));
    server.on('/broken', redirect(302, 'http://['));
    const cases = [
      [['/data'], 'network', 1],
      [['/broken'], 'network', 1],
      [[server.origin.replace('http', 'https')], 'network', 1],
      [['/a', { headers: { expect: '100-continue' } }], 'network', 1],
      [['http://['], 'invalid-option', 0],
      [['/a', { body: 'in a GET' }], 'invalid-option', 0],
      [[{ url: '/a' }], 'invalid-option', 0],
      [['unknown:scheme'], 'network', 0],
    ];
    for (const [args, code, attempts] of cases) {
      const fetch = at(server);
      expect([args, (await failure(fetch(...args))).code, (await fetch.stats()).attempts]).toEqual([
        args,
        code,
        attempts,
      ]);
    }
    expect((await failure(createFetch()('/a'))).message).toMatch(/"\/a"[^]*baseUrl/);
  });

  test('a bad option names the value and the fix', async () => {
    expect(() => createFetch({ baseURL: '/' })).toThrow('Did you mean "baseUrl"?');
    expect(() => createFetch({ baseUrl: 'localhost:3000' })).toThrow('an http or https URL; got "localhost:3000"');
    expect(() => createFetch({ maxRedirects: -1 })).toThrow('got -1');
    expect(() => createFetch({ headers: { 'a b': 'c' } })).toThrow('headers must be');
    expect(() => createFetch({ headers: { authorization: undefined } })).toThrow('headers must be');
  });
});

describe('extend, headers and events', () => {
  test('the nearer header wins, and the parent is unchanged', async ({ server }) => {
    server.on('/v1/a', ({ headers: { a, b, c } }) => `${a} ${b} ${c}`);
    const parent = createFetch({ baseUrl: `${server.origin}/v1/`, headers: { a: '1', b: '1', c: '1' } });
    expect(await text(parent.extend({ headers: { B: '2', c: '2' } })('a', { headers: { c: '3' } }))).toBe('1 2 3');
    expect(await text(parent(new Request(`${server.origin}/v1/a`, { headers: { a: '3' } })))).toBe('3 1 1');
  });

  test("a default type replaces a string's, not a form's", async ({ server }) => {
    server.on('/a', echo('content-type'));
    const fetch = at(server, { headers: { 'content-type': 'application/json' } });
    expect(await text(fetch('/a', { method: 'POST', body: '{}' }))).toBe('application/json');
    expect(await text(fetch('/a', { method: 'POST', body: new FormData() }))).toMatch('multipart/form-data; boundary');
  });

  test('a listener hears extensions, and an inherited logger writes each line once', async ({ server }) => {
    server.on('/a', 503, 200);
    const [lines, types] = [[], []];
    const fetch = at(server, { logger: (line) => lines.push(line), race: false });
    const stop = fetch.on('*', ({ type }) => types.push(type));
    await text(fetch.extend({})('/a'));
    expect(lines).toHaveLength(6);
    expect(lines[2]).toMatch(`retry GET ${server.origin}/a attempt=1 status=503`);
    stop();
    await fetch('/a');
    expect(types).toEqual(['queued', 'attempt', 'retry', 'attempt', 'done', 'ended']);
  });
});

describe('the process', () => {
  test('stays for a request that waits on nothing but a time limit', async () => {
    const output = await runAlone(`
      const never = (_, { signal }) => new Promise((_, reject) => (signal.onabort = reject));
      const fetch = createFetch({ fetch: never, race: 1, attempts: 1, timeout: 300 });
      await fetch('http://localhost/').catch(({ code }) => console.log(code));`);
    expect(output).toBe('timeout');
  });
});
