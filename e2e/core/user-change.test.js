// A send carries the cookies of its moment, so no request of one user may leave once another can be signed in.
import { arrived, expect, HANG, ok, page, test, write } from '../rig/index.js';
import { signIn, startAs, untilEvent, whoAt } from './rig/user-change.js';

const NO_WORKER = page('<script>delete Navigator.prototype.serviceWorker</script>');

test.for([
  ['with a worker', page()],
  ['with none', NO_WORKER],
])('what waits only for a slot goes at once, with its own cookie: %s', async ([, html], { browser, server }) => {
  server.on('/', html);
  server.on('*', 'ok');
  server.on('/slow', HANG);
  const tab = await browser.open(`${server.origin}/`);
  await startAs(tab, 'ada', { concurrency: 1 });
  void tab.fetch('/slow');
  await arrived(server, '/slow');
  const outcomes = [tab.fetch('/api/write', write('POST')), tab.fetch('/api/read')];
  await untilEvent(tab, 'queued', '/api/read');
  await signIn(tab, 'bob');
  expect(await Promise.all(outcomes)).toEqual([ok(), ok()]);
  expect(whoAt(server, /^\/api/)).toEqual(['ada', 'ada']);
});

test("nobody's requests go on when somebody signs in", async ({ server, tab }) => {
  server.on('/api/public', { status: 503, headers: { 'retry-after': '0.5' } }, 'ok');
  await startAs(tab, null);
  const outcome = tab.fetch('/api/public', write('PUT'));
  await untilEvent(tab, 'retry', '/api/public');
  await tab.run(() => steady.setUser('ada'));
  expect(await outcome).toEqual(ok());
});

test('the tab of an earlier user gets one send for each request, past a full queue', async ({
  browser,
  server,
  tab,
}) => {
  server.on('/slow', HANG);
  server.on('/api/a', 503, 'ok');
  await startAs(tab, 'ada', { concurrency: 1 });
  const next = await browser.open(`${server.origin}/`);
  await startAs(next, 'bob', { concurrency: 1 });
  void next.fetch('/slow');
  await arrived(server, '/slow');
  expect(await tab.fetch('/api/a')).toMatchObject({ status: 503 });
  expect(server.hits('/api/a')).toHaveLength(1);
});
