import { begin, logged, registered, WORKER } from '../rig/first-visit.js';
import { built, expect, HANG, mostAtOnce, ok, page, RESET, script, statsOf, test, write } from '../rig/index.js';
import { noWorkerTest } from './rig/no-worker.js';

const UNSUPPORTED = { active: false, reason: 'unsupported' };

noWorkerTest('with no worker, fetch is retried, raced and queued in the page', async ({ server, tab }) => {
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
  expect(await tab.run(() => window.types)).toEqual(['queued', 'attempt', 'retry', 'attempt', 'done', 'ended']);
  expect([await tab.fetch('/late'), await tab.fetch('/put', write('PUT', '1'))]).toEqual([ok(), ok()]);
  expect(server.hits('/put').map(({ body }) => body)).toEqual(['1', '1']);
  expect((await tab.fetch('/post', write('POST'))).status).toBe(503);
  expect(await statsOf(tab)).toMatchObject({ requests: 4, retries: 2, races: 1 });
  await Promise.all([1, 2, 3, 4, 5].map((number) => tab.fetch(`/many?${number}`)));
  expect(mostAtOnce(server.hits('/many'))).toBeLessThanOrEqual(2);
  expect(server.hits(WORKER).filter(({ method }) => method === 'GET')).toHaveLength(1);
});

noWorkerTest('options, configure, aborts and errors work as under a worker', async ({ server, tab }) => {
  server.on('/hang', HANG);
  server.on('/reset', RESET);
  server.on('*', 503);
  const native = await tab.fetch('/reset');
  await tab.register();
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
  await tab.run(() => steady.unregister());
  await tab.fetch('/d');
  expect(['/a', '/b', '/c', '/d'].map((path) => server.hits(path).length)).toEqual([2, 3, 1, 1]);
});

noWorkerTest('a gap is waited out, and shows in the status', async ({ server, tab }) => {
  server.on('/a', 'ok');
  await tab.register();
  const network = () => tab.run(() => steady.status.network);
  await server.down();
  const outcome = tab.fetch('/a');
  await expect.poll(network).toBe('reconnecting');
  await server.up();
  expect([await outcome, await network()]).toEqual([ok(), 'online']);
});

noWorkerTest.for([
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

test('where the browser refuses storage, the pipeline runs in the page', async ({ server, tab }) => {
  server.on('/a', 503, 'ok');
  await tab.run(() => {
    ServiceWorkerContainer.prototype.getRegistration = () => Promise.reject(new DOMException('', 'SecurityError'));
  });
  expect([await tab.register(), await tab.fetch('/a')]).toEqual([UNSUPPORTED, ok()]);
});

test('a sandboxed page is protected too', async ({ browser, server }) => {
  const headers = { 'access-control-allow-origin': '*' };
  server.on('/', page('', { headers: { 'content-security-policy': 'sandbox allow-scripts' } }));
  server.on('/steadyfetch.js', script(built('index.js'), { headers }));
  server.on('/a', { status: 503, headers }, { headers });
  const tab = await browser.open(`${server.origin}/`);
  expect([await tab.register(), await tab.fetch('/a')]).toEqual([UNSUPPORTED, ok()]);
});
