// In Node, `integrity` judges the answer that the caller gets, and none of those on the way to it.
import { createHash } from 'node:crypto';
import { createFetch } from 'steadyfetch/fetch';
import { expect, failure, redirect, test, text } from '../rig/node.js';

const integrityOf = (body) => `sha256-${createHash('sha256').update(body).digest('base64')}`;
const integrity = integrityOf('the file');
const at = (server, config) => createFetch({ baseUrl: server.origin, retry: { maxBackoff: 10 }, ...config });

test.for([{}, { redirect: 'manual' }, { redirect: 'error' }, { method: 'PUT', body: '1' }])(
  'a 503 and a 429 are retried, with %j',
  async (init, { server }) => {
    server.on('/a', 503, 429, 'the file');
    expect(await text(at(server)('/a', { ...init, integrity }))).toBe('the file');
    expect(server.hits('/a')).toHaveLength(3);
  },
);

test('so are a cut file, a 503 behind a redirect, and a status that the options name', async ({ server }) => {
  server.on('/a', redirect(302, '/b'));
  server.on('/b', { body: 'the file', cut: true }, 503, 202, 'the file');
  const response = await at(server, { retry: { statuses: [202, 503], maxBackoff: 10 } })('/a', { integrity });
  expect([response.redirected, response.url, await response.text()]).toEqual([true, `${server.origin}/b`, 'the file']);
});

test.for([
  [503, {}, 4],
  [404, {}, 1],
  [404, { bypass: true }, 1],
  ['another file', {}, 1],
])('the caller never gets unchecked bytes: %s under %j', async ([answer, options, sends], { server }) => {
  server.on('/a', answer);
  const error = await failure(at(server, options)('/a', { integrity }));
  expect([error.code, error.message]).toEqual(['network', expect.stringContaining('integrity')]);
  expect(server.hits('/a')).toHaveLength(sends);
});

test('an error whose body has the hash is given, as natively', async ({ server }) => {
  server.on('/a', { status: 404, body: 'the file' });
  const response = await at(server)('/a', { integrity });
  expect([response.status, await response.text()]).toEqual([404, 'the file']);
});
