// A record that is created offline, and named before the server has given it an id.
import { command, expectAttention, expectEntries, expectStates, flush, store } from './rig.js';
import { expect, json, ok, outboxOf, RESET, test, write } from '../../rig/index.js';
import { runRecipe } from '../../rig/recipe.js';

const ROUTES = {
  routes: [
    { match: '/api/notes/**', outbox: { recordId: 'id' } },
    { match: '/api/photos', outbox: { lane: 'photos' } },
  ],
};
const created = (id) => json({ id }, { status: 201 });
const writesAt = (server) => server.hits(/^\/api/).map(({ method, url, body }) => `${method} ${url} ${body}`);

test("the manual's two lines create and edit a record, online and offline", async ({ server, tab }) => {
  const start = () => runRecipe(server, tab, 'outbox.md', 'Create a record offline, then edit it');
  const run = (...args) => tab.run((...given) => window.recipe.createAndEdit(...given), ...args);
  server.on('/api/notes', created(41), created(42));
  server.on('*', 204);
  await start();
  await run('milk', 'oat milk');
  await server.down();
  await run('tea', 'green tea');
  await expectEntries(tab, [{}, {}, { state: 'pending' }, { state: 'pending', reason: 'create' }]);
  await server.up();
  await tab.reload();
  await start();
  await expectStates(tab, Array(4).fill('delivered'));
  expect(writesAt(server)).toEqual([
    'POST /api/notes milk',
    'PATCH /api/notes/41 oat milk',
    'POST /api/notes tea',
    'PATCH /api/notes/42 green tea',
  ]);
});

test('a write in another lane waits for the create, and gets the id with its type wherever it stands', async ({
  server,
  tab,
}) => {
  server.on('/api/notes', 503);
  server.on('/api/photos', 201);
  await tab.register(ROUTES);
  const id = await store(tab, '/api/notes', write('POST'));
  await store(tab, `/api/photos?note=${id}`, write('POST', JSON.stringify({ note: id, text: `see ${id}` })));
  await tab.run(async (note) => {
    const form = new FormData();
    form.set('note', note);
    form.set('photo', new Blob([new Uint8Array([0, 255, 128])]));
    for (const body of [form, new URLSearchParams({ note })]) await fetch('/api/photos', { method: 'POST', body });
  }, id);
  expect(server.hits('/api/photos')).toEqual([]);

  server.on('/api/notes', { type: 'application/json', body: '{"id":9007199254740993}' });
  await flush(tab);
  await expectStates(tab, Array(4).fill('delivered'));
  const [inJson, inForm, inFields] = server.hits('/api/photos');
  expect([inJson.url, inJson.body]).toEqual([
    '/api/photos?note=9007199254740993',
    `{"note":9007199254740993,"text":"see ${id}"}`,
  ]);
  const form = await new Response(inForm.bytes, {
    headers: { 'content-type': inForm.headers['content-type'] },
  }).formData();
  expect([form.get('note'), [...new Uint8Array(await form.get('photo').arrayBuffer())]]).toEqual([
    '9007199254740993',
    [0, 255, 128],
  ]);
  expect(inFields.body).toBe('note=9007199254740993');
});

test('the id may lie deeper in the answer, or at the end of Location, and outlives a lost answer', async ({
  server,
  tab,
}) => {
  server.on('/a', RESET, json({ data: { id: 'x/1' } }));
  server.on('/b', 503, { status: 201, headers: { location: '/b/7?new' } });
  server.on('*', 204);
  await tab.register({ outbox: { recordId: 'data.id' } });
  for (const path of ['/a', '/b']) {
    const { id, data } = JSON.parse((await tab.fetch(path, write('POST'))).body);
    expect(data).toEqual({ id });
    await tab.fetch(`${path}/${id}`, write('PUT'));
    await expect.poll(async () => (await outboxOf(tab)).at(-1).state).toBe('delivered');
  }
  expect(server.hits(/^\/[ab]\//).map(({ url }) => url)).toEqual(['/a/x%2F1', '/b/7']);
});

test('a rejected create pauses what names it, until it is changed and goes through', async ({ server, tab }) => {
  server.on('/api/notes', 503);
  server.on('*', 204);
  await tab.register(ROUTES);
  const id = await store(tab, '/api/notes', write('POST', 'bad'));
  await store(tab, `/api/notes/${id}`, write('PATCH'));
  await store(tab, `/api/photos?note=${id}`, write('POST'));
  server.on('/api/notes', ({ body }) => (body === 'bad' ? 422 : created(5)));
  await flush(tab);
  const orphan = { state: 'paused', reason: 'create-failed' };
  await expectEntries(tab, [{ state: 'rejected' }, orphan, orphan]);
  await expectAttention(tab, 3);
  await flush(tab);
  await command(tab, 'setHeaders', { 'x-token': '2' });
  await command(tab, 'retry', (await outboxOf(tab))[1].id);
  expect(await tab.steadyFetch(`/api/notes/${id}`)).toMatchObject({ code: 'outbox-not-found' });

  await command(tab, 'retry', id, { body: 'good' });
  await expectStates(tab, Array(3).fill('delivered'));
  await expectAttention(tab, 0);
  expect(
    writesAt(server)
      .filter((sent) => !sent.includes('bad'))
      .sort(),
  ).toEqual(['PATCH /api/notes/5 {}', 'POST /api/notes good', 'POST /api/photos?note=5 {}']);
});

test("the stand-in of a removed create, or of another user's, never reaches the server", async ({ server, tab }) => {
  server.on('*', 503);
  await tab.register({ ...ROUTES, user: 'ann' });
  const id = await store(tab, '/api/notes', write('POST'));
  await store(tab, `/api/notes/${id}`, write('PATCH'));
  await command(tab, 'remove', id);
  await expectEntries(tab, [{ state: 'paused', reason: 'create-failed' }]);

  server.on('*', 503, created(5));
  const photo = await store(tab, '/api/photos', write('POST'), { outbox: { recordId: 'id' } });
  await expectStates(tab, ['paused', 'delivered']);
  await tab.run(() => steady.setUser('bob'));
  await store(tab, `/api/notes/${photo}`, write('PATCH'));
  await flush(tab);
  await expectEntries(tab, [{ state: 'paused', reason: 'create-failed' }]);
  expect(server.hits(/^\/api\/notes\/./)).toEqual([]);
});

test('a read, and an upload outside the outbox, wait for the create; another origin is left alone', async ({
  other,
  server,
  tab,
}) => {
  server.on('/api/notes', 503);
  server.on('*', ({ url, body }) => `${url} ${body}`);
  other.on('*', ({ url }) => url);
  await tab.register(ROUTES);
  const id = await store(tab, '/api/notes', write('POST'));
  expect(await tab.fetch(`${other.origin}/log/${id}`)).toEqual(ok(`/log/${id}`));
  expect(await tab.steadyFetch(`/api/notes/${id}`, {}, { waitForNetwork: 100 })).toMatchObject({ code: 'network' });
  await tab.run((note) => {
    const form = new FormData();
    form.set('note', note);
    window.asked = [
      fetch(`/api/notes/${note}`),
      fetch(`/scans/${note}`, { method: 'PUT', body: new Blob(['scan'], { type: 'image/png' }) }),
      fetch('/forms', { method: 'POST', body: form }),
      fetch('/share', { method: 'POST', body: JSON.stringify([note]) }),
    ].map(app.outcome);
  }, id);
  server.on('/api/notes', created(5));
  expect(await tab.run(() => Promise.all(window.asked))).toEqual([
    ok('/api/notes/5 '),
    ok('/scans/5 scan'),
    ok(expect.stringContaining('name="note"\r\n\r\n5\r\n')),
    ok('/share [5]'),
  ]);
});
