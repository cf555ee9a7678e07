// What a user has read is still there once their token is renewed, and is never another's.
import { bareTest as test, stopWorker } from '../rig/bare.js';
import { cacheStatsOf, engine, expect, json, NETWORK_ERROR, ok } from '../rig/index.js';
import { bearing, withBearer } from './sign-in/rig.js';

const OPTIONS = { cache: true, attempts: 1, waitForNetwork: false };
const jwt = (sub, serial) => `h.${btoa(JSON.stringify({ sub }))}.${serial}`;

/** Takes only `site.token`, which is what a refresh gives. */
function siteWith(server, token) {
  const site = { token };
  const record = ({ path }) => ({ body: path, headers: { vary: 'authorization' } });
  server.on('*', (hit) => (hit.headers.authorization === `Bearer ${site.token}` ? record(hit) : 401));
  server.on('/auth/refresh', () => json({ token: site.token }));
  return site;
}

test.for(['ada', undefined])('entries of the user %s outlive two renewals', async (user, { browser, server, tab }) => {
  const site = siteWith(server, 't0');
  await withBearer(tab, { ...OPTIONS, user });
  await tab.fetch('/morning', bearing('t0'));
  site.token = 't1';
  await tab.fetch('/noon', bearing('t0'));
  site.token = 't2';
  await tab.run((init) => steady.cache.add([new Request('/evening', init)], { name: 'job' }), bearing('t1'));
  await server.down();
  if (engine === 'chromium') await stopWorker(browser);
  for (const path of ['/morning', '/noon', '/evening']) expect(await tab.fetch(path, bearing('t2'))).toEqual(ok(path));
  expect([await tab.fetch('/noon', bearing('stranger')), await tab.fetch('/noon')]).toEqual([
    NETWORK_ERROR,
    NETWORK_ERROR,
  ]);
});

test("a refresh that gives another subject's token opens nothing", async ({ server, tab }) => {
  const site = siteWith(server, jwt('ada', 0));
  await withBearer(tab, OPTIONS);
  await tab.fetch('/of-ada', bearing(jwt('ada', 0)));
  site.token = jwt('bob', 1);
  expect(await tab.fetch('/other', bearing(jwt('ada', 0)))).toEqual(ok('/other'));
  await server.down();
  expect(await tab.fetch('/of-ada', bearing(jwt('bob', 1)))).toEqual(NETWORK_ERROR);
});

const IGNORING = { ...OPTIONS, cache: { ignoreHeaders: ['Authorization'] } };

test('ignoreHeaders keeps entries across a token that the app renews, for that user alone', async ({ server, tab }) => {
  const site = siteWith(server, 't0');
  await tab.register({ ...IGNORING, user: 'ada' });
  await tab.fetch('/record', bearing('t0'));
  site.token = 't1';
  expect(await tab.fetch('/record', bearing('t0'))).toMatchObject({ status: 401 });
  await server.down();
  expect(await tab.fetch('/record', bearing('t1'))).toEqual(ok('/record'));
  await tab.run(() => steady.setUser('bob'));
  expect(await tab.fetch('/record', bearing('t1'))).toEqual(NETWORK_ERROR);
});

test('ignoreHeaders is refused with no user, and does nothing for nobody', async ({ server, tab }) => {
  siteWith(server, 't0');
  await expect(tab.register(IGNORING)).rejects.toThrow(/ignoreHeaders is \[Authorization], and no user is stated/);
  await tab.register({ ...IGNORING, user: null });
  await tab.fetch('/record', bearing('t0'));
  await cacheStatsOf(tab);
  await server.down();
  expect([await tab.fetch('/record', bearing('t0')), await tab.fetch('/record', bearing('t1'))]).toEqual([
    ok('/record'),
    NETWORK_ERROR,
  ]);
});
