// Scenarios for setups/lifetime.long.test.js.
import { SECONDS } from '../../core/lifetime.js';
import { built, expect, script, sleep } from '../../rig/index.js';

export const scenarios = {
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
