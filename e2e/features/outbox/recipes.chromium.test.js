// docs/outbox-recipes.md, as it stands.
import { expectStates, flush, store } from './rig.js';
import { bundle } from '../../compat/libraries/rig.js';
import { arrived, expect, json, script, test, write } from '../../rig/index.js';
import { runRecipe, sampleUnder } from '../../rig/recipe.js';

const PAGE = 'outbox-recipes.md';

test('the screen of unsent changes retries, edits and discards', async ({ server, tab }) => {
  const rows = () => tab.run(() => [...document.querySelectorAll('li')].map(({ textContent }) => textContent));
  const press = (path, label) =>
    tab.run(
      (...given) => {
        const row = [...document.querySelectorAll('li')].find(({ textContent }) =>
          textContent.startsWith(`PUT ${given[0]}`),
        );
        [...row.children].find(({ textContent }) => textContent === given[1]).click();
      },
      path,
      label,
    );
  server.on('*', { status: 422, body: '<b>No</b>' });
  await tab.register({ outbox: true });
  await runRecipe(server, tab, PAGE, 'List unsent changes, with retry, edit and discard');
  for (const path of ['/a', '/b', '/c']) await tab.fetch(path, write('PUT', 'old'));
  await expect.poll(rows).toEqual(['a', 'b', 'c'].map((name) => `PUT /${name}: rejected, <b>No</b> RetryEditDiscard`));

  server.on('*', 200);
  await tab.run(() => void (window.prompt = (_, text) => `${text} and new`));
  await press('/a', 'Retry');
  await press('/b', 'Edit');
  await press('/c', 'Discard');
  await expectStates(tab, ['delivered', 'delivered']);
  await expect.poll(rows).toEqual([]);
  const bodies = (path) => server.hits(path).map(({ body }) => body);
  expect(['/a', '/b', '/c'].map(bodies)).toEqual([['old', 'old'], ['old', 'old and new'], ['old']]);
});

test('waiting edits show over a cached list', async ({ server, tab }) => {
  const load = () => tab.run(() => window.recipe.loadNotes());
  const listed = [1, 2, 3].map((id) => ({ id, text: `note ${id}` }));
  server.on('/api/notes', json(listed));
  await runRecipe(server, tab, PAGE, 'Show waiting edits over a cached list');
  expect(await load()).toEqual(listed);
  await tab.run(() => steady.cache.stats());

  await server.down();
  const id = await store(tab, '/api/notes', write('POST', '{"text":"new"}'));
  await store(tab, `/api/notes/${id}`, write('PATCH', '{"text":"newer"}'));
  await store(tab, '/api/notes/1', write('PATCH', '{"text":"changed"}'));
  await store(tab, '/api/notes/2', { method: 'DELETE' });
  expect(await load()).toEqual([
    { id: 1, text: 'changed', isUnsent: true },
    listed[2],
    { id, text: 'newer', isUnsent: true },
  ]);
});

test.for([
  ["with the manual's client, a TanStack mutation that is made offline outlives a reload", true],
  ['with its defaults it is lost', false],
])('%s', { tags: 'slow' }, async ([, isByManual], { server, tab }) => {
  const sample = await sampleUnder(PAGE, "Use TanStack Query's mutations");
  const client = await bundle(`export * from '@tanstack/query-core'`);
  server.on('/client.js', script(client));
  server.on('/recipe.js', script(sample.replace(/["']@tanstack\/query-core["']/, "'/client.js'")));
  server.on('/api/notes', 201);
  const start = () =>
    tab.run(
      async () =>
        void (
          (window.recipe = await app.load('/recipe.js')),
          (window.steady = (await app.load('/steadyfetch.js')).steady),
          (window.query = await app.load('/client.js'))
        ),
    );
  await start();
  await server.down();
  await tab.run(async (usesRecipe) => {
    const { MutationObserver, onlineManager, QueryClient } = window.query;
    onlineManager.setOnline(false);
    const mutationFn = () => fetch('/api/notes', { method: 'POST', body: 'milk' });
    window.saving = new MutationObserver(usesRecipe ? window.recipe.client : new QueryClient(), { mutationFn });
    void window.saving.mutate();
  }, isByManual);
  const result = () =>
    tab.run(() => window.saving.getCurrentResult()).then(({ status, isPaused }) => [status, isPaused]);
  await expect.poll(result).toEqual(isByManual ? ['success', false] : ['pending', true]);

  await server.up();
  await tab.reload();
  await start();
  await flush(tab);
  if (isByManual) await arrived(server, '/api/notes');
  expect(server.hits('/api/notes').map(({ body }) => body)).toEqual(isByManual ? ['milk'] : []);
});
