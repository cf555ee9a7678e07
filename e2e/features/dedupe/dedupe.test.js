import { signIn, startAs, untilEvent, USER_CHANGED, whoAt } from '../../core/rig/user-change.js';
import { arrived, expect, gate, HANG, ok, script, statsOf, test, write } from '../../rig/index.js';

test('dedupe shares one answer among identical GETs, also when the first caller aborts', async ({ server, tab }) => {
  const answer = gate();
  server.on('/a', ({ headers }) => ({ body: headers['x-tenant'] ?? 'none', until: answer }));
  await tab.register({ dedupe: true, race: false });
  const all = tab.run(() => {
    window.controller = new AbortController();
    const inits = [{ signal: window.controller.signal }, {}, {}, { headers: { 'x-tenant': 'b' } }];
    return Promise.all(inits.map((init) => app.outcome(fetch('/a', { cache: 'no-store', ...init }))));
  });
  await arrived(server, '/a', 2);
  await expect.poll(() => statsOf(tab)).toMatchObject({ requests: 4 });
  await tab.run(() => (window.controller.abort(), steady.stats()));
  answer.open();
  expect(await all).toEqual([expect.objectContaining({ error: 'AbortError' }), ok('none'), ok('none'), ok('b')]);
  expect(server.hits('/a')).toHaveLength(2);
});

test('dedupe gives a read after a write its own answer, and the last abort closes the connection', async ({
  server,
  tab,
}) => {
  server.on('/a', HANG, 'written', 'new');
  await tab.register({ dedupe: true, race: false });
  await tab.run(
    () =>
      void fetch('/a', { cache: 'no-store', signal: (window.controller = new AbortController()).signal }).catch(
        () => {},
      ),
  );
  const [shared] = await arrived(server, '/a');
  await tab.fetch('/a', write('PUT'));
  expect(await tab.fetch('/a', { cache: 'no-store' })).toEqual(ok('new'));
  await tab.run(() => window.controller.abort());
  await expect.poll(() => shared.closed).toBe(true);
});

test('under dedupe, workers that start together each see their own fragment', async ({ server, tab }) => {
  server.on('/w.js', script('postMessage(location.hash)', { delay: 200, headers: { 'cache-control': 'no-store' } }));
  await tab.register({ dedupe: true });
  const hashes = await tab.run(() =>
    Promise.all(
      ['#a', '#b', ''].map(
        (hash) => new Promise((done) => (new Worker(`/w.js${hash}`).onmessage = ({ data }) => done(data))),
      ),
    ),
  );
  expect(hashes).toEqual(['#a', '#b', '']);
});

test('a backoff fails, and a failure that comes later is passed on and not repeated', async ({ server, tab }) => {
  const answer = gate();
  server.on('/api/backoff', { status: 503, headers: { 'retry-after': '5' } }, 'ok');
  server.on('/api/late', { status: 503, until: answer }, 'ok');
  await startAs(tab, 'ada', { dedupe: true });
  const outcomes = ['/api/backoff', '/api/late'].map((path) => tab.steadyFetch(path));
  await untilEvent(tab, 'retry', '/api/backoff');
  await arrived(server, '/api/late');
  await signIn(tab, 'bob');
  answer.open();
  expect(await Promise.all(outcomes)).toMatchObject([USER_CHANGED, { status: 503 }]);
  expect(whoAt(server, /^\/api/)).toEqual(['ada', 'ada']);
});
