// @module-tag slow
import { build } from 'vite';
import { enterGap, expectNetwork, probesAt, statusOf } from '../rig/gap.js';
import { bareTest as test } from '../rig/bare.js';
import { built, expect, gate, HANG, NETWORK_ERROR, ok, page, script, statsOf, write } from '../rig/index.js';
import { banner, react, svelte } from '../rig/status-samples.js';

const OUTBOX = { routes: [{ match: '/orders', outbox: true }] };
const order = (tab) => tab.fetch('/orders', write('POST'));
const expectUnsent = (tab, unsent) => expect.poll(() => statusOf(tab)).toMatchObject({ unsent });
const expectShown = (tab, text) =>
  expect.poll(() => tab.run(() => document.querySelector('[role=status]')?.textContent)).toBe(text);
const hint = (tab, type) => tab.run((given) => void dispatchEvent(new Event(given)), type);

const importOnly = (tab) =>
  tab.run(async () => {
    window.steadyfetch = await import('/steadyfetch.js');
    window.steady = steadyfetch.steady;
  });

const record = (tab) =>
  tab.run(() => {
    const { subscribe } = steady;
    window.heard = [];
    window.unsubscribe = subscribe((status) => window.heard.push(status));
  });
const networksHeard = (tab) => tab.run(() => window.heard.map(({ network }) => network));

test('the imported steady is what register() gives, and its commands wait for the worker', async ({ server, tab }) => {
  const workerFile = gate();
  server.on('/steadyfetch-sw.js', script(built('worker.js'), { until: workerFile }));
  server.on('/list', 'ok');
  server.on('/busy', 503);
  await importOnly(tab);
  const early = await tab.run(() => {
    window.registering = steadyfetch.register({ cache: true });
    window.commands = Promise.all([steady.configure({ attempts: 2 }), steady.cache.add(['/list'])]);
    return [steady.active, steady.reason, steady.status];
  });
  expect(early).toEqual([false, 'pending', { network: 'online', unsent: 0, offlineReady: false, updateReady: false }]);
  workerFile.open();
  await tab.run(() => window.commands);
  expect(await tab.run(() => steady.cache.stats())).toMatchObject({ entries: 1 });
  expect(await tab.run(async () => (await window.registering) === steady)).toBe(true);
  await tab.fetch('/busy');
  expect(server.hits('/busy')).toHaveLength(2);
});

test('on a controlled page, options and aborts hold before register() has resolved', async ({ server, tab }) => {
  server.on('/busy', 503);
  server.on('/hung', HANG);
  await tab.register({ race: false });
  await tab.reload();
  await importOnly(tab);
  await tab.run(() => {
    void steadyfetch.register({ race: false });
    window.controller = new AbortController();
    fetch('/hung', { signal: window.controller.signal }).catch(() => {});
    window.outcome = app.outcome(steady.fetch('/busy', {}, { attempts: 2 }));
  });
  expect(await tab.run(() => window.outcome)).toMatchObject({ status: 503 });
  expect(server.hits('/busy')).toHaveLength(2);
  await tab.run(() => window.controller.abort());
  await expect.poll(() => server.hits('/hung')).toMatchObject([{ closed: true }]);
});

test('the status is frozen, and the same object until something changes', async ({ server, tab }) => {
  server.on('/a', 503, 'ok');
  await importOnly(tab);
  await record(tab);
  await tab.register({ waitForNetwork: 1000 });
  expect(await tab.fetch('/a')).toEqual(ok());
  const look = () => [window.heard.length, window.heard.at(-1) === steady.status, window.heard.every(Object.isFrozen)];
  expect(await tab.run(look)).toEqual([1, true, true]);

  await server.down();
  expect(await tab.fetch('/a')).toEqual(NETWORK_ERROR);
  await expectNetwork(tab, 'offline');
  await server.up();
  expect(await tab.fetch('/a')).toEqual(ok());
  await expectNetwork(tab, 'online');
  expect(await networksHeard(tab)).toEqual(['online', 'reconnecting', 'offline', 'online']);
  expect(await tab.run(look)).toEqual([4, true, true]);

  await tab.run(() => window.unsubscribe());
  await enterGap(server, tab);
  expect(await networksHeard(tab)).toHaveLength(4);
});

test("with no request made, the browser's events only prompt a probe, and a subscriber hears of the return", async ({
  server,
  tab,
}) => {
  await tab.register({ waitForNetwork: 0 });
  await record(tab);
  await hint(tab, 'offline');
  await expect.poll(() => probesAt(server)).toHaveLength(1);
  expect(await networksHeard(tab)).toEqual(['online']);

  // So soon after a good probe, the event must count all the same.
  await enterGap(server, tab, 'offline');
  await server.up();
  await expectNetwork(tab, 'online', 20_000);
  expect(await networksHeard(tab)).toEqual(['online', 'offline', 'online']);
  expect(await statsOf(tab)).toMatchObject({ requests: 0 });
});

test('a listener that throws stops no other, and what is no function is refused', async ({ server, tab }) => {
  await tab.register();
  await expect(tab.run(() => steady.subscribe('banner'))).rejects.toThrow('listener must be a function; got "banner"');
  await tab.run(() => void steady.subscribe((status) => status.no.such.field));
  await record(tab);
  await enterGap(server, tab);
  expect(await networksHeard(tab)).toEqual(['online', 'reconnecting']);

  await tab.run(() => steady.unregister());
  await expectNetwork(tab, 'online');
});

test("unsent counts each user's own writes, across tabs and reloads", async ({ browser, server, tab }) => {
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

/** Bundles a module with its framework. The library stays the page's own copy. */
async function bundle(code) {
  const entry = new URL('sample.js', import.meta.url).pathname;
  const { output } = await build({
    configFile: false,
    logLevel: 'error',
    plugins: [
      { name: 'sample', resolveId: (id) => (id === entry ? id : null), load: (id) => (id === entry ? code : null) },
    ],
    build: {
      write: false,
      minify: false,
      rolldownOptions: {
        input: entry,
        external: ['steadyfetch'],
        output: { paths: { steadyfetch: '/steadyfetch.js' } },
      },
    },
  });
  return script(output[0].code);
}

test("the manual's banner shows a gap", async ({ server, tab }) => {
  server.on('/banner.js', await bundle(banner));
  server.on('/app', page('<p id="banner" role="status"></p><script type="module" src="/banner.js"></script>'));
  await tab.goto('/app');
  await importOnly(tab);
  await expect.poll(() => tab.run(() => steady.active)).toBe(true);
  await enterGap(server, tab);
  await expectShown(tab, 'Reconnecting…');
  await server.up();
  await expectShown(tab, '');
});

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

test.for(Object.keys(APPS))("the manual's %s component follows the status", async (name, { server, tab }) => {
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
