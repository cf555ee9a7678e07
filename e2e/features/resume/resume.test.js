import { createHash, randomBytes } from 'node:crypto';
import { download, file, FILE } from '../../core/rig/bodies.js';
import { expect, test } from '../../rig/index.js';

const sha256 = (bytes) => createHash('sha256').update(bytes).digest('hex');

test('resume continues a download, byte-exact, through several cuts', async ({ server, tab }) => {
  const cut = file(FILE, { etag: '"1"' }, { cut: true });
  server.on('/file', cut, cut, file(FILE, { etag: '"1"' }));
  await tab.register({ resume: true });
  expect(await download(tab, '/file')).toBe(sha256(FILE));
  expect(server.hits('/file').map(({ headers }) => !!headers.range)).toEqual([false, true, true]);
});

test('resume works across origins with no preflight', async ({ other, tab }) => {
  const headers = { 'last-modified': 'Mon, 01 Jan 2024 00:00:00 GMT' };
  other.on('/file', file(FILE, headers, { cut: true }), file(FILE, headers));
  await tab.register({ resume: true });
  expect(await download(tab, `${other.origin}/file`)).toBe(sha256(FILE));
  expect(other.hits('/file').map(({ method }) => method)).toEqual(['GET', 'GET']);
});

test('resume never splices two versions', async ({ server, tab }) => {
  const changed = randomBytes(FILE.length);
  const cases = {
    '/changed': [{ etag: '"1"' }, file(changed, { etag: '"2"' })],
    '/weak': [{ etag: 'W/"1"' }, file(changed, { etag: 'W/"1"' })],
    '/unnamed': [{}, file(changed)],
    '/no-ranges': [{ etag: '"1"' }, { body: FILE, headers: { etag: '"1"' } }],
  };
  await tab.register({ resume: true });
  for (const [path, [headers, rest]] of Object.entries(cases)) {
    server.on(path, file(FILE, headers, { cut: true }), rest);
    expect(await download(tab, path), path).toBe('failed');
  }
});
