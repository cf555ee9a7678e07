// @module-tag slow
import { onTestFinished } from 'vitest';
import { launch } from '../rig/browser.js';
import { stopWorkers } from '../rig/devtools.js';
import { begin, logged, registered } from '../rig/first-visit.js';
import { built, counter, expect, ok, script, test } from '../rig/index.js';

test('on plain HTTP fetch is protected and cached in the page, with one warning', async ({ server }) => {
  const flags = ['--host-resolver-rules=MAP insecure.test 127.0.0.1', '--no-proxy-server'];
  const browser = await launch('chromium-bare', { flags });
  onTestFinished(() => browser.close());
  server.on('/a', 503, counter());
  const tab = await browser.open(server.origin.replace('127.0.0.1', 'insecure.test'));
  await begin(tab, { user: 'ann', cache: 'cache-first' });
  expect(await registered(tab)).toEqual({ active: false, reason: 'insecure' });
  expect([await tab.fetch('/a'), await tab.fetch('/a')]).toEqual([ok('1'), ok('1')]);
  expect(await logged(tab)).toEqual([expect.stringContaining('HTTPS')]);
});

test('a restarted worker obeys the routes that did not fit in its URL', async ({ bareBrowser, server }) => {
  server.on('*', 503);
  const routes = Array.from({ length: 120 }, (_, index) => ({ match: `/api/${index}`, attempts: 2 }));
  const tab = await bareBrowser.open(`${server.origin}/`);
  await tab.register({ routes });
  await stopWorkers(bareBrowser.profile);
  await tab.fetch('/api/119');
  expect(server.hits('/api/119')).toHaveLength(2);
});

test('a restarted worker whose URL does not tell of its CSP fails no request', async ({
  bareBrowser,
  server,
  other,
}) => {
  const headers = { 'content-security-policy': "connect-src 'self'" };
  server.on('/steadyfetch-sw.js', script(built('worker.js'), { headers }));
  other.on('/a', 'ok');
  const tab = await bareBrowser.open(`${server.origin}/`);
  await tab.run(async () => {
    const controlled = new Promise((done) => (navigator.serviceWorker.oncontrollerchange = done));
    await navigator.serviceWorker.register('/steadyfetch-sw.js');
    await controlled;
  });
  await stopWorkers(bareBrowser.profile);
  expect([await tab.fetch(`${other.origin}/a`), other.hits('/a').length]).toEqual([ok(), 1]);
});
