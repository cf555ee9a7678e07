// @module-tag slow
// A refresh across a worker that is stopped, and a page that leaves and comes back.
import { bareTest as test, stopWorker } from '../../rig/bare.js';
import { expect, ok, page } from '../../rig/index.js';
import { bearerSite, bearing, withBearer } from './rig.js';

test('an upload that wakes the worker is renewed', async ({ browser, server, tab }) => {
  bearerSite(server);
  await withBearer(tab);
  await stopWorker(browser);
  const send = (init) => app.outcome(fetch('/api/photos', { ...init, method: 'POST', body: new Blob(['x']) }));
  expect(await tab.run(send, bearing('t0'))).toEqual(ok());
});

test.for([
  ['no auth', (tab) => tab.register()],
  ['no auth, in a worker that has restarted', (tab, browser) => stopWorker(browser).then(() => tab.register())],
  ['another auth', (tab) => tab.run(() => app.register({ auth: { match: '/else/**', refresh: () => false } }))],
])('a page that Back restores is renewed, after a page with %s', async ([, visit], { browser, server, tab }) => {
  bearerSite(server);
  server.on('/next', page());
  // A window that another has opened is never kept in the back/forward cache.
  await tab.leave(() => open('/', '_blank', 'noopener'));
  await withBearer(tab);
  await tab.run(() => void (window.isSamePage = true));
  await tab.goto('/next');
  await visit(tab, browser);
  await tab.leave(() => history.back());
  expect(await tab.run(() => window.isSamePage)).toBe(true);
  expect(await tab.fetch('/api/a', bearing('t0'))).toEqual(ok());
});
