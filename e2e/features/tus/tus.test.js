// @module-tag slow
import { beginUpload, OPTIONS, SIZE, test, upload } from './rig.js';
import { command, expectEntries, expectStates, flush, store } from '../outbox/rig.js';
import { expect, HANG, json, outboxOf, write } from '../../rig/index.js';
import { runRecipe } from '../../rig/recipe.js';

test("by the manual, a photo goes in parts, with progress, and is answered with the upload's Location", async ({
  server,
  tab,
  tus,
}) => {
  await runRecipe(server, tab, 'outbox.md', 'Resume a large upload');
  const outcome = await upload(tab);
  const [name] = tus.names();
  expect(outcome).toEqual({ status: 201, location: `${server.origin}/files/${name}` });
  tus.expectOnePhoto();
  expect([tus.bytesSent(), tus.infoOf(name).metadata]).toEqual([SIZE, { filetype: 'image/png' }]);
  const offsets = [...tus.parts().map(({ headers }) => headers['upload-offset'] / SIZE), 1];
  expect(offsets.length).toBeGreaterThan(3);
  await expect.poll(() => tab.run(() => [...new Set(window.recipe.progress)])).toEqual(offsets);

  expect(await tab.run(async () => (await window.recipe.upload(new Blob([]))).status)).toBe(201);
  expect(await outboxOf(tab)).toMatchObject([{ state: 'delivered', size: SIZE }, { size: 0 }]);
});

test("it goes on from the server's offset after a lost create, two cuts and a lost last answer", async ({
  server,
  tab,
  tus,
}) => {
  let hasLostLast = false;
  tus.script((hit, part) => {
    if (hit === server.hits('/files')[0]) return 'lost';
    if (part === 2 || part === 4) return 'cut';
    if (!part || hasLostLast) return undefined;
    hasLostLast = Number(hit.headers['upload-offset']) + hit.bytes.length === SIZE;
    return hasLostLast && 'lost';
  });
  await tab.register(OPTIONS);
  expect(await upload(tab)).toMatchObject({ status: 202 });
  await expectEntries(tab, [
    { state: 'delivered', response: { status: 201, headers: { location: expect.stringContaining('/files/') } } },
  ]);
  tus.expectOnePhoto();
  expect([tus.names().length, hasLostLast]).toEqual([2, true]);
  expect(tus.bytesSent()).toBeLessThan(1.25 * SIZE);
});

test('an upload that the server has forgotten is created again', async ({ server, tab, tus }) => {
  tus.script((_, part) => void (part === 2 && tus.forgetAll()));
  await tab.register(OPTIONS);
  expect(await upload(tab)).toMatchObject({ status: 201 });
  tus.expectOnePhoto();
  expect(server.hits('/files')).toHaveLength(2);
});

test('a token that expires in the middle is renewed once, and parts shrink at a 413', async ({ tab, tus }) => {
  tus.script(({ headers, bytes }) => {
    if (tus.parts().length > 1 && headers.authorization !== 'Bearer 1') return 401;
    if (bytes.length > 1e6) return 413;
  });
  await tab.run((options) => {
    window.refreshes = 0;
    return app.register({ ...options, auth: { refresh: () => ({ authorization: `Bearer ${++window.refreshes}` }) } });
  }, OPTIONS);
  expect(await upload(tab, '/files', { authorization: 'Bearer 0' })).toMatchObject({ status: 201 });
  tus.expectOnePhoto();
  expect([await tab.run(() => window.refreshes), tus.parts().filter(({ bytes }) => bytes.length > 1e6).length]).toEqual(
    [1, 1],
  );
});

test('it outlives its tab, and waits for its user', async ({ browser, server, tab, tus }) => {
  tus.script((_, part) => part === 3 && HANG);
  await tab.register({ ...OPTIONS, user: 'ann' });
  await beginUpload(tab);
  await expect.poll(() => tus.parts()[2]?.bytes).toBeDefined();
  const next = await browser.open(`${server.origin}/`);
  await tab.close();
  await next.register({ ...OPTIONS, user: 'bob' });
  await expect.poll(() => tus.parts()[2].closed).toBe(true);
  await flush(next);
  expect(tus.parts()).toHaveLength(3);

  await next.run(() => steady.setUser('ann'));
  await expectStates(next, ['delivered']);
  tus.expectOnePhoto();
  expect(tus.bytesSent()).toBe(SIZE + tus.parts()[2].bytes.length);
});

test.for([200, 404])(
  'a server that answers %i and speaks no tus gives a rejected write, with its bytes',
  async (status, { server, tab, tus }) => {
    tus.script(() => status);
    await tab.register(OPTIONS);
    expect(await upload(tab)).toMatchObject({ status: status === 200 ? 202 : status });
    await expectEntries(tab, [{ state: 'rejected', reason: 'not-tus', status, size: SIZE }]);
    const [{ id }] = await outboxOf(tab);
    expect(await tab.run(async (one) => (await (await steady.outbox.request(one)).blob()).size, id)).toBe(SIZE);
    expect(server.hits('/files').map(({ body }) => body)).toEqual(['']);

    tus.script(() => {});
    await command(tab, 'retry', id);
    await expectStates(tab, ['delivered']);
    tus.expectOnePhoto();
  },
);

test('a photo of a record that is still waiting goes to its real id, on another origin too', async ({
  other,
  server,
  tab,
  tus,
}) => {
  other.on('*', (hit) => (hit.path === '/notes' ? 503 : tus.forward(hit)));
  await tab.register({
    routes: [
      { match: `${other.origin}/notes`, outbox: { recordId: 'id' } },
      { match: `${other.origin}/files`, outbox: { tus: true, lane: 'photos' } },
    ],
  });
  const id = await store(tab, `${other.origin}/notes`, write('POST'));
  expect(await upload(tab, `${other.origin}/files?note=${id}`)).toMatchObject({ status: 202 });
  other.on('/notes', json({ id: 5 }));
  await flush(tab);
  await expectStates(tab, ['delivered', 'delivered']);
  tus.expectOnePhoto();
  expect([other.hits('/files').at(-1).url, server.hits(/files/)]).toEqual(['/files?note=5', []]);
});
