import { bareTest as test } from '../../rig/bare.js';
import { arrived, cacheStatsOf, counter, expect, gate, ok, page } from '../../rig/index.js';
import { runRecipe } from '../../rig/recipe.js';

const OPTIONS = { cache: 'stale-while-revalidate', race: false, user: 'a' };

/** The page collects in `heard` the path of each event, and the body that it then finds. */
const listen = (tab) =>
  tab.run(() => {
    window.heard = [];
    steady.on('refreshed', async ({ url }) => {
      const at = window.heard.push(new URL(url).pathname) - 1;
      window.heard[at] += ` ${await (await fetch(url, { cache: 'force-cache' })).text()}`;
    });
  });
const expectHeard = (tab, ...heard) => expect.poll(() => tab.run(() => window.heard)).toEqual(heard);

/** A later refresh. Once the page has heard of it, it has heard of all before it. */
async function refreshLast(server, tab) {
  server.on('/last', 'old', 'new');
  await tab.fetch('/last');
  await tab.fetch('/last');
}

test("the manual's example shows the stored answer, and then the new one", async ({ server, tab }) => {
  const refresh = gate();
  server.on('/', page('<p id="news"></p>'));
  server.on('/api/news', 'old', { body: 'new', until: refresh });
  const shown = () => tab.run(() => document.querySelector('#news').textContent);
  for (let visit = 0; visit < 2; visit++) {
    await tab.reload();
    await runRecipe(server, tab, 'cache.md', 'Show a refreshed answer');
    await cacheStatsOf(tab);
    expect(await shown()).toBe('old');
  }
  refresh.open();
  await expect.poll(shown).toBe('new');
});

test('each page that was given the old body hears once, and no other page does', async ({ browser, server, tab }) => {
  const refresh = gate();
  server.on('/a', 'old', { body: 'new', until: refresh });
  const open = () => browser.open(`${server.origin}/`);
  const tabs = [tab, await open(), await open()];
  const [, joiner, bystander] = tabs;
  for (const each of tabs) await each.register(OPTIONS).then(() => listen(each));
  for (const each of [tab, tab, tab, joiner]) expect(await each.fetch('/a')).toEqual(ok('old'));
  await arrived(server, '/a', 2);
  refresh.open();
  for (const each of [tab, joiner]) await expectHeard(each, '/a new');
  await refreshLast(server, bystander);
  await expectHeard(bystander, '/last new');
  await expectHeard(tab, '/a new');
});

test("a page that has become another user's does not hear", async ({ server, tab }) => {
  const refresh = gate();
  server.on('/a', 'old', { body: 'new', until: refresh });
  await tab.register(OPTIONS);
  await listen(tab);
  await tab.fetch('/a');
  expect(await tab.fetch('/a')).toEqual(ok('old'));
  await arrived(server, '/a', 2);
  await tab.run(() => steady.setUser('b'));
  refresh.open();
  await refreshLast(server, tab);
  await expectHeard(tab, '/last new');
});

test('large bodies are compared to their last byte', async ({ server, tab }) => {
  const large = 'x'.repeat(100_000);
  server.on('/same', `${large}1`);
  server.on('/changed', `${large}1`, `${large}2`);
  await tab.register(OPTIONS);
  await tab.run(() => {
    window.heard = [];
    steady.on('refreshed', ({ url }) => window.heard.push(new URL(url).pathname));
  });
  while (server.hits('/same').length < 4) await tab.fetch('/same');
  await tab.fetch('/changed');
  await tab.fetch('/changed');
  await expectHeard(tab, '/changed');
});

test('network-first tells of the answer that came after its timeout', async ({ server, tab }) => {
  const late = gate();
  server.on('/a', 'old', { body: 'new', until: late });
  await tab.register({ cache: { networkTimeout: 50 }, race: false });
  await listen(tab);
  expect([await tab.fetch('/a'), await tab.fetch('/a')]).toEqual([ok('old'), ok('old')]);
  late.open();
  await expectHeard(tab, '/a new');
});

test('a page with no worker hears too', async ({ browser, server }) => {
  server.on('/', page('<script>delete Navigator.prototype.serviceWorker</script>'));
  server.on('/a', counter());
  const tab = await browser.open(`${server.origin}/`);
  await tab.register(OPTIONS);
  await listen(tab);
  await tab.fetch('/a');
  await tab.fetch('/a');
  await expectHeard(tab, '/a 2');
});
