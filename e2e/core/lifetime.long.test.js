// How long a worker lives, with no debugger to keep it alive. The scenarios share their minutes, each on its own origin.
import { enterGap } from '../rig/gap.js';
import { arrived, built, deploy, engine, expect, ok, script, sleep, statsOf, takenOver, test } from '../rig/index.js';
import { startServer } from '../rig/server.js';

const SECONDS = 70;
const STREAM = { chunks: Array(SECONDS / 5).fill('x'), every: 5000 };
const WHOLE = ok(STREAM.chunks.join(''));

async function expectNewWorkerToServe(server, tab) {
  await takenOver(tab);
  server.on('/after', 503, 'ok');
  expect(await tab.fetch('/after')).toEqual(ok());
}

const SCENARIOS = {
  async 'a wait'(server, tab) {
    server.on('/wait', { delay: SECONDS * 1000 });
    await tab.register({ race: false });
    expect(await tab.fetch('/wait')).toEqual(ok());
    expect(server.hits('/wait')).toHaveLength(1);
  },

  async 'a gap'(server, tab) {
    server.on('*', 'ok');
    await tab.register({ waitForNetwork: 2 * SECONDS * 1000 });
    await enterGap(server, tab);
    const outcomes = Promise.all([tab.fetch('/read'), tab.fetch('/write', { method: 'POST' })]);
    await sleep(SECONDS * 1000);
    await server.up();
    expect(await outcomes).toEqual([ok(), ok()]);
    expect(server.hits(/read|write/)).toHaveLength(2);
  },

  async 'a stream'(server, tab) {
    server.on('/stream', STREAM);
    await tab.register();
    const outcome = tab.fetch('/stream');
    await arrived(server, '/stream');
    await expect.poll(() => statsOf(tab), { timeout: 20_000, interval: 1000 }).toMatchObject({ inFlight: 0 });
    expect(await outcome).toEqual(WHOLE);
  },

  async 'a redirected stream'(server, tab) {
    server.on('/moved', { status: 302, headers: { location: '/stream' } });
    server.on('/stream', STREAM);
    await tab.register();
    expect(await tab.fetch('/moved')).toEqual(WHOLE);
  },

  async 'a wait, a stream and a cached stream across an update'(server, tab) {
    server.on('/wait', { delay: SECONDS * 1000 });
    server.on('*', STREAM);
    await tab.register({ race: false, routes: [{ match: '/cached', cache: 'cache-first' }] });
    const outcomes = Promise.all(['/wait', '/stream', '/cached'].map((url) => tab.fetch(url)));
    await arrived(server, '/cached');
    await deploy(server, tab);
    expect(await outcomes).toEqual([ok(), WHOLE, WHOLE]);
    expect(server.hits(/wait|stream$|cached/)).toHaveLength(3);
    await expectNewWorkerToServe(server, tab);
  },

  // No request waits for its headers here, which by itself would hold the update off.
  async 'a stream alone, and an update in its first second'(server, tab) {
    server.on('/stream', STREAM);
    await tab.register();
    const outcome = tab.fetch('/stream');
    await arrived(server, '/stream');
    await deploy(server, tab);
    expect(await outcome).toEqual(WHOLE);
    await expectNewWorkerToServe(server, tab);
  },

  async 'a cached stream on a page that does not call register() is whole or fails aloud'(server, tab) {
    server.on('/cached', STREAM);
    await tab.register({ cache: 'cache-first' });
    await tab.reload();
    expect(await tab.fetch('/cached')).toEqual(
      engine === 'firefox' ? expect.objectContaining({ error: expect.any(String) }) : WHOLE,
    );
  },

  async 'an EventSource'(server, tab) {
    server.on('/events', { type: 'text/event-stream', chunks: Array(9).fill('data: x\n\n'), every: 10_000 });
    await tab.register({ cache: 'cache-first' });
    await tab.run(async () => {
      const source = new EventSource('/events');
      for (let count = 0; count < 7; count++) await new Promise((done) => (source.onmessage = done));
      source.close();
    });
    expect(server.hits('/events')).toHaveLength(1);
  },

  async 'an idle page sends the worker nothing'(server, tab) {
    const reporter =
      "for (const type of ['message', 'fetch']) addEventListener(type, () => new BroadcastChannel('events').postMessage(type));";
    server.on('/steadyfetch-sw.js', script(`${reporter}\n${built('worker.js')}`));
    server.on('/a', { chunks: ['o', 'k'], every: 1000 });
    await tab.register({ outbox: true });
    await tab.run(() => {
      steady.on('*', () => {});
      new BroadcastChannel('events').onmessage = () => (window.lastEventAt = Date.now());
    });
    await tab.fetch('/a', { method: 'POST' });
    await tab.run(async () => (await fetch('/a')).body.cancel());
    await sleep(SECONDS * 1000);
    expect(await tab.run(() => Date.now() - window.lastEventAt)).toBeGreaterThan(40_000);
  },
};

test('long requests arrive whole, and an idle worker may sleep', { timeout: 240_000 }, async ({ bareBrowser }) => {
  const running = [];
  const stages = [];
  for (const entry of Object.entries(SCENARIOS)) {
    const server = await startServer();
    stages.push([...entry, server, await bareBrowser.open(`${server.origin}/`)]);
  }
  for (const [name, scenario, server, tab] of stages) {
    const failure = (error) => `${name}: ${error.message} ${JSON.stringify(error.actual)}`;
    running.push(scenario(server, tab).catch(failure).finally(server.down));
  }
  expect((await Promise.all(running)).filter(Boolean)).toEqual([]);
});
