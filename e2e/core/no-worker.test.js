import { begin, holdWorker, logged, registered, WORKER } from '../rig/first-visit.js';
import {
  arrived,
  built,
  cacheStatsOf,
  counter,
  expect,
  HANG,
  mostAtOnce,
  ok,
  page,
  RESET,
  script,
  statsOf,
  test as base,
  write,
} from '../rig/index.js';

const UNSUPPORTED = { active: false, reason: 'unsupported' };

const test = base.extend({
  tab: async ({ browser, server }, use) => {
    server.on('/', page('<script>delete Navigator.prototype.serviceWorker</script>'));
    await use(await browser.open(`${server.origin}/`));
  },
});

test('with no worker, fetch is retried, raced and queued in the page', async ({ server, tab }) => {
  server.on('/flaky', 503, 'ok');
  server.on('/late', HANG, 'ok');
  server.on('/post', 503, 'ok');
  server.on('/put', 503, 'ok');
  server.on('/many', { delay: 30 });
  expect(await tab.register({ concurrency: 2, routes: [{ match: '/late', race: 300, attempts: 2 }] })).toEqual(
    UNSUPPORTED,
  );
  await tab.run(() => void steady.on('*', ({ type }) => (window.types ??= []).push(type)));
  expect(await tab.fetch('/flaky')).toEqual(ok());
  expect(await tab.run(() => window.types)).toEqual(['queued', 'attempt', 'retry', 'attempt', 'done']);
  expect([await tab.fetch('/late'), await tab.fetch('/put', write('PUT', '1'))]).toEqual([ok(), ok()]);
  expect(server.hits('/put').map(({ body }) => body)).toEqual(['1', '1']);
  expect((await tab.fetch('/post', write('POST'))).status).toBe(503);
  expect(await statsOf(tab)).toMatchObject({ requests: 4, retries: 2, races: 1 });
  await Promise.all([1, 2, 3, 4, 5].map((number) => tab.fetch(`/many?${number}`)));
  expect(mostAtOnce(server.hits('/many'))).toBeLessThanOrEqual(2);
  expect(server.hits(WORKER).filter(({ method }) => method === 'GET')).toHaveLength(1);
});

test('options, configure, aborts and errors work as under a worker, with no outbox', async ({ server, tab }) => {
  server.on('/hang', HANG);
  server.on('/reset', RESET);
  server.on('*', 503);
  const native = await tab.fetch('/reset');
  await tab.register({ outbox: true });
  expect(await tab.steadyFetch('/hang', {}, { deadline: 50 })).toMatchObject({
    error: 'SteadyError',
    code: 'deadline',
  });
  expect((await tab.run(() => app.outcome(fetch('/hang', { signal: AbortSignal.timeout(50) })))).error).toBe(
    'TimeoutError',
  );
  await tab.run(() => steady.configure({ attempts: 2 }));
  expect(await tab.fetch('/reset')).toEqual(native);
  await tab.fetch('/a');
  await tab.steadyFetch('/b', {}, { attempts: 3 });
  expect((await tab.fetch('/c', write('POST'))).status).toBe(503);
  expect(await tab.run(() => steady.outbox.list())).toEqual([]);
  await tab.run(() => steady.unregister());
  await tab.fetch('/d');
  expect(['/a', '/b', '/c', '/d'].map((path) => server.hits(path).length)).toEqual([2, 3, 1, 1]);
});

test('the cache in memory is kept per user, and every write invalidates it', async ({ server, tab }) => {
  server.on('/me', counter());
  const read = async () => (await tab.fetch('/me')).body;
  await tab.register({ user: 'ann', cache: 'cache-first' });
  expect([await read(), await read()]).toEqual(['1', '1']);
  expect(await tab.run(() => (steady.setUser('bob'), app.outcome(fetch('/me'))))).toEqual(ok('2'));
  expect(await cacheStatsOf(tab)).toMatchObject({ entries: 1, hits: 1 });
  await tab.run(() => app.xhr('/me', { method: 'POST' }));
  expect(await read()).toBe('4');
  await tab.run(() => app.outcome(fetch('/me', { method: 'POST', body: new FormData() })));
  expect([await read(), await read()]).toEqual(['6', '6']);
  await tab.run(() => steady.cache.clear());
  await tab.run(() => steady.cache.add(['/me']));
  expect([server.hits('/me').length, await read()]).toEqual([7, '7']);
});

test('a gap is waited out, and shows in the status', async ({ server, tab }) => {
  server.on('/a', 'ok');
  await tab.register();
  const network = () => tab.run(() => steady.status.network);
  await server.down();
  const outcome = tab.fetch('/a');
  await expect.poll(network).toBe('reconnecting');
  await server.up();
  expect([await outcome, await network()]).toEqual([ok(), 'online']);
});

test('requests made while the pipeline loads are retried and stored', async ({ server, tab }) => {
  const release = holdWorker(server);
  server.on('/busy', 503);
  server.on('/flaky', 503, 'ok');
  server.on('/kept', counter());
  await begin(tab, { attempts: 2, routes: [{ match: '/kept', cache: 'cache-first' }] });
  const outcomes = Promise.all([tab.fetch('/flaky'), tab.fetch('/busy')]);
  await Promise.all([tab.fetch('/kept'), arrived(server, '/flaky'), arrived(server, '/busy')]);
  release();
  expect(await outcomes).toEqual([ok(), { status: 503, body: 'status 503' }]);
  await expect.poll(() => cacheStatsOf(tab)).toMatchObject({ entries: 1 });
  expect([await tab.fetch('/kept'), server.hits('/busy').length]).toEqual([ok('1'), 2]);
});

test.for([
  ['is missing', () => 404],
  ['has no pipeline for pages', () => script(built('worker.js').replace('.steadyfetch1=', '.other='))],
  ['is the removal worker', () => script(built('removal-worker.js'))],
])('if the worker file %s, the app runs natively, with one warning', async ([, step], { server, tab }) => {
  server.on(WORKER, step);
  server.on('/a', 503, 'ok');
  await tab.run(() => void addEventListener('error', ({ message }) => window.logged.push(message)));
  await begin(tab);
  expect([(await tab.fetch('/a')).status, await registered(tab)]).toEqual([503, UNSUPPORTED]);
  expect(await tab.steadyFetch('/a', {}, { attempts: 2 })).toEqual(ok());
  expect(await tab.run(() => Promise.all([steady.configure({}), steady.setUser('a')]))).toEqual([null, null]);
  expect(await logged(tab)).toEqual([expect.stringContaining('npx steadyfetch init')]);
});

base('where the browser refuses storage, the pipeline runs in the page', async ({ server, tab }) => {
  server.on('/a', 503, 'ok');
  await tab.run(() => {
    ServiceWorkerContainer.prototype.getRegistration = () => Promise.reject(new DOMException('', 'SecurityError'));
  });
  expect([await tab.register(), await tab.fetch('/a')]).toEqual([UNSUPPORTED, ok()]);
});

base('a sandboxed page is protected too', async ({ browser, server }) => {
  const headers = { 'access-control-allow-origin': '*' };
  server.on('/', page('', { headers: { 'content-security-policy': 'sandbox allow-scripts' } }));
  server.on('/steadyfetch.js', script(built('index.js'), { headers }));
  server.on('/a', { status: 503, headers }, { headers });
  const tab = await browser.open(`${server.origin}/`);
  expect([await tab.register(), await tab.fetch('/a')]).toEqual([UNSUPPORTED, ok()]);
});
