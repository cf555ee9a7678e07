import { gunzipSync, inflateSync } from 'node:zlib';
import { startAs, whoAt } from '../../core/rig/user-change.js';
import { expect, ok, test, write } from '../../rig/index.js';

const PADDING = ' '.repeat(4000);

test('compress sends the same compressed bytes on each attempt', async ({ server, tab }) => {
  const body = JSON.stringify([PADDING]);
  server.on('/a', 503, 'ok');
  await tab.register({ compress: 'gzip' });
  expect(await tab.fetch('/a', write('PUT', body))).toEqual(ok());
  await tab.steadyFetch('/a', write('POST', body), { compress: 'deflate' });
  const [first, second, third] = server.hits('/a');
  expect(server.hits('/a').map(({ headers }) => headers['content-encoding'])).toEqual(['gzip', 'gzip', 'deflate']);
  expect(second.bytes).toEqual(first.bytes);
  expect([`${gunzipSync(first.bytes)}`, `${inflateSync(third.bytes)}`]).toEqual([body, body]);
});

test('top-level idempotencyKey and compress do not reach a third party', async ({ other, tab }) => {
  other.on('/a', 'ok');
  await tab.register({ idempotencyKey: true, compress: 'gzip', outbox: true });
  expect(await tab.fetch(`${other.origin}/a`, { method: 'POST', body: 'text' })).toEqual(ok());
  expect(other.hits('/a').map(({ body, headers }) => [body, headers['idempotency-key']])).toEqual([
    ['text', undefined],
  ]);
});

test('requests that are made just before setUser leave with their own cookie', async ({ server, tab }) => {
  server.on('*', 'ok');
  await startAs(tab, 'ada', { compress: 'gzip', cache: true });
  const statuses = await tab.run(async () => {
    const json = { 'content-type': 'application/json' };
    const pending = [
      fetch('/api/a', { method: 'POST', body: new Blob(['1'.repeat(2e6)]), headers: json }),
      fetch(new Request('/api/graphql', { method: 'POST', body: '{"query":"{ a }"}', headers: json })),
      fetch('/api/b'),
      app.xhr('/api/b'),
    ];
    await steady.setUser(null);
    document.cookie = 'who=bob';
    return (await Promise.all(pending)).map(({ status }) => status);
  });
  expect(statuses).toEqual([200, 200, 200, 200]);
  expect(whoAt(server, /^\/api/)).toEqual(Array(4).fill('ada'));
});
