// @module-tag slow
// The outbox against the set-ups of docs/outbox-server.md, with the real packages.
import { once } from 'node:events';
import { request as httpRequest } from 'node:http';
import { createRequire } from 'node:module';
import { transformSync } from 'esbuild';
import { describe } from 'vitest';
import { command, expectEntries, expectStates, flush, store } from './rig.js';
import { expect, gate, test as base, write } from '../../rig/index.js';
import { sampleUnder } from '../../rig/recipe.js';

async function appOf(heading, save) {
  const { code } = transformSync(await sampleUnder('outbox-server.md', heading), { format: 'cjs' });
  const module = { exports: {} };
  new Function('module', 'require', code)(module, createRequire(import.meta.url));
  return module.exports.notesApp(save);
}

/** `fault` is what befalls the send on its way: `'cut'` halfway up, `'lost'` on its way back, or `'dropped'` while it is at work. */
function forwardTo(port, fault) {
  return ({ method, url: path, headers, bytes }) => ({
    raw(response, request) {
      const onward = httpRequest({ host: '127.0.0.1', port, method, path, headers, agent: false }).on(
        'error',
        () => {},
      );
      const drop = () => request.socket.resetAndDestroy();
      if (fault === 'cut') return onward.write(bytes.subarray(0, bytes.length >> 1), () => (onward.destroy(), drop()));
      onward.on('response', (answer) => {
        if (fault) return answer.resume().on('end', () => fault === 'lost' && drop());
        answer.pipe(response.writeHead(answer.statusCode, answer.headers));
      });
      onward.end(bytes, () => fault === 'dropped' && drop());
    },
  });
}

describe.for(['With express-idempotency', 'With @node-idempotency'])('%s', (heading) => {
  const test = base.extend({
    backend: async ({ tab }, use) => {
      const backend = { saved: [], before() {} };
      const save = async ({ text }) => (await backend.before(), backend.saved.push(text.slice(0, 4)));
      const listener = (await appOf(heading, save)).listen(0, '127.0.0.1');
      await once(listener, 'listening');
      await tab.register({ outbox: { recordId: 'id' } });
      await use(Object.assign(backend, { forward: (fault) => forwardTo(listener.address().port, fault) }));
      listener.close().closeAllConnections();
    },
  });
  const note = (text) => write('POST', JSON.stringify({ text }));

  test('a lost answer and a cut upload are each applied once, and give their ids', async ({ backend, server, tab }) => {
    const { forward } = backend;
    server.on('/api/notes', forward('lost'), forward(), forward('cut'), forward());
    server.on('*', 204);
    const first = await store(tab, '/api/notes', note('milk'));
    await store(tab, `/api/notes/${first}`, write('PATCH'));
    await store(tab, '/api/notes', note('long'.repeat(500_000)));
    await expectStates(tab, Array(3).fill('delivered'));
    expect([backend.saved, server.hits('/api/notes').length, server.hits('/api/notes/1').length]).toEqual([
      ['milk', 'long'],
      4,
      1,
    ]);
  });

  test('a repeat that meets the first send waits for it', async ({ backend, server, tab }) => {
    const saving = gate();
    backend.before = () => saving;
    server.on('/api/notes', backend.forward('dropped'), backend.forward());
    await store(tab, '/api/notes', note('milk'));
    await expectEntries(tab, [{ state: 'pending', status: 409 }]);
    saving.open();
    await expectEntries(tab, [{ state: 'delivered', response: { body: '{"id":1}' } }]);
    expect(backend.saved).toEqual(['milk']);
  });

  test('a write that fails once does not hold up the lane', async ({ backend, server, tab }) => {
    backend.before = () => {
      backend.before = () => {};
      throw new Error('The database is away.');
    };
    server.on('/api/notes', backend.forward());
    const id = await store(tab, '/api/notes', note('milk'));
    await flush(tab);
    if (heading.includes('@node')) {
      await expectEntries(tab, [{ state: 'rejected', status: 500 }]);
      await command(tab, 'retry', id, {});
    }
    await expectStates(tab, ['delivered']);
    expect(backend.saved).toEqual(['milk']);
  });
});
