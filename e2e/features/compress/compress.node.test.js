import { gunzipSync } from 'node:zlib';
import { createFetch } from 'steadyfetch/fetch';
import { expect, test, text } from '../../rig/node.js';

const at = (server, config) => createFetch({ baseUrl: server.origin, ...config });

test('compress packs a string and a stream', async ({ server }) => {
  server.on('/a', (hit) => `${hit.headers['content-encoding']} ${gunzipSync(hit.bytes)}`);
  for (const body of ['text', new Blob(['text']).stream()]) {
    expect(await text(at(server, { compress: 'gzip' })('/a', { method: 'POST', body }))).toBe('gzip text');
  }
});

test.for(['content-digest', 'repr-digest', 'content-md5'])(
  'a body with a %s is not compressed, so the digest stays true',
  async (name, { server }) => {
    server.on('/a', ({ headers, body }) => `${headers['content-encoding']} ${headers[name]} ${body}`);
    for (const body of ['text', new Blob(['text']).stream()]) {
      const init = { method: 'PUT', body, headers: { [name]: 'of-text' } };
      expect(await text(at(server, { compress: 'gzip' })('/a', init))).toBe('undefined of-text text');
    }
  },
);
