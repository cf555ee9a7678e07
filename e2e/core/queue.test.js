import { arrived, expect, gate, HANG, mostAtOnce, NETWORK_ERROR, ok, statsOf, test } from '../rig/index.js';

const fetchAll = (tab, urls) => tab.run((all) => Promise.all(all.map((url) => app.outcome(fetch(url)))), urls);
const numbered = (path, count) => Array.from({ length: count }, (_, index) => `${path}?${index}`);

test('two tabs share one limit, and a slot is kept until the body has ended', async ({ browser, server, tab }) => {
  server.on('/held', { delay: 60 });
  server.on('/streamed', { chunks: ['o', 'k'], every: 40 });
  await tab.register({ concurrency: 3 });
  const second = await browser.open(`${server.origin}/`);
  await second.register({ concurrency: 3 });
  const got = await Promise.all([fetchAll(tab, numbered('/held', 15)), fetchAll(second, numbered('/streamed', 15))]);
  expect(got.flat()).toEqual(Array(30).fill(ok()));
  expect(mostAtOnce(server.hits(/held|streamed/))).toBe(3);
  await expect.poll(() => statsOf(tab)).toMatchObject({ inFlight: 0, queued: 0 });
});

test('the order is by priority, then first in, first out', async ({ server, tab }) => {
  const answer = gate();
  server.on('/first', { until: answer });
  server.on('*', 'ok');
  await tab.register({
    concurrency: 1,
    race: false,
    routes: [
      { match: '/high', priority: 'high' },
      { match: '/low', priority: 'low' },
    ],
  });
  const all = fetchAll(tab, ['/first', '/low?1', '/auto?1', '/high?1', '/auto?2', '/low?2', '/high?2', '/auto?3']);
  await expect.poll(() => statsOf(tab)).toMatchObject({ inFlight: 1, queued: 7 });
  answer.open();
  await all;
  const order = server.hits(/high|auto|low/).map(({ url }) => url);
  expect(order).toEqual(['/high?1', '/high?2', '/auto?1', '/auto?2', '/auto?3', '/low?1', '/low?2']);
});

test('time in the queue counts toward neither race nor timeout', async ({ server, tab }) => {
  server.on('/slow', { delay: 1500 });
  server.on('/quick', 'ok');
  await tab.register({ concurrency: 1, race: false, routes: [{ match: '/quick', race: 600, timeout: 900 }] });
  expect(await fetchAll(tab, ['/slow', '/quick'])).toEqual([ok(), ok()]);
  expect(await statsOf(tab)).toMatchObject({ attempts: 2, races: 0 });
});

test('a full queue refuses the newcomer and keeps the others', async ({ server, tab }) => {
  const answer = gate();
  server.on('/a', { until: answer });
  await tab.register({ concurrency: 1, maxQueue: 2, race: false });
  const admitted = fetchAll(tab, numbered('/a', 3));
  await expect.poll(() => statsOf(tab)).toMatchObject({ queued: 2 });
  expect(await tab.steadyFetch('/refused')).toMatchObject({ error: 'SteadyError', code: 'queue-full' });
  expect(await tab.fetch('/refused')).toEqual(NETWORK_ERROR);
  answer.open();
  expect(await admitted).toEqual([ok(), ok(), ok()]);
  expect(server.hits('/refused')).toEqual([]);
});

test('a queue whose every slot is hung recovers', { tags: 'slow' }, async ({ server, tab }) => {
  server.on('/a', HANG, HANG, HANG, 'ok');
  await tab.register({ concurrency: 3 });
  expect(await fetchAll(tab, numbered('/a', 8))).toEqual(Array(8).fill(ok()));
  await expect.poll(() => server.hits('/a').filter(({ closed }) => closed)).toHaveLength(3);
});

test('each origin has its own slots', async ({ other, server, tab }) => {
  server.on('/hung', HANG);
  other.on('/a', 'ok');
  await tab.register({ concurrency: 1, race: false });
  await tab.run(() => void fetch('/hung').catch(() => {}));
  await arrived(server, '/hung');
  expect(await tab.fetch(`${other.origin}/a`)).toEqual(ok());
});

test('a small stream that nobody reads gives its slot back', async ({ server, tab }) => {
  server.on('/ignored', { chunks: ['a', 'b'], every: 20 });
  await tab.register({ concurrency: 1, deadline: 5000 });
  const statuses = await tab.run(async () => {
    window.kept = [await fetch('/ignored'), await fetch('/ignored'), await fetch('/ignored')];
    return window.kept.map(({ status }) => status);
  });
  expect(statuses).toEqual([200, 200, 200]);
});

test('raising concurrency starts what waits', async ({ server, tab }) => {
  server.on('/a', HANG);
  await tab.register({ concurrency: 1, race: false });
  await tab.run(() => [1, 2, 3].forEach((id) => fetch(`/a?${id}`).catch(() => {})));
  await expect.poll(() => statsOf(tab)).toMatchObject({ inFlight: 1, queued: 2 });
  await tab.run(() => steady.configure({ concurrency: 3 }));
  await arrived(server, '/a', 3);
});
