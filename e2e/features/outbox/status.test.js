// @module-tag slow
// Waiting writes in a gap, and in the status.
import { bodiesAt, ENDLESS } from '../../core/rig/gaps.js';
import { bundle, expectShown } from '../../core/rig/status.js';
import { bareTest } from '../../rig/bare.js';
import { enterGap, statusOf } from '../../rig/gap.js';
import { cacheStatsOf, expect, ok, page, statesOf, test, write } from '../../rig/index.js';
import { react, svelte } from '../../rig/status-samples.js';

test('a stored copy and the outbox do not wait, and the write follows when the network is back', async ({
  server,
  tab,
}) => {
  server.on('/list', 'stored');
  server.on('/orders', 201);
  const routes = [
    { match: '/list', cache: { strategy: 'network-first', networkTimeout: 600_000 } },
    { match: '/orders', outbox: true },
  ];
  await tab.register({ ...ENDLESS, routes });
  await tab.fetch('/list');
  await cacheStatsOf(tab);
  await enterGap(server, tab);
  expect(await tab.fetch('/list')).toEqual(ok('stored'));
  expect(await tab.fetch('/orders', write('POST', '1'))).toMatchObject({ status: 202 });

  await server.up();
  await expect.poll(() => statesOf(tab)).toEqual(['delivered']);
  expect(bodiesAt(server, '/orders')).toEqual(['1']);
});

const OUTBOX = { routes: [{ match: '/orders', outbox: true }] };
const order = (tab) => tab.fetch('/orders', write('POST'));
const expectUnsent = (tab, unsent) => expect.poll(() => statusOf(tab)).toMatchObject({ unsent });

const APPS = {
  React: `${react}
    import { createElement } from 'react';
    import { hydrateRoot } from 'react-dom/client';
    const target = document.querySelector('main');
    target.innerHTML = '<p role="status">online, 0 unsent</p>';
    hydrateRoot(target, createElement(Status), { onRecoverableError: (error) => app.unhandled.push(error.message) });`,
  Svelte: `${svelte('client')}
    import { mount } from 'svelte';
    mount(Status, { target: document.querySelector('main') });`,
};

bareTest("unsent counts each user's own writes, across tabs and reloads", async ({ browser, server, tab }) => {
  server.on('/orders', 503);
  const [twin, stranger] = [await browser.open(`${server.origin}/`), await browser.open(`${server.origin}/`)];
  await stranger.register({ ...OUTBOX, user: 'b' });
  for (const each of [tab, twin]) await each.register({ ...OUTBOX, user: 'a' });
  for (const each of [tab, twin, stranger]) expect(await order(each)).toMatchObject({ status: 202 });
  await Promise.all([expectUnsent(tab, 2), expectUnsent(twin, 2), expectUnsent(stranger, 1)]);

  await tab.reload();
  await tab.register({ ...OUTBOX, user: 'a' });
  await expectUnsent(tab, 2);
  await stranger.run(() => steady.setUser('c'));
  await expectUnsent(stranger, 0);
  await stranger.run(() => steady.setUser('b'));
  await expectUnsent(stranger, 1);

  await tab.run(async () => steady.outbox.remove((await steady.outbox.list())[0].id));
  await expectUnsent(twin, 1);
  server.on('/orders', 201);
  await tab.run(() => steady.setUser('a').then(steady.outbox.flush));
  await Promise.all([expectUnsent(tab, 0), expectUnsent(twin, 0), expectUnsent(stranger, 1)]);
});

bareTest.for(Object.keys(APPS))("the manual's %s component follows the status", async (name, { server, tab }) => {
  server.on('/app.js', await bundle(APPS[name]));
  server.on('/app', page('<main></main>'));
  server.on('/orders', 503);
  await tab.goto('/app');
  await tab.register(OUTBOX);
  await order(tab);
  await expectUnsent(tab, 1);
  await tab.run(async () => void (await import('/app.js')));
  await expectShown(tab, 'online, 1 unsent');

  await enterGap(server, tab);
  await order(tab);
  await expectShown(tab, 'reconnecting, 2 unsent');
  server.on('/orders', 201);
  await server.up();
  await expectShown(tab, 'online, 0 unsent');
  expect(await tab.run(() => app.unhandled)).toEqual([]);
});
