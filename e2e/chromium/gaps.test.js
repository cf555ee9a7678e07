// What is known of the network when the browser stops the worker.
import { enterGap, expectNetwork, statusOf } from '../rig/gap.js';
import { expect, gate, ok, sleep, statsOf, stopWorker, test, write } from '../rig/index.js';

test('a subscriber hears of the return though the worker was stopped in the gap', async ({ server, tab }) => {
  await tab.register();
  await tab.run(() => void steady.subscribe(() => {}));
  await enterGap(server, tab);
  await stopWorker(tab);
  await server.up();
  await expectNetwork(tab, 'online', 20_000);
});

test('a restarted worker tells a page that is offline nothing else, until the network is back', async ({
  server,
  tab,
}) => {
  server.on('/orders', 201);
  await tab.register({ waitForNetwork: 3000, outbox: true });
  await enterGap(server, tab, 'offline');
  await tab.fetch('/orders', write('POST'));
  await expect.poll(() => statusOf(tab)).toEqual({ network: 'offline', unsent: 1 });
  await stopWorker(tab);
  await tab.run(() => {
    window.heard = [];
    steady.subscribe((status) => window.heard.push(status));
  });
  // Long enough for the new worker's first probe.
  await sleep(1000);
  expect(await tab.run(() => window.heard)).toEqual([{ network: 'offline', unsent: 1 }]);

  await server.up();
  await tab.run(() => void dispatchEvent(new Event('online')));
  await expect.poll(() => statusOf(tab)).toEqual({ network: 'online', unsent: 0 });
});

test('a page that had only been online hears of a gap from a restarted worker', async ({ server, tab }) => {
  await tab.register();
  await stopWorker(tab);
  await enterGap(server, tab);
  await server.up();
  await expectNetwork(tab, 'online');
});

test('an endpoint that was learned to be a poll stays unraced after a restart', async ({ server, tab }) => {
  const evicted = gate();
  const second = () => (evicted.open(), { hang: true });
  server.on('/inbox', { status: 204, until: evicted }, second);
  server.on('/slow', { hang: true }, 'copy');
  await tab.register();
  expect(await tab.fetch('/inbox')).toMatchObject({ status: 204 });
  expect(server.hits('/inbox')).toHaveLength(2);
  await expect.poll(async () => JSON.stringify(await tab.run(() => app.stored('state')))).toMatch(/unraced.*inbox/);
  await stopWorker(tab);

  // The poll is held until a later request has been raced, and as long again.
  const news = gate();
  server.on('/inbox', { body: 'news', until: news });
  const poll = tab.fetch('/inbox');
  const startedAt = Date.now();
  expect(await tab.fetch('/slow')).toEqual(ok('copy'));
  await sleep(Date.now() - startedAt);
  news.open();
  expect(await poll).toEqual(ok('news'));
  expect(server.hits('/inbox')).toHaveLength(3);
  expect(await statsOf(tab)).toMatchObject({ requests: 2, races: 1 });
});
