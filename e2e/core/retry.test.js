import {
  arrived,
  expect,
  gate,
  HANG,
  IMAGE,
  json,
  NETWORK_ERROR,
  ok,
  RESET,
  script,
  sleep,
  statsOf,
  test,
  write,
} from '../rig/index.js';

test('on a first visit fetch, XHR, import() and <img> each survive a reset and a 503', async ({ server, tab }) => {
  server.on('/fetch', RESET, 503, 'fetched');
  server.on('/xhr', RESET, 503, 'requested');
  server.on('/a.js', RESET, 503, script('export default 42'));
  server.on('/a.svg', RESET, 503, IMAGE);
  const got = await tab.run(async () => {
    await app.register();
    return [
      await app.outcome(fetch('/fetch')),
      await app.xhr('/xhr'),
      (await import('/a.js')).default,
      await app.element('img', { src: '/a.svg' }),
    ];
  });
  expect(got).toEqual([ok('fetched'), ok('requested'), 42, 'load']);
  expect(server.hits(/fetch$|xhr|a\./)).toHaveLength(12);
  expect(server.hits('/')).toHaveLength(1);
  expect(await statsOf(tab)).toEqual({
    requests: 4,
    attempts: 12,
    retries: 8,
    races: 0,
    recovered: 4,
    failed: 0,
    inFlight: 0,
    queued: 0,
  });
});

test('a cross-origin fetch is retried', async ({ other, tab }) => {
  other.on('/a', RESET, 503, 'ok');
  await tab.register();
  expect(await tab.fetch(`${other.origin}/a`)).toEqual(ok());
});

test("when attempts run out the page gets the server's last response, or a network error", async ({ server, tab }) => {
  server.on('/busy', 502, 503, { status: 504, body: 'third' });
  server.on('/mixed', 502, { status: 503, body: 'second' }, RESET);
  server.on('/gone', RESET);
  await tab.register({ attempts: 3 });
  expect(await tab.fetch('/busy')).toEqual({ status: 504, body: 'third' });
  expect(await tab.fetch('/mixed')).toEqual({ status: 503, body: 'second' });
  expect(await tab.fetch('/gone')).toEqual(NETWORK_ERROR);
  expect(server.hits(/busy|mixed|gone/)).toHaveLength(9);
  expect(await tab.steadyFetch('/gone')).toMatchObject({ error: 'SteadyError', code: 'network' });
});

test('an unlisted status, retry: false and idempotent: false are sent once', async ({ server, tab }) => {
  server.on('*', 503);
  server.on('/missing', 404);
  await tab.register({ routes: [{ match: '/off', retry: false }] });
  expect((await tab.fetch('/missing')).status).toBe(404);
  expect((await tab.fetch('/off')).status).toBe(503);
  expect((await tab.steadyFetch('/once', {}, { idempotent: false })).status).toBe(503);
  expect(server.hits(/missing|off|once/)).toHaveLength(3);
});

test("a redirect under redirect: 'error' is not retried", async ({ server, tab }) => {
  server.on('/moved', { status: 302, headers: { location: '/' } });
  await tab.register();
  expect(await tab.fetch('/moved', { redirect: 'error' })).toEqual(NETWORK_ERROR);
  expect(server.hits('/moved')).toHaveLength(1);
});

test('a plain POST is neither retried nor raced', async ({ server, tab }) => {
  server.on('/reset', RESET, 'ok');
  server.on('/busy', 503, 'ok');
  server.on('/stall', { delay: 500 });
  await tab.register({ race: 50 });
  expect(await tab.fetch('/reset', write('POST'))).toEqual(NETWORK_ERROR);
  expect((await tab.fetch('/busy', write('PATCH'))).status).toBe(503);
  expect(await tab.fetch('/stall', write('POST'))).toEqual(ok());
  expect(server.hits(/reset|busy|stall/)).toHaveLength(3);
});

test('a keyed POST is repeated with the same bytes and key', async ({ server, tab }) => {
  const body = '{"name":"Zoë 🛒"}';
  server.on('/own', 503, 503, 'ok');
  server.on('/added', RESET, 503, 'ok');
  await tab.register({ routes: [{ match: '/added', idempotencyKey: true }] });
  expect(await tab.fetch('/own', write('POST', body, { 'idempotency-key': 'k1' }))).toEqual(ok());
  expect(await tab.fetch('/added', write('POST', body))).toEqual(ok());
  await tab.fetch('/added', write('POST', body));

  const sent = (path) => server.hits(path).map((hit) => [hit.headers['idempotency-key'], hit.body]);
  expect(sent('/own')).toEqual(Array(3).fill(['k1', body]));
  const [[key], , , [nextKey]] = sent('/added');
  expect(key).toMatch(/^[\w-]{32,}$/);
  expect(sent('/added').slice(0, 3)).toEqual(Array(3).fill([key, body]));
  expect(nextKey).not.toBe(key);
});

test('a PUT that fails after a newer one has landed is not repeated', async ({ server, tab }) => {
  const answerOld = gate();
  server.on('/doc', { status: 503, until: answerOld }, 'ok');
  await tab.register();
  const old = tab.fetch('/doc', write('PUT', '1'));
  await arrived(server, '/doc');
  expect(await tab.fetch('/doc', write('PUT', '2'))).toEqual(ok());
  answerOld.open();
  expect((await old).status).toBe(503);
  expect(server.hits('/doc').map(({ body }) => body)).toEqual(['1', '2']);
});

test('a PUT that is waiting to be repeated lands before a newer one', async ({ server, tab }) => {
  server.on('/doc', 503, 'ok');
  await tab.register({ retry: { backoff: 400 } });
  const got = await tab.run(
    async (older, newer) => {
      const setBack = new Promise((done) => steady.on('retry', done));
      const first = app.outcome(fetch('/doc', older));
      await setBack;
      return Promise.all([first, app.outcome(fetch('/doc', newer))]);
    },
    write('PUT', '1'),
    write('PUT', '2'),
  );
  expect(got).toEqual([ok(), ok()]);
  expect(server.hits('/doc').map(({ body }) => body)).toEqual(['1', '1', '2']);
});

test(
  'Retry-After as a date is waited out, and the page gets the real 429',
  { tags: 'slow' },
  async ({ server, tab }) => {
    let date;
    server.on('/limited', () => {
      date ??= new Date(Date.now() + 3000).toUTCString();
      return { status: 429, body: 'slow down', headers: { 'retry-after': date } };
    });
    await tab.register({ attempts: 2 });
    expect(await tab.fetch('/limited')).toEqual({ status: 429, body: 'slow down' });
    expect(server.hits('/limited')).toHaveLength(2);
    expect(server.hits('/limited')[1].time).toBeGreaterThanOrEqual(Date.parse(date));
  },
);

test("Retry-After holds that endpoint's queued requests and no others", async ({ server, tab }) => {
  server.on('/limited', { status: 429, headers: { 'retry-after': '1' }, delay: 100 }, 'ok');
  server.on('/free', 'ok');
  await tab.register({ concurrency: 1 });
  const got = await tab.run(() =>
    Promise.all(['/limited?1', '/limited?2', '/free'].map((url) => app.outcome(fetch(url)))),
  );
  expect(got).toEqual([ok(), ok(), ok()]);
  const [refused, ...later] = server.hits(/limited|free/);
  expect(later[0].path).toBe('/free');
  for (const { time } of later.slice(1)) expect(time - refused.time).toBeGreaterThanOrEqual(1000);
});

test('past maxRetryAfter the page gets the response with no retry', async ({ server, tab }) => {
  server.on('/closed', { status: 503, headers: { 'retry-after': '3600' } }, 'ok');
  await tab.register();
  expect((await tab.fetch('/closed')).status).toBe(503);
  expect(await tab.fetch('/closed')).toEqual(ok());
});

test('a lone request outlasts a 1.5 s outage', { tags: 'slow' }, async ({ server, tab }) => {
  server.on('/a', 'ok');
  await tab.register();
  await server.down();
  const outcome = tab.fetch('/a');
  await sleep(1500);
  await server.up();
  expect(await outcome).toEqual(ok());
});

test('a lasting outage is not multiplied', { tags: 'slow' }, async ({ server, tab }) => {
  server.on('*', 503);
  await tab.register();
  const statuses = await tab.run(() =>
    Promise.all(Array.from({ length: 60 }, async (_, id) => (await fetch(`/item/${id}`)).status)),
  );
  expect(statuses).toEqual(Array(60).fill(503));
  expect(new Set(server.hits(/item/).map(({ path }) => path)).size).toBe(60);
  expect(server.hits(/item/).length).toBeLessThan(90);
});

test('timeout aborts an attempt, body included, and it is retried', async ({ server, tab }) => {
  server.on('/a', HANG, json([1, 2, 3], { silent: true }), json([4]));
  server.on('/never', HANG);
  await tab.register({ timeout: 400, race: false });
  expect(await tab.fetch('/a')).toEqual(ok('[4]'));
  await expect.poll(() => server.hits('/a').map(({ closed }) => closed)).toEqual([true, true, false]);
  expect(await tab.steadyFetch('/never', {}, { attempts: 1 })).toMatchObject({ error: 'SteadyError', code: 'timeout' });
});

test('deadline ends the waits, and a body that was handed over', async ({ server, tab }) => {
  server.on('/busy', { status: 503, headers: { 'retry-after': '9' } }, 'ok');
  server.on('/stream', { chunks: Array(500).fill('tick'), every: 50 });
  await tab.register({ deadline: 500 });
  expect(await tab.steadyFetch('/busy')).toMatchObject({
    code: 'deadline',
    message: expect.stringContaining('500 ms'),
  });
  expect(await tab.fetch('/stream')).toHaveProperty('error');
  await expect.poll(() => server.hits('/stream').map(({ closed }) => closed)).toEqual([true]);
});

test('a write is not repeated after a change of user', async ({ server, tab }) => {
  server.on('/profile', { status: 503, headers: { 'retry-after': '2' } }, 'ok');
  await tab.register({ user: 'a' });
  await tab.run(() => void (window.inBackoff = new Promise((heard) => steady.on('retry', () => heard()))));
  const outcome = tab.fetch('/profile', write('PUT'));
  await tab.run(() => window.inBackoff.then(() => steady.setUser('b')));
  expect(await outcome).toEqual(NETWORK_ERROR);
  expect(server.hits('/profile')).toHaveLength(1);
});

test.for([
  ['RateLimit-Reset', () => 1],
  ['X-RateLimit-Reset', (now) => Math.ceil(now / 1000) + 1],
])('after a 429 with only %s, nothing is sent before that time', async ([name, valueAt], { server, tab }) => {
  server.on('/a', ({ time }) => ({ status: 429, headers: { [name]: valueAt(time) } }), 'ok');
  await tab.register({ race: false });
  expect(await tab.fetch('/a')).toEqual(ok());
  const [refused, repeated] = server.hits('/a');
  // A browser's timer may be rounded down by a few ms. The usual backoff is 50 ms.
  expect(repeated.time - refused.time).toBeGreaterThan(950);
});
