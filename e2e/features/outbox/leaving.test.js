// Which beacons and keepalive requests an outbox takes, and that the rest arrive as a page leaves.
import {
  ALL,
  attachTo,
  expectAllToArrive,
  expectEachOnce,
  SEEN_BY_WORKERS,
  sendNow,
  sendOnLeaving,
} from '../../core/rig/leaving.js';
import { bareTest as test } from '../../rig/bare.js';
import { arrived, expect, statsOf } from '../../rig/index.js';

const NO_CORS = ['beacon', 'no-cors'];
const OUTBOX_ELSEWHERE = { routes: [{ match: '/orders/**', outbox: true }] };
const routed = (match) => ({ routes: [{ match, outbox: true }] });

const OUTBOXES = {
  'a glob': ({ tab }) => tab.register(routed('/api/*/orders')),
  'a RegExp': ({ tab }) => tab.register(routed(/ORDERS/i)),
  'the top level': ({ tab }) => tab.register({ outbox: true }),
  configure: async ({ tab }) => {
    await tab.register();
    await tab.run((options) => steady.configure(options), routed('/api/**'));
  },
  "another tab's configure": async ({ browser, server, tab }) => {
    await tab.register();
    const second = await browser.open(`${server.origin}/`);
    await second.register();
    await second.run((options) => steady.configure(options), routed('/api/**'));
    await statsOf(tab);
  },
  install: ({ server, tab }) => attachTo(server, tab, 'install({ routes: [{ match: /orders/, outbox: true }] })'),
  'a glob, for a page that has not called register,': async ({ tab }) => {
    await tab.register(routed('/api/*/orders'));
    await tab.reload();
  },
};

test.for([
  ['goes to another site', OUTBOX_ELSEWHERE, (tab, other) => tab.goto(`${other.origin}/`)],
  ['is reloaded', { bypass: false, routes: [{ match: /orders/, outbox: true }] }, (tab) => tab.reload()],
])('all beacons and keepalive requests arrive when the page %s', ([, options, leave], { other, server, tab }) =>
  expectAllToArrive({ server, tab }, options, () => leave(tab, other)),
);

test('so do those to another origin, under an outbox for all that can have one', async ({ other, tab }) => {
  other.on('/bye', 204);
  await tab.register({ outbox: true, routes: [{ match: /kind=(beacon|no-cors)/, outbox: true }] });
  const queries = await sendOnLeaving(tab, `${other.origin}/bye`, [...NO_CORS, 'cors', 'GET']);
  await tab.close();
  await expectEachOnce(other, '/bye', queries);
});

test('so do the beacons of a page that has not called register', async ({ server, tab }) => {
  server.on('/bye', 204);
  await tab.register(OUTBOX_ELSEWHERE);
  await tab.reload();
  const queries = await sendOnLeaving(tab, '/bye', NO_CORS, 10);
  await tab.close();
  await expectEachOnce(server, '/bye', queries);
});

test("so do those under install in the app's own worker", async ({ server, tab }) => {
  server.on('/bye', 204);
  await attachTo(server, tab, `install(${JSON.stringify(OUTBOX_ELSEWHERE)})`);
  const queries = await sendOnLeaving(tab, '/bye', ALL);
  await tab.close();
  await expectEachOnce(server, '/bye', queries);
});

test.for(Object.keys(OUTBOXES))('a beacon reaches the outbox that %s gives', async (name, { browser, server, tab }) => {
  server.on('/api/1/orders', 204);
  await OUTBOXES[name]({ browser, server, tab });
  await sendNow(tab, '/api/1/orders', SEEN_BY_WORKERS);
  const hits = await arrived(server, '/api/1/orders', SEEN_BY_WORKERS.length);
  expect(hits.map(({ body, headers }) => [body, headers['idempotency-key']])).toEqual(
    SEEN_BY_WORKERS.map(() => ['bye', expect.any(String)]),
  );
});
