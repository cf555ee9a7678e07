// Versions, changed writes, and answers that are no receipt.
import { command, expectEntries, expectStates, flush, store } from './rig.js';
import { expect, json, outboxOf, test, write } from '../../rig/index.js';

const editOf = (version, body) => write('PUT', body, { 'if-match': `"${version}"` });
const keysAt = (server, path) => [...new Set(server.hits(path).map(({ headers }) => headers['idempotency-key']))];

function serveRecord(server) {
  const record = { version: 1, isDown: false, edits: [] };
  server.on('/note', ({ headers, body }) => {
    if (record.isDown) return 503;
    if (headers['if-match'] !== `"${record.version}"`) return 412;
    record.edits.push(body);
    return { headers: { etag: `"${++record.version}"` } };
  });
  return record;
}

test('edits that name one version follow each other, also one made after the first was delivered', async ({
  server,
  tab,
}) => {
  const record = Object.assign(serveRecord(server), { isDown: true });
  await tab.register({ outbox: true });
  for (const body of 'abc') await store(tab, '/note', editOf(1, body));
  record.isDown = false;
  await flush(tab);
  await expectStates(tab, Array(3).fill('delivered'));
  expect(await tab.fetch('/note', editOf(1, 'd'))).toMatchObject({ status: 200 });
  expect(record.edits).toEqual([...'abcd']);
});

test("somebody else's edit is still a conflict, and so is a version that the page knew to be old", async ({
  server,
  tab,
}) => {
  const record = serveRecord(server);
  await tab.register({ outbox: true });
  expect(await tab.fetch('/note', editOf(1, 'a'))).toMatchObject({ status: 200 });
  expect(await tab.fetch('/note', editOf(1, 'stale'))).toMatchObject({ status: 412 });

  record.isDown = true;
  const id = await store(tab, '/note', editOf(2, 'mine'));
  Object.assign(record, { version: 9, isDown: false });
  await flush(tab);
  await expectEntries(tab, [{}, {}, { state: 'rejected', status: 412 }]);
  const keys = keysAt(server, '/note');
  await command(tab, 'retry', id, { headers: { 'if-match': '"9"' }, body: 'merged' });
  await expectEntries(tab, [{}, { state: 'rejected', superseded: true }, { id, state: 'delivered', size: 6 }]);
  expect([record.edits, keysAt(server, '/note').length]).toEqual([['a', 'merged'], keys.length + 1]);
  expect(server.hits('/note').at(-1).headers['content-type']).toBe('application/json');
});

test('a change that comes too late, or is no change, is refused and loses nothing', async ({ server, tab }) => {
  server.on('/note', 503);
  await tab.register({ outbox: true });
  const id = await store(tab, '/note', write('PUT', 'a'));
  expect(await command(tab, 'retry', id, { body: { text: 'b' } })).toMatchObject({ code: 'invalid-option' });
  expect(await command(tab, 'retry', id, { bdy: 'b' })).toMatchObject({ fix: 'Did you mean "body"?' });
  server.on('/note', 200);
  await flush(tab);
  for (const one of [id, 'unknown'])
    expect(await command(tab, 'retry', one, { body: 'b' })).toMatchObject({ code: 'outbox-not-found' });
  expect(new Set(server.hits('/note').map(({ body }) => body))).toEqual(new Set('a'));
});

test('a write that its page saw refused names its entry', async ({ server, tab }) => {
  server.on('/note', json({ error: 'too long' }, { status: 422 }), 200);
  await tab.register({ outbox: true });
  const put = () =>
    tab.run(async () => {
      const response = await fetch('/note', { method: 'PUT' });
      return [response.status, await response.text(), response.headers.get('Steady-Outbox-Entry')];
    });
  expect(await put()).toEqual([422, '{"error":"too long"}', (await outboxOf(tab))[0].id]);
  expect((await outboxOf(tab))[0].superseded).toBeUndefined();
  expect(await put()).toEqual([200, 'ok', null]);
  await expectEntries(tab, [{ superseded: true }, { state: 'delivered' }]);
});

test('a 500 that the server marks as final is rejected, and later writes go', async ({ server, tab }) => {
  server.on('/pay', 503);
  await tab.register({ outbox: true });
  for (const body of '123') await store(tab, '/pay', write('POST', body));
  const marks = [{ 'stripe-should-retry': 'false' }, { 'idempotent-replayed': 'true' }];
  server.on('/pay', ({ body }) => (marks[body - 1] ? { status: 500, headers: marks[body - 1] } : 201));
  await flush(tab);
  await expectStates(tab, ['rejected', 'rejected', 'delivered']);
});

test('a large body whose key is locked is not sent again at once', async ({ server, tab }) => {
  server.on('/photos', 503, 409);
  await tab.register({ outbox: true });
  await tab.run(() => fetch('/photos', { method: 'POST', body: new Uint8Array(1_100_000) }));
  await flush(tab);
  await expectEntries(tab, [{ state: 'pending', status: 409 }]);
  await flush(tab);
  expect(server.hits('/photos')).toHaveLength(2);
});

const MUTATION = write('POST', '{"query":"mutation { add }"}');
const failing = (code, data) => json({ errors: [{ message: 'No.', extensions: { code } }], data });

test('GraphQL errors with no data are no receipt', async ({ server, tab }) => {
  server.on('/gql', 503);
  await tab.register({ outbox: true });
  for (let count = 0; count < 3; count++) await store(tab, '/gql', MUTATION);
  server.on(
    '/gql',
    failing('BAD_USER_INPUT', { add: null }),
    failing('PARTLY', { add: 1 }),
    failing('UNAUTHENTICATED'),
  );
  await flush(tab);
  await expectEntries(tab, [{ state: 'rejected' }, { state: 'delivered' }, { state: 'paused', reason: 'sign-in' }]);
});

test('a mutation that is UNAUTHENTICATED is renewed', async ({ server, tab }) => {
  server.on('/graphql', 503);
  await tab.run(() => app.register({ outbox: true, auth: { refresh: () => ({ authorization: 'Bearer new' }) } }));
  await store(tab, '/graphql', { ...MUTATION, headers: { ...MUTATION.headers, authorization: 'Bearer old' } });
  server.on('/graphql', ({ headers }) =>
    headers.authorization === 'Bearer new' ? json({ data: { add: 1 } }) : failing('UNAUTHENTICATED'),
  );
  await flush(tab);
  await expectEntries(tab, [{ state: 'delivered', response: { body: '{"data":{"add":1}}' } }]);
});

test('a write whose page got the 401 is rejected, and the app can send it after the next sign-in', async ({
  server,
  tab,
}) => {
  server.on('/note', ({ headers }) => (headers.authorization === 'Bearer new' ? 200 : 401));
  await tab.run(() => app.register({ outbox: true, auth: { refresh: () => false } }));
  const id = await tab.run(async () => (await fetch('/note', { method: 'PUT' })).headers.get('Steady-Outbox-Entry'));
  await expectEntries(tab, [{ id, state: 'rejected', status: 401 }]);
  await command(tab, 'setHeaders', { authorization: 'Bearer new' });
  await command(tab, 'retry', id);
  await expectStates(tab, ['delivered']);
});
