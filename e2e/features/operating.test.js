// The off switch, `rescuedBy`, `simulate` and the report, where they meet the features.
import { hearEndings } from '../core/rig/events.js';
import { bareTest as test, stopWorker } from '../rig/bare.js';
import { expectNetwork } from '../rig/gap.js';
import { arrived, built, engine, expect, NETWORK_ERROR, ok, RESET, script, statesOf, write } from '../rig/index.js';
import { runRecipe } from '../rig/recipe.js';
import { bearerSite, bearing, withBearer } from './sign-in/rig.js';

const NOTES = { match: '/notes', outbox: true };

function serveCompanions(server) {
  for (const name of ['inspect', 'report']) server.on(`/steadyfetch/${name}.js`, script(built(`${name}.js`)));
}
const simulate = (tab, rules) =>
  tab.run(async (given) => void (window.end = await (await import('/steadyfetch/inspect.js')).simulate(given)), rules);

test('a worker that is switched off still delivers what it has stored, and stores nothing new', async ({
  server,
  tab,
}) => {
  server.on('/notes', 500);
  await tab.register({ user: 'ada', attempts: 1, routes: [NOTES] });
  expect(await tab.fetch('/notes', write('POST', '"stored"'))).toMatchObject({ status: 202 });
  await tab.reload();
  await tab.register({ user: 'ada', enabled: false });
  expect(await tab.fetch('/notes', write('POST', '"new"'))).toMatchObject({ status: 500 });
  server.on('/notes', 201);
  await expect.poll(() => statesOf(tab), { timeout: 20_000 }).toEqual(['delivered']);
  expect(server.hits('/notes').at(-1).body).toBe('"stored"');
});

test('rescuedBy names the refresh, the cache, the mirror and the outbox', async ({ server, other, tab }) => {
  bearerSite(server);
  server.on('/cached', 'ok', 500);
  server.on('/file', RESET);
  other.on('/file', 'ok');
  server.on('/notes', 500);
  const routes = [NOTES, { match: '/cached', cache: true }, { match: '/file', mirrors: [other.origin] }];
  await withBearer(tab, { attempts: 2, routes });
  const endings = await hearEndings(tab);
  await tab.fetch('/private', bearing('t0'));
  for (const path of ['/cached', '/cached', '/file']) await tab.fetch(path);
  await tab.fetch('/notes', write('POST'));
  await expect
    .poll(() => endings('done'))
    .toEqual([
      '/private done refresh',
      '/cached done',
      '/cached done cache',
      '/file done mirror',
      '/notes done outbox',
    ]);
});

test("the manual's faults are retried, and meet only their page", async ({ browser, server, tab }) => {
  serveCompanions(server);
  server.on('/api/prices', 'ok');
  await tab.register();
  await runRecipe(server, tab, 'testing.md', 'Inject faults');
  const other = await browser.open(`${server.origin}/`);
  await other.register();
  expect(await other.steadyFetch('/api/prices', {}, { attempts: 1 })).toEqual(ok());
  expect(await tab.steadyFetch('/api/prices', {}, { attempts: 1 })).toMatchObject({ status: 503 });
  if (engine === 'chromium') await stopWorker(browser);
  const endings = await hearEndings(tab);
  expect(await tab.fetch('/api/prices')).toEqual(ok());
  await expect.poll(() => endings('done')).toEqual(['/api/prices done retry']);
  expect(server.hits('/api/prices')).toHaveLength(2);
});

test.for([
  ['reset', 0],
  ['cut', 1],
  ['hang', 0],
])('the fault %s fails a send until it is ended', async ([fault, hits], { server, tab }) => {
  serveCompanions(server);
  server.on('/api', { type: 'application/json', body: '"whole"' });
  await tab.register({ attempts: 1, timeout: fault === 'hang' && 200 });
  await simulate(tab, [{ match: '/api', fault }]);
  expect(await tab.fetch('/api')).toEqual(NETWORK_ERROR);
  expect(server.hits('/api')).toHaveLength(hits);
  await tab.run(() => window.end());
  expect(await tab.steadyFetch('/api', {}, { timeout: false })).toEqual(ok('"whole"'));
});

test('a simulated gap is waited out, and keeps a write in the outbox', async ({ server, tab }) => {
  serveCompanions(server);
  server.on('/notes', 201);
  server.on('/api', 'ok');
  await tab.register({ routes: [NOTES] });
  await simulate(tab, [{ match: '*', fault: 'offline' }]);
  await expectNetwork(tab, 'reconnecting');
  const reading = tab.fetch('/api');
  expect(await tab.fetch('/notes', write('POST'))).toMatchObject({ status: 202 });
  await tab.run(() => steady.outbox.flush());
  expect(server.hits(/notes|api/)).toEqual([]);
  await tab.run(() => window.end());
  expect(await reading).toEqual(ok());
  await expect.poll(() => statesOf(tab)).toEqual(['delivered']);
});

test('bad rules, and a page with no worker, get a clear error', async ({ server, tab }) => {
  serveCompanions(server);
  await expect(simulate(tab, [{ match: '*', fault: 'reset' }])).rejects.toThrow('register was not called');
  await tab.register();
  await expect(simulate(tab, [{ match: '*', fault: 200 }])).rejects.toThrow(
    /rules\[0]\.fault must be a status.*got 200/,
  );
  await expect(simulate(tab, [{ match: '*' }])).rejects.toThrow(/rules\[0]\.fault must be/);
  await expect(simulate(tab, [{ match: '*', fault: 500, rate: 30 }])).rejects.toThrow(
    /rate must be a number from 0 to 1/,
  );
});

async function leaveAndReport(server, tab) {
  await tab.goto('/?next');
  const [{ body }] = await arrived(server, '/analytics');
  return JSON.parse(body);
}

test.for([
  ['on', { enabled: true, failed: 1, rescued: 2, rescuedBy: { retry: 2 } }],
  ['off', { enabled: false, failed: 3, rescued: 0, rescuedBy: {} }],
])("the manual's half that is %s reports the same calls", async ([half, counts], { server, tab }) => {
  serveCompanions(server);
  server.on('/analytics', 204);
  server.on('/fetched', 500, 'ok');
  server.on('/xhr', RESET, 'ok');
  server.on('/lost', 500);
  server.on('/slow', { delay: 300 });
  await tab.run((value) => void (localStorage.half = value), half);
  await runRecipe(server, tab, 'operating.md', 'Compare two halves of your visitors');
  await tab.fetch('/fetched');
  await tab.run(() => app.xhr('/xhr'));
  await tab.run(() => app.outcome(fetch('/slow', { signal: AbortSignal.abort() })));
  for (const path of ['/lost', '/missing', '/slow']) await tab.fetch(path);
  const { p50, p95, ...report } = await leaveAndReport(server, tab);
  expect(report).toEqual({ ...counts, requests: 5, gaps: 0, unsent: 0, oldestUnsent: 0, rejected: 0 });
  expect([p50 <= p95, p95 >= 295]).toEqual([true, true]);
  expect(server.hits('/analytics')).toHaveLength(1);
});

test("the manual's beacon tells of gaps and of the outbox", async ({ server, tab }) => {
  serveCompanions(server);
  server.on('/analytics', 204);
  server.on('/notes', 422, 500);
  await tab.register({ attempts: 1, routes: [NOTES] });
  await runRecipe(server, tab, 'operating.md', 'Report what it rescued');
  for (const body of ['1', '2']) await tab.fetch('/notes', write('POST', body));
  await simulate(tab, [{ match: '*', fault: 'offline' }]);
  await expectNetwork(tab, 'reconnecting');
  await tab.run(() => window.end());
  await expectNetwork(tab, 'online');
  await expect.poll(() => tab.run(() => steady.status)).toMatchObject({ unsent: 1, needsAttention: 1 });
  await tab.run(() => steady.outbox.list());
  const report = await leaveAndReport(server, tab);
  expect(report).toMatchObject({ requests: 2, failed: 0, rescuedBy: { outbox: 1 }, gaps: 1, unsent: 1, rejected: 1 });
  expect(report.oldestUnsent).toBeGreaterThan(0);
});
