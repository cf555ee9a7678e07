// Scenarios for setups/lifetime.long.test.js.
import { expectNewWorkerToServe, SECONDS, STREAM, WHOLE } from '../../core/lifetime.js';
import { arrived, deploy, engine, expect, ok } from '../../rig/index.js';

export const scenarios = {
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
};
