// Lanes, and when a page gets its 202.
import { command, expectAttention, expectEntries, expectStates, flush, listen, store } from './rig.js';
import { arrived, expect, gate, HANG, ok, outboxOf, test, write } from '../../rig/index.js';

const LANES = {
  routes: [
    { match: '/photos', outbox: { lane: 'photos' } },
    { match: '/notes', outbox: true },
  ],
};
const bodiesAt = (server, path) => server.hits(path).map(({ body }) => body);

test('a write does not wait for another lane, and each lane keeps its order', async ({ server, tab }) => {
  const uploaded = gate();
  server.on('/photos', { until: uploaded });
  server.on('/notes', 'saved');
  await tab.register(LANES);
  await tab.run(
    () => void (window.photos = ['1', '2'].map((body) => app.outcome(fetch('/photos', { method: 'POST', body })))),
  );
  await arrived(server, '/photos');
  expect(await tab.fetch('/notes', write('PATCH'))).toEqual(ok('saved'));
  expect(bodiesAt(server, '/photos')).toEqual(['1']);
  expect(await outboxOf(tab)).toMatchObject([
    { lane: 'photos', reason: 'sending', size: 1 },
    { lane: 'photos', reason: 'earlier-write' },
    { state: 'delivered', size: 2 },
  ]);
  uploaded.open();
  expect(await tab.run(() => Promise.all(window.photos))).toEqual([ok(), ok()]);
  expect(bodiesAt(server, '/photos')).toEqual(['1', '2']);
});

test('a write that always gets a 500 is told of, and holds up only its lane', async ({ server, tab }) => {
  server.on('/photos', { status: 500, body: 'broken' });
  server.on('/notes', 'saved');
  await tab.register(LANES);
  const before = Date.now();
  const id = await store(tab, '/photos', write('POST'));
  expect(await tab.fetch('/notes', write('POST'))).toEqual(ok('saved'));
  await expectEntries(tab, [
    { reason: 'server', response: { status: 500, body: 'broken' }, nextTryAt: expect.any(Number) },
    {},
  ]);
  expect((await outboxOf(tab))[0].createdAt).toBeGreaterThanOrEqual(before);
  expect(await tab.run(() => steady.status.needsAttention)).toBe(0);

  while (server.hits('/photos').length < 5) await flush(tab);
  await expectAttention(tab, 1);
  await command(tab, 'remove', id);
  await expectAttention(tab, 0);
});

test('after answerWithin the page gets the 202, and so does the write behind it; both go on', async ({
  server,
  tab,
}) => {
  const answered = gate();
  server.on('/photos', { until: answered });
  await tab.register({ outbox: { answerWithin: 200 } });
  await store(tab, '/photos', write('POST', '1'));
  await store(tab, '/photos', write('PATCH', '2'), { outbox: { answerWithin: 60_000 } });
  answered.open();
  await expectStates(tab, ['delivered', 'delivered']);
  expect(server.hits('/photos').map(({ body, closed }) => [body, closed])).toEqual([
    ['1', false],
    ['2', false],
  ]);
});

test(
  'a silent link gives the 202 once it is known, and the send starts again when it ends',
  { tags: 'slow' },
  async ({ server, tab }) => {
    await tab.register({ outbox: true });
    const linkBack = gate();
    // The link falls silent well after the photo has begun, and its connection never returns.
    server.on('/photos', HANG, 'ok');
    await tab.run(
      () => void (window.saving = app.outcome(fetch('/photos', { method: 'POST', body: new Uint8Array(1e6) }))),
    );
    await expect.poll(() => server.hits('/steadyfetch-sw.js').some(({ method }) => method === 'HEAD')).toBe(true);
    server.on('/steadyfetch-sw.js', { until: linkBack, status: 404 });
    expect(await tab.run(() => window.saving)).toMatchObject({ status: 202 });
    expect(server.hits('/photos')).toMatchObject([{ closed: false }]);

    linkBack.open();
    await expectStates(tab, ['delivered']);
    const [first, second] = server.hits('/photos');
    expect([first.closed, second.headers['idempotency-key']]).toEqual([true, first.headers['idempotency-key']]);
  },
);

test('remove ends a send that is under way, and says so', async ({ server, tab }) => {
  server.on('/photos', HANG, 'ok');
  await tab.register({ outbox: { answerWithin: 0 } });
  await listen(tab);
  const id = await store(tab, '/photos', write('POST', '1'));
  await store(tab, '/photos', write('POST', '2'));
  const [first] = await arrived(server, '/photos');
  await command(tab, 'remove', id);
  await expectStates(tab, ['delivered']);
  await expect.poll(() => first.closed).toBe(true);
  expect(bodiesAt(server, '/photos')).toEqual(['1', '2']);
  expect(await tab.run(() => window.events)).toContainEqual(expect.objectContaining({ id, state: 'removed' }));
});

test("clear forgets this user's finished writes, and no other", async ({ server, tab }) => {
  server.on('/notes', 201, 201, 422, 503);
  await tab.register({ outbox: true, user: 'bob' });
  await tab.fetch('/notes', write('POST'));
  await tab.run(() => steady.setUser('ann'));
  for (let count = 0; count < 3; count++) await tab.fetch('/notes', write('POST'));
  await expectAttention(tab, 1);
  await command(tab, 'clear');
  await expectStates(tab, ['pending']);
  await expectAttention(tab, 0);
  await tab.run(() => steady.setUser('bob'));
  await expectStates(tab, ['delivered']);
});

test('outboxSize moves the limit', async ({ server, tab }) => {
  server.on('/notes', 503);
  await tab.register({ outbox: true, outboxSize: 10 });
  await store(tab, '/notes', write('POST', '123456'));
  expect(await tab.steadyFetch('/notes', write('POST', '123456'))).toMatchObject({ code: 'outbox-full' });
  await tab.run(() => steady.configure({ outboxSize: 12 }));
  await store(tab, '/notes', write('POST', '123456'));
});
