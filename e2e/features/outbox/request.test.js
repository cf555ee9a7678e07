import { builtRelease } from '../../compat/releases/build.js';
import { BUSY, countsOf } from '../../core/rig/first-visit.js';
import { bareTest as test } from '../../rig/bare.js';
import { begin, logged, registered, WORKER } from '../../rig/first-visit.js';
import {
  arrived,
  built,
  expect,
  gate,
  json,
  ok,
  outboxOf,
  page,
  RESET,
  script,
  statesOf,
  statsOf,
  write,
} from '../../rig/index.js';
import { runRecipe } from '../../rig/recipe.js';

const requestOf = (tab, id) =>
  tab.run((given) => steady.outbox.request(given).then((request) => request.text(), app.describe), id);
const expectUnsent = (tab, count) => expect.poll(() => tab.run(() => steady.status.unsent)).toBe(count);
const NOT_FOUND = { error: 'SteadyError', code: 'outbox-not-found' };

test('request() gives a waiting write with its headers and exact bytes, and leaves it waiting', async ({
  server,
  tab,
}) => {
  server.on('/orders', 503);
  await tab.register({ outbox: true });
  const seen = await tab.run(async () => {
    const bytes = Uint8Array.from({ length: 256 }, (_, at) => at);
    const form = new FormData();
    form.set('file', new File([bytes], 'a.png', { type: 'image/png' }));
    async function stored(init) {
      const response = await fetch('/orders?a=1', init);
      return steady.outbox.request(response.headers.get('steady-outbox'));
    }
    const binary = await stored({ method: 'PUT', body: bytes, headers: { 'x-a': 'b' }, credentials: 'omit' });
    const file = (await (await stored({ method: 'POST', body: form })).formData()).get('file');
    const empty = await stored({ method: 'DELETE' });
    return {
      facts: [binary instanceof Request, binary.method, binary.url, binary.credentials, binary.headers.get('x-a')],
      key: binary.headers.get('idempotency-key'),
      bodies: [[...new Uint8Array(await binary.arrayBuffer())], [...new Uint8Array(await file.arrayBuffer())]],
      rest: [file.name, empty.method, await empty.text()],
    };
  });
  const bytes = [...Array(256).keys()];
  expect(seen).toEqual({
    facts: [true, 'PUT', `${server.origin}/orders?a=1`, 'omit', 'b'],
    key: server.hits('/orders')[0].headers['idempotency-key'],
    bodies: [bytes, bytes],
    rest: ['a.png', 'DELETE', ''],
  });
  await expectUnsent(tab, 3);
  await tab.run((id) => steady.outbox.remove(id), (await outboxOf(tab))[1].id);
  await expectUnsent(tab, 2);
});

test("request() gives a rejected write, but no delivered or unknown one, nor another user's", async ({
  browser,
  server,
  tab,
}) => {
  server.on('/orders', 'ok', 422, 503);
  await tab.register({ outbox: true, user: 'a' });
  for (const body of '123') await tab.fetch('/orders', write('POST', body));
  const [delivered, rejected, waiting] = (await outboxOf(tab)).map(({ id }) => id);
  expect(await requestOf(tab, delivered)).toMatchObject(NOT_FOUND);
  expect(await requestOf(tab, rejected)).toBe('2');
  expect(await requestOf(tab, 'nope')).toMatchObject({ ...NOT_FOUND, message: expect.stringContaining('"nope"') });
  expect(await requestOf(tab, 7)).toMatchObject({ code: 'invalid-option' });

  const second = await browser.open(`${server.origin}/`);
  await second.register({ outbox: true, user: 'b' });
  expect(await requestOf(second, waiting)).toMatchObject(NOT_FOUND);
  expect(await requestOf(tab, waiting)).toBe('3');
  await expectUnsent(tab, 1);
  await expectUnsent(second, 0);
});

test('under a worker that lacks these commands request() says so, and a failed write fails as ever', async ({
  server,
  tab,
}) => {
  server.on('/steadyfetch-sw.js', script(built('worker.js').replace(/outbox(Request|Receipt)/g, 'not$1')));
  server.on('/plain', { status: 307, headers: { location: 'data:,' } });
  await tab.register({ routes: [{ match: '/orders', outbox: true }] });
  expect(await requestOf(tab, 'any')).toMatchObject({ code: 'worker-outdated' });
  expect(await tab.fetch('/plain', write('POST'))).toEqual({ error: 'TypeError', message: expect.any(String) });
});

test('in a page with no worker no write waits', async ({ browser, server }) => {
  server.on('/', page('<script>delete Navigator.prototype.serviceWorker</script>'));
  const tab = await browser.open(`${server.origin}/`);
  await tab.register({ outbox: true });
  expect(await requestOf(tab, 'any')).toMatchObject(NOT_FOUND);
});

test('the recipe of 0.1.0 still creates and edits a record offline', { tags: 'slow' }, async ({ server, tab }) => {
  const notes = {};
  const idsByKey = new Map();
  let losesAnswers = true;
  server.on('/api/notes', ({ headers: { 'idempotency-key': key }, body }) => {
    if (!idsByKey.has(key)) notes[idsByKey.set(key, 41 + idsByKey.size).get(key)] = JSON.parse(body).text;
    return losesAnswers ? RESET : json({ id: idsByKey.get(key) }, { status: 201 });
  });
  server.on('*', ({ path, body }) => ((notes[path.split('/').pop()] = JSON.parse(body).text), 204));
  const manual = `${builtRelease('cf149c3')}/docs/outbox.md`;
  const start = () => runRecipe(server, tab, manual, 'Create a record offline, then edit it');
  const call = (...args) => tab.run((name, ...rest) => window.recipe[name](...rest), ...args);
  await start();

  // The server has the first note, though the page cannot know.
  const first = await call('createNote', 'milk');
  await expectUnsent(tab, 1);
  await server.down();
  const second = await call('createNote', 'tea');
  await call('editNote', first, 'oat milk');
  await expectUnsent(tab, 2);
  await server.up();
  await tab.reload();
  await start();
  expect(await call('drafts')).toEqual([
    { id: first, text: 'oat milk' },
    { id: second, text: 'tea' },
  ]);
  await expectUnsent(tab, 2);

  losesAnswers = false;
  await tab.run(() => steady.outbox.flush());
  await expect.poll(() => statesOf(tab)).toEqual(['delivered', 'delivered', 'delivered']);
  expect(notes).toEqual({ 41: 'oat milk', 42: 'tea' });
  await expectUnsent(tab, 0);

  await call('editNote', second, 'green tea');
  await call('editNote', await call('createNote', 'jam'), 'plum jam');
  expect(notes).toEqual({ 41: 'oat milk', 42: 'green tea', 43: 'plum jam' });
  expect([await call('drafts'), await tab.run(() => localStorage.length)]).toEqual([[], 0]);
});

test('a stored write keeps a header that is not ASCII, and an empty header costs no retry', async ({ server, tab }) => {
  const init = write('POST', '{}', { 'x-name': 'José' });
  server.on('/native', 'ok');
  server.on('/orders', 503, 201);
  server.on('/empty', 503, 'ok');
  await tab.fetch('/native', init);
  await tab.register({ outbox: true });
  expect(await tab.fetch('/orders', init)).toMatchObject({ status: 202 });
  await expect.poll(() => statesOf(tab)).toEqual(['delivered']);
  const [native, ...sent] = server.hits(/native|orders/).map(({ headers }) => headers['x-name']);
  expect(sent).toEqual([native, native]);
  expect(await tab.fetch('/empty', { headers: { 'x-name': '' } })).toEqual(ok());
});

test('a fetch with a signal that is aborted is rejected already', async ({ server, tab }) => {
  const order = async () => {
    const seen = [];
    const signal = AbortSignal.abort();
    for (const args of [['/a', { signal }], [new Request('/a', { method: 'POST', body: '1', signal })]]) {
      await Promise.all([
        fetch(...args).catch(({ name }) => seen.push(name)),
        Promise.resolve().then(() => seen.push('next microtask')),
      ]);
    }
    return seen;
  };
  const natively = await tab.run(order);
  await tab.register({ outbox: true });
  expect(await tab.run(order)).toEqual(natively);
  expect([server.hits('/a'), await statsOf(tab)]).toMatchObject([[], { requests: 0 }]);
});

const workerWith = (policy) => script(built('worker.js'), { headers: { 'content-security-policy': policy } });

test("what the worker's connect-src lacks gets one warning, and a path in it counts", async ({
  other,
  server,
  tab,
}) => {
  server.on(WORKER, workerWith(`connect-src 'self' ${other.origin}/Api/`));
  other.on('*', 503);
  await begin(tab, { routes: [{ match: `${other.origin}/**`, outbox: true }] });
  await registered(tab);
  expect((await tab.fetch(`${other.origin}/Api/orders`, write('POST'))).status).toBe(202);
  expect([await tab.fetch(`${other.origin}/a`), await tab.fetch(`${other.origin}/b`)]).toEqual([BUSY, BUSY]);
  expect(countsOf(other, '/a', '/b')).toEqual([1, 1]);
  await expect.poll(() => logged(tab)).toEqual([expect.stringMatching(`${other.origin} are left.*connect-src`)]);
  // A restarted worker must know of its CSP before storage can tell it.
  const newestUrl = async () => {
    const { waiting, active } = await navigator.serviceWorker.ready;
    return decodeURIComponent((waiting ?? active).scriptURL);
  };
  await expect.poll(() => tab.run(newestUrl)).toContain('"csp":true');
});

test('the outbox stores writes in the order they were made, however long a body takes to read', async ({
  server,
  tab,
}) => {
  server.on('*', 503);
  await tab.register({ outbox: true });
  const stored = await tab.run(async () => {
    const post = (url, query, pad = '') =>
      fetch(url, {
        method: 'POST',
        headers: { 'content-type': 'application/json' },
        body: new Blob([JSON.stringify({ query, variables: { pad } })]),
      });
    void post('/graphql?query-only', '{ a }');
    await Promise.all([post('/graphql?1', 'mutation { a }', 'x'.repeat(900_000)), post('/notes?2', '')]);
    return (await steady.outbox.list()).map(({ url }) => new URL(url).search);
  });
  expect(stored).toEqual(['?1', '?2']);
});

test('a rejected write keeps no credential in storage', async ({ server, tab }) => {
  server.on('/orders', 422);
  await tab.register({ outbox: true });
  const names = ['x-jwt', 'x-password', 'x-access-key', 'x-signature', 'x-xsrf-token', 'x-otp'];
  const headers = Object.fromEntries(names.map((name) => [name, 'hush']));
  await tab.fetch('/orders', write('POST', '{}', { ...headers, 'x-locale': 'fr' }));
  expect(await statesOf(tab)).toEqual(['rejected']);
  const [{ init }] = await tab.run(() => app.stored('writes'));
  expect(JSON.stringify(init)).not.toContain('hush');
  expect(Object.fromEntries(init.headers)).toMatchObject({ 'x-locale': 'fr', 'idempotency-key': expect.any(String) });
});

test('a request with a one-time proof is sent once, whatever its options', async ({ server, tab }) => {
  const late = gate();
  const PROOFS = [
    { dpop: 'proof', authorization: 'DPoP t1' },
    { authorization: 'OAuth oauth_nonce="1", oauth_signature="2"' },
    { authorization: 'Digest username="a", nonce="1", nc=00000001' },
    { 'signature-input': 'sig=("@method");nonce="1"', signature: 'sig=:YQ==:' },
    { 'x-nonce': '1', 'x-signature': '2' },
  ];
  server.on('*', { status: 503, until: late });
  await tab.register({ race: 0, idempotent: true, outbox: true });
  const outcomes = PROOFS.map((headers, index) =>
    tab.fetch(`/api/${index}`, index % 2 ? write('PUT', '{}', headers) : { headers }),
  );
  await arrived(server, /^\/api/, PROOFS.length);
  late.open();
  expect(await Promise.all(outcomes)).toMatchObject(PROOFS.map(() => ({ status: 503 })));
  expect(server.hits(/^\/api/)).toHaveLength(PROOFS.length);
});
