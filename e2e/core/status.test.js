// @module-tag slow
import { bareTest as test } from '../rig/bare.js';
import { enterGap, expectNetwork, probesAt } from '../rig/gap.js';
import { built, expect, gate, HANG, NETWORK_ERROR, ok, page, script, statsOf } from '../rig/index.js';
import { banner } from '../rig/status-samples.js';
import { bundle, expectShown } from './rig/status.js';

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
  server.on('/busy', 503);
  await importOnly(tab);
  const early = await tab.run(() => {
    window.registering = steadyfetch.register();
    window.commands = steady.configure({ attempts: 2 });
    return [steady.active, steady.reason, steady.status];
  });
  expect(early).toEqual([
    false,
    'pending',
    {
      network: 'online',
      unsent: 0,
      needsAttention: 0,
      offlineReady: false,
      updateReady: false,
      precache: { done: 0, total: 0 },
    },
  ]);
  workerFile.open();
  await tab.run(() => window.commands);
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
