// `cache.add`: whole, or it says what is missing.
import { expectNetwork } from '../../rig/gap.js';
import { arrived, cacheStatsOf, expect, gate, HANG, mostAtOnce, ok, page, test } from '../../rig/index.js';
import { runRecipe } from '../../rig/recipe.js';

const add = (tab, urls, name) =>
  tab.run(
    (list, options) => {
      window.progress = [];
      window.stopper = new AbortController();
      const onProgress = ({ done, total }) => window.progress.push(`${done}/${total}`);
      return steady.cache.add(list, { ...options, onProgress, signal: window.stopper.signal }).then(
        () => 'whole',
        ({ name: error, code, message, missing }) => ({ error, code, message, missing }),
      );
    },
    urls,
    { name },
  );
const downloadsOf = (tab) => tab.run(() => steady.cache.downloads());
const storedPaths = async (tab) => (await tab.run(() => app.stored('entries'))).map(({ url }) => new URL(url).pathname);
const sized = (kilobytes) => 'x'.repeat(kilobytes * 1000);

test('a download outlasts later reads, needs no route, and goes when it is removed', async ({ server, tab }) => {
  server.on('*', sized(10));
  await tab.register({ cacheSize: 45_000, attempts: 1, routes: [{ match: '/read/*', cache: true }] });
  expect(await add(tab, ['/job/a', '/job/b'], 'job')).toBe('whole');
  expect(await tab.run(() => window.progress)).toEqual(['0/2', '1/2', '2/2']);
  expect(await add(tab, ['/job/b'], 'other')).toBe('whole');
  server.on('/job/a', 'newer');
  for (const path of ['/job/a', ...[1, 2, 3, 4, 5, 6].map((number) => `/read/${number}`)]) await tab.fetch(path);
  expect(await downloadsOf(tab)).toEqual([
    { name: 'job', entries: 2, bytes: expect.closeTo(10_300, -3) },
    { name: 'other', entries: 1, bytes: expect.closeTo(10_100, -3) },
  ]);
  await server.down();
  expect([await tab.fetch('/job/a'), await tab.fetch('/job/b')]).toEqual([ok('newer'), ok(sized(10))]);

  await tab.run(() => steady.cache.remove('job'));
  expect(await downloadsOf(tab)).toMatchObject([{ name: 'other', entries: 1 }]);
  expect(await storedPaths(tab)).toEqual(['/job/b', '/read/4', '/read/5', '/read/6']);
});

test('it says what is missing, and then fetches only that', async ({ server, tab }) => {
  server.on('/a', 'a');
  server.on('/b', 404, 'b');
  await tab.register({ cache: true });
  expect(await add(tab, ['/a', '/b'], 'job')).toMatchObject({
    code: 'storage',
    message: expect.stringMatching(/\/b answered 404.*Missing, 1 of 2/),
    missing: [`${server.origin}/b`],
  });
  expect(await add(tab, ['/a', '/b'], 'job')).toBe('whole');
  expect(['/a', '/b'].map((path) => server.hits(path).length)).toEqual([1, 2]);
});

test('it goes on after a gap that is longer than any request waits', { tags: ['slow'] }, async ({ server, tab }) => {
  server.on('/a', 'a');
  server.on('/b', HANG);
  await tab.register({ cache: true, waitForNetwork: 500, race: false });
  await tab.run(() => void steady.subscribe(() => {}));
  const adding = add(tab, ['/a', '/b'], 'job');
  await expect.poll(() => tab.run(() => window.progress)).toContain('1/2');
  await server.down();
  await expectNetwork(tab, 'offline');
  server.on('/b', 'b');
  await server.up();
  expect(await adding).toBe('whole');
});

test('its signal ends its requests, and what is stored stays', async ({ server, tab }) => {
  server.on('/a', 'a');
  server.on('/b', HANG);
  await tab.register({ cache: true, race: false });
  const adding = add(tab, ['/a', '/b'], 'job');
  const [hanging] = await arrived(server, '/b');
  await expect.poll(() => tab.run(() => window.progress)).toContain('1/2');
  await tab.run(() => window.stopper.abort());
  expect(await adding).toMatchObject({ error: 'AbortError' });
  await expect.poll(() => hanging.closed).toBe(true);
  expect(await downloadsOf(tab)).toMatchObject([{ name: 'job', entries: 1 }]);
});

test.for([[['/big/1', '/big/2', '/big/3']], [['/huge']]])(
  'the download %j does not fit, and takes nothing with it',
  async ([urls], { server, tab }) => {
    server.on('*', sized(15));
    server.on('/huge', { chunks: Array(60).fill(sized(1)), every: 1 });
    await tab.register({ cache: true, cacheSize: 50_000 });
    await add(tab, ['/kept'], 'first');
    for (const path of ['/read/1', '/read/2']) await tab.fetch(path);
    const before = await cacheStatsOf(tab);
    expect(await add(tab, urls, 'second')).toMatchObject({
      code: 'storage',
      message: expect.stringContaining('"second" does not fit in the 50000 bytes of cacheSize'),
      missing: urls.map((url) => server.origin + url),
    });
    expect(await storedPaths(tab)).toEqual(['/kept', '/read/1', '/read/2']);
    expect(await cacheStatsOf(tab)).toEqual(before);

    expect(await add(tab, ['/big/1'], 'second')).toBe('whole');
    expect(await storedPaths(tab)).toEqual(['/big/1', '/kept', '/read/2']);
  },
);

test('a bad list is refused before anything is fetched', async ({ server, tab }) => {
  server.on('/a', 'a');
  await tab.register({ cache: true });
  for (const list of ['/a', ['/a', 7], ['/a', '//'], ['/a', 'mailto:a@app.test'], ['/a', { url: '/a' }]])
    expect(await add(tab, list, 'job')).toMatchObject({
      code: 'invalid-option',
      message: expect.stringMatching(/^urls/),
    });
  const posting = () => steady.cache.add([new Request('/a', { method: 'POST', body: '1' })]).catch(app.describe);
  expect(await tab.run(posting)).toMatchObject({ code: 'invalid-option' });
  expect(server.hits('/a')).toEqual([]);
});

test("more URLs than maxQueue are paced, and the page's own requests go on", async ({ server, tab }) => {
  const files = gate();
  server.on('*', { until: files });
  server.on('/api', 'ok');
  await tab.register({ cache: true, maxQueue: 10, race: false });
  const urls = Array.from({ length: 60 }, (_, index) => `/file/${index}`);
  const adding = tab.run((list) => Promise.all([0, 30].map((at) => steady.cache.add(list.slice(at, at + 30)))), urls);
  await arrived(server, /^\/file/);
  expect(await Promise.all([1, 2, 3, 4, 5, 6].map((n) => tab.fetch(`/api?${n}`)))).toEqual(Array(6).fill(ok()));
  files.open();
  await adding;
  expect(await cacheStatsOf(tab)).toMatchObject({ entries: 66 });
  expect(mostAtOnce(server.hits(/^\/file/).slice(10))).toBeLessThanOrEqual(2);
});

test("a download is its user's", async ({ browser, server, tab }) => {
  server.on('/a', 'a');
  await tab.register({ cache: true, user: 'ada' });
  await add(tab, ['/a'], 'of ada');
  const next = await browser.open(`${server.origin}/`);
  await next.register({ cache: true, user: 'bob' });
  await add(next, ['/a'], 'of bob');
  await tab.run(() => steady.cache.remove('of bob'));
  expect([await downloadsOf(tab), await downloadsOf(next)]).toMatchObject([[], [{ name: 'of bob' }]]);
});

test("the manual's button downloads, tries again and removes", async ({ server, tab }) => {
  server.on('/job', page('<button></button><progress></progress>'));
  server.on('/a', 'a');
  server.on('/b', 404, 'b');
  await tab.goto('/job');
  await tab.register();
  await runRecipe(server, tab, 'downloads.md', 'Add a "Download this job" button');
  const offer = () =>
    tab.run(
      async () =>
        void (await window.recipe.offerDownload('job', ['/a', '/b'], ...document.querySelectorAll('button,progress'))),
    );
  const shown = () =>
    tab.run(() => [document.querySelector('button').textContent, document.querySelector('progress').value]);
  await offer();
  for (const expected of [
    ['1 missing. Try again', 0.5],
    ['Remove download', 1],
  ]) {
    await tab.run(() => document.querySelector('button').click());
    await expect.poll(shown).toEqual(expected);
  }
  await offer();
  await tab.run(() => document.querySelector('button').click());
  await expect.poll(shown).toEqual(['Download this job', 0]);
  expect(await cacheStatsOf(tab)).toMatchObject({ entries: 0 });
});
