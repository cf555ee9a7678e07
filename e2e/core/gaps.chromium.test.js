// @module-tag slow
// What is known of the network when the browser stops the worker.
import { bareTest as test, stopWorker } from '../rig/bare.js';
import { enterGap, expectNetwork } from '../rig/gap.js';
import { expect, gate, ok, statsOf } from '../rig/index.js';

test('a subscriber hears of the return though the worker was stopped in the gap', async ({ browser, server, tab }) => {
  await tab.register();
  await tab.run(() => void steady.subscribe(() => {}));
  await enterGap(server, tab);
  await stopWorker(browser);
  await server.up();
  await expectNetwork(tab, 'online', 20_000);
});

test('a page that had only been online hears of a gap from a restarted worker', async ({ browser, server, tab }) => {
  await tab.register();
  await stopWorker(browser);
  await enterGap(server, tab);
  await server.up();
  await expectNetwork(tab, 'online');
});

test('an endpoint that was learned to be a poll stays unraced after a restart', async ({ browser, server, tab }) => {
  const sendsTo = (path, mark) => server.hits(path).filter(({ query }) => query.has(mark)).length;
  server.on('*', 'ok');
  await tab.register();
  await tab.run(async () => {
    for (let count = 0; count < 20; count++) for (const url of ['/inbox', '/other']) await fetch(url);
  });
  // This server allows one poll at a time.
  const firstNews = gate();
  server.on('/inbox', { body: 'news', until: firstNews }, 409);
  const poll = tab.fetch('/inbox?first');
  await expect.poll(() => sendsTo('/inbox', 'first')).toBeGreaterThanOrEqual(2);
  await expect.poll(() => statsOf(tab)).toMatchObject({ inFlight: 1 });
  firstNews.open();
  expect(await poll).toEqual(ok('news'));
  const stored = async () => (await tab.run(() => app.stored('state'))).flat();
  await expect.poll(stored).toContainEqual([`GET ${server.origin}/inbox`, expect.any(Number)]);
  await stopWorker(browser);

  const news = gate();
  server.on('*', { body: 'news', until: news });
  server.on('/inbox', { body: 'news', until: news });
  const outcomes = Promise.all([tab.fetch('/inbox?held'), tab.fetch('/other?held')]);
  // Its twin, which was as quick, is raced twice meanwhile.
  await expect.poll(() => sendsTo('/other', 'held')).toBeGreaterThanOrEqual(3);
  news.open();
  expect(await outcomes).toEqual([ok('news'), ok('news')]);
  expect(sendsTo('/inbox', 'held')).toBe(1);
});
