// What `done`, `ended` and `failed` say.
import { enterGap } from '../rig/gap.js';
import { expect, HANG, test } from '../rig/index.js';
import { hearEndings } from './rig/events.js';

test('done says what has rescued a request, and how long that took', async ({ server, tab }) => {
  server.on('/plain', { delay: 100 });
  server.on('/retried', 500, 'ok');
  server.on('/raced', HANG, 'ok');
  server.on('/lost', 500);
  server.on('/waited', 'ok');
  await tab.register({ race: false, routes: [{ match: '/raced', race: 50 }] });
  const endings = await hearEndings(tab);
  for (const path of ['/plain', '/retried', '/raced', '/lost']) await tab.fetch(path);
  await enterGap(server, tab);
  const waiting = tab.fetch('/waited');
  await expect.poll(() => tab.run(async () => (await steady.stats()).queued)).toBe(1);
  await server.up();
  await waiting;
  await expect
    .poll(() => endings('done'))
    .toEqual(['/plain done', '/retried done retry', '/raced done race', '/lost done', '/waited done wait']);
  expect(await tab.run(() => window.endings[0].duration)).toBeGreaterThanOrEqual(95);
});

test('a body that is cut after done gives failed, and a whole one ended', async ({ server, tab }) => {
  server.on('/small', 'ok');
  server.on('/whole', { chunks: ['a', 'b'], every: 50 });
  server.on('/cut', { body: 'x'.repeat(3e6), cut: true });
  await tab.register();
  const endings = await hearEndings(tab);
  for (const path of ['/small', '/whole', '/cut']) await tab.fetch(path);
  await expect
    .poll(() => endings())
    .toEqual(['/small done', '/small ended', '/whole done', '/whole ended', '/cut done', '/cut failed network']);
});
