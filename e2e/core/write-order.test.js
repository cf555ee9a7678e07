// Writes to one URL go side by side, and wait for each other only while we are holding one up.
import { enterGap } from '../rig/gap.js';
import { arrived, expect, gate, ok, test, write } from '../rig/index.js';
import { bearerSite, bearing, withBearer } from '../features/sign-in/rig.js';

const queued = (tab) => tab.run(async () => (await steady.stats()).requests);

/** The first two writes pile up and are let go. The server answers none until the later two have joined them. */
async function expectSideBySide({ tab }, method, token, letGo) {
  const send = (body) => tab.fetch('/api/notes', bearing(token, write(method, body)));
  const outcomes = [send('1'), send('2')];
  await expect.poll(() => queued(tab)).toBe(2);
  const answer = gate();
  const accepted = [];
  await letGo(({ body }) => (accepted.push(body), { until: answer }));
  await expect.poll(() => accepted).toEqual(['1']);
  outcomes.push(send('3'), send('4'));
  await expect.poll(() => accepted.toSorted()).toEqual(['1', '2', '3', '4']);
  answer.open();
  expect(await Promise.all(outcomes)).toEqual(Array(4).fill(ok()));
}

test.for(['POST', 'PATCH'])('after a gap, overlapping %ss run side by side again', async (method, { server, tab }) => {
  await tab.register();
  await enterGap(server, tab);
  await expectSideBySide({ server, tab }, method, 't0', (step) => (server.on('/api/notes', step), server.up()));
});

test('after a refresh, overlapping POSTs run side by side again', async ({ server, tab }) => {
  const site = bearerSite(server);
  site.hold = gate();
  await withBearer(tab);
  await expectSideBySide({ server, tab }, 'POST', 't0', async (step) => {
    await arrived(server, '/auth/refresh');
    server.on('/api/notes', (hit) => (hit.headers.authorization === 'Bearer t1' ? step(hit) : 401));
    site.hold.open();
  });
});

test('the outbox stores writes in the order they were made, however long a body takes to read', async ({
  server,
  tab,
}) => {
  server.on('*', 503);
  await tab.register({ outbox: true });
  const stored = await tab.run(async () => {
    const post = (url, query, pad = '') =>
      fetch(url, {
        method: 'POST',
        headers: { 'content-type': 'application/json' },
        body: new Blob([JSON.stringify({ query, variables: { pad } })]),
      });
    void post('/graphql?query-only', '{ a }');
    await Promise.all([post('/graphql?1', 'mutation { a }', 'x'.repeat(900_000)), post('/notes?2', '')]);
    return (await steady.outbox.list()).map(({ url }) => new URL(url).search);
  });
  expect(stored).toEqual(['?1', '?2']);
});
