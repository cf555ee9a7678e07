// @module-tag slow
import { arrived, built, deploy, engine, expect, gate, hardReload, ok, script, takenOver, test } from '../rig/index.js';

/** If an event reaches a worker as it is being replaced, Chromium waits until it has been idle for 30 s. */
const SWAP = { timeout: 100_000 };

test('after a hard reload register() regains control with no further reload', async ({ server, tab }) => {
  server.on('/a', 503, 'ok');
  await tab.register();
  await hardReload(tab);
  // WebKit has no hard reload that a page or the rig can ask for, and its reload keeps the worker.
  expect(await tab.run(() => !!navigator.serviceWorker.controller)).toBe(engine === 'webkit');
  expect(await tab.register()).toEqual({ active: true });
  expect(await tab.fetch('/a')).toEqual(ok());
  expect(server.hits('/')).toHaveLength(2);
});

test('a new worker takes over without failing a request', SWAP, async ({ bareBrowser, server }) => {
  const answer = gate();
  server.on('/quick', { delay: 20 });
  server.on('/slow', { until: answer });
  server.on('/stream', { chunks: Array(20).fill('x'), every: 100 });
  const tab = await bareBrowser.open(`${server.origin}/`);
  await tab.register({ race: false });
  const traffic = tab.run(async () => {
    const outcomes = [];
    for (const end = Date.now() + 4000; Date.now() < end; await app.sleep(30))
      outcomes.push(await app.outcome(fetch('/quick')));
    return outcomes;
  });
  const long = Promise.all([tab.fetch('/slow'), tab.fetch('/stream')]);
  await arrived(server, '/stream');
  await deploy(server, tab);
  answer.open();
  expect(await long).toEqual([ok(), ok('x'.repeat(20))]);
  expect(await traffic).toEqual(server.hits('/quick').map(() => ok()));

  await takenOver(tab);
  server.on('/a', 503, 'ok');
  expect(await tab.fetch('/a')).toEqual(ok());
});

test('a swap that traffic has put off leaves the page protected', SWAP, async ({ bareBrowser, server }) => {
  server.on('/quick', 'ok');
  const tab = await bareBrowser.open(`${server.origin}/`);
  await tab.register();
  // The traffic outlasts the installation, so that the new worker is the first to have been idle for 30 s.
  const traffic = tab.run(async () => {
    for (const end = Date.now() + 4000; Date.now() < end; await app.sleep(1)) await app.outcome(fetch('/quick'));
  });
  await Promise.all([traffic, deploy(server, tab)]);
  await takenOver(tab);
  server.on('/a', 503, 'ok');
  expect(await tab.fetch('/a')).toEqual(ok());
});

test('a page of a later release is served by this worker, and warns', async ({ server, tab }) => {
  const version = JSON.parse(built('../package.json')).version;
  server.on('/steadyfetch.js', script(built('index.js').replaceAll(version, '99.0.0')));
  server.on('/a', 503, 'ok', 503, 'ok');
  await tab.run(() => void (console.warn = (text) => (window.warning = text)));
  expect(await tab.register()).toEqual({ active: true });
  expect(await tab.run(() => window.warning)).toMatch(/older.*npx steadyfetch init/);
  expect(await tab.fetch('/a')).toEqual(ok());

  const replies = await tab.run(async () => {
    const ask = (message) =>
      new Promise((done) => {
        const { port1, port2 } = new MessageChannel();
        port1.onmessage = ({ data }) => done(data);
        navigator.serviceWorker.controller.postMessage(message, [port2]);
      });
    navigator.serviceWorker.controller.postMessage({ steadyfetch: 99, command: 'unregister', args: [true] });
    return [
      await ask({ steadyfetch: 1, command: 'teleport', args: [] }),
      await ask({
        steadyfetch: 1,
        command: 'configure',
        args: [{ teleport: true, routes: [{ match: '/a', warp: 9 }] }, 'more'],
      }),
    ];
  });
  expect(replies).toEqual([{ failure: expect.objectContaining({ code: 'worker-outdated' }) }, {}]);
  expect(await tab.fetch('/a')).toEqual(ok());
});

test("this release's worker URL and messages, written out, are obeyed", async ({ server, tab }) => {
  server.on('*', 503);
  const stats = await tab.run(async () => {
    const setup = '{"attempts":2,"routes":[{"match":{"source":"live","flags":""},"bypass":true}]}';
    const controlled = new Promise((done) => (navigator.serviceWorker.oncontrollerchange = done));
    await navigator.serviceWorker.register(`/steadyfetch-sw.js?steadyfetch1=${encodeURIComponent(setup)}`);
    await controlled;
    await fetch('/live');
    await fetch('/plain');
    await fetch(`/tagged#steadyfetch1=${encodeURIComponent('{"id":"p.1","options":{"attempts":3}}')}`);
    const { port1, port2 } = new MessageChannel();
    navigator.serviceWorker.controller.postMessage({ steadyfetch: 1, command: 'stats', args: [] }, [port2]);
    return new Promise((done) => (port1.onmessage = ({ data }) => done(data.value)));
  });
  expect(['/live', '/plain', '/tagged'].map((path) => server.hits(path).length)).toEqual([1, 2, 3]);
  expect(stats).toMatchObject({ requests: 2, attempts: 5 });
});
