// Switching off, from the page and from the server.
import { bareTest as test, stopWorker } from '../rig/bare.js';
import { engine, expect, ok, script } from '../rig/index.js';

const DISABLED = { active: false, reason: 'disabled' };
const standingOf = (tab) => tab.run(() => ({ active: steady.active, reason: steady.reason }));
const registrationsOf = (tab) => tab.run(async () => (await navigator.serviceWorker.getRegistrations()).length);

/** Whether a 500 is retried. */
async function isProtected(server, tab) {
  server.on('/api', 500, 'ok');
  return (await tab.fetch('/api')).status === 200;
}

test('enabled: false installs nothing, and leaves fetch alone', async ({ server, tab }) => {
  await tab.run(() => void (window.native = fetch));
  expect(await tab.register({ enabled: false })).toEqual(DISABLED);
  expect([await tab.run(() => fetch === window.native), await registrationsOf(tab)]).toEqual([true, 0]);
  expect(server.hits('/steadyfetch-sw.js')).toEqual([]);
  expect(await tab.register()).toEqual({ active: true });
  expect(await isProtected(server, tab)).toBe(true);
});

test('it stands a running worker down for every tab, until the next register', async ({ browser, server, tab }) => {
  await tab.register();
  const other = await browser.open(`${server.origin}/`);
  expect(await other.register({ enabled: false })).toEqual(DISABLED);
  await expect.poll(() => standingOf(tab)).toEqual(DISABLED);
  if (engine === 'chromium') await stopWorker(browser);
  expect([await isProtected(server, tab), await isProtected(server, other)]).toEqual([false, false]);

  await tab.register();
  await expect.poll(() => standingOf(other)).toEqual({ active: true });
  expect([await isProtected(server, tab), await isProtected(server, other)]).toEqual([true, true]);
});

const OFF = { headers: { steadyfetch: 'off' } };

test("the server's header does so for an hour, whatever a page registers", async ({ server, other, tab }) => {
  const skipped = 'let skipped = 0; const { now } = Date; Date.now = () => now() + skipped;';
  const skipping = `${skipped} addEventListener('message', ({ data }) => (skipped += data.skip ?? 0));`;
  const { body } = await tab.fetch('/steadyfetch-sw.js');
  server.on('/steadyfetch-sw.js', script(skipping + body));
  other.on('/off', OFF);
  server.on('/off', OFF);
  await tab.register();
  await tab.fetch(`${other.origin}/off`);
  expect(await isProtected(server, tab)).toBe(true);

  expect(await tab.fetch('/off')).toEqual(ok());
  await expect.poll(() => standingOf(tab)).toEqual(DISABLED);
  await tab.reload();
  expect(await tab.register()).toEqual(DISABLED);
  const skip = (minutes) =>
    tab.run((ms) => (navigator.serviceWorker.controller.postMessage({ skip: ms }), steady.stats()), minutes * 60_000);
  await skip(59);
  expect(await isProtected(server, tab)).toBe(false);
  await skip(2);
  expect(await isProtected(server, tab)).toBe(true);
});

test('a header that the browser has kept from long ago switches nothing off', async ({ server, tab }) => {
  const date = new Date(Date.now() - 86_400_000).toUTCString();
  server.on('/kept', { headers: { ...OFF.headers, date, 'cache-control': 'max-age=31536000' } });
  await tab.register();
  await tab.fetch('/kept');
  expect(await isProtected(server, tab)).toBe(true);
});

test('unregister() works in a page that never registered, and spares a stranger', async ({ server, tab }) => {
  const unregister = () => tab.run(async () => (await import('/steadyfetch.js')).steady.unregister());
  await tab.register();
  await tab.reload();
  await unregister();
  expect(await registrationsOf(tab)).toBe(0);

  await tab.reload();
  server.on('/stranger.js', script(''));
  await tab.run(() =>
    navigator.serviceWorker
      .register('/stranger.js')
      .then(() => navigator.serviceWorker.ready)
      .then(() => {}),
  );
  await unregister();
  expect(await registrationsOf(tab)).toBe(1);
});

test('when another worker takes the page, it is inactive and its commands settle', async ({ server, tab }) => {
  server.on('/mock.js', script('oninstall = () => skipWaiting(); onactivate = () => clients.claim()'));
  await tab.register();
  await tab.run(() => navigator.serviceWorker.register('/mock.js').then(() => {}));
  await expect.poll(() => standingOf(tab)).toEqual({ active: false, reason: 'unregistered' });
  expect(await tab.run(() => Promise.all([steady.outbox.list(), steady.setUser('ada')]))).toEqual([[], null]);
});
