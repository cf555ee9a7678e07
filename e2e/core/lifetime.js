// Scenarios for setups/lifetime.long.test.js.
import { enterGap } from '../rig/gap.js';
import { arrived, deploy, expect, ok, sleep, statsOf, takenOver } from '../rig/index.js';

export const SECONDS = 70;
export const STREAM = { chunks: Array(SECONDS / 5).fill('x'), every: 5000 };
export const WHOLE = ok(STREAM.chunks.join(''));

export async function expectNewWorkerToServe(server, tab) {
  await takenOver(tab);
  server.on('/after', 503, 'ok');
  expect(await tab.fetch('/after')).toEqual(ok());
}

export const scenarios = {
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
};
