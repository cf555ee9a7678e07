import { createFetch } from 'steadyfetch/fetch';
import { expect, failure, gate, test } from '../../rig/node.js';

const at = (server, config) => createFetch({ baseUrl: server.origin, ...config });

test('resume continues a cut download', async ({ server }) => {
  const file = Buffer.from(Array.from({ length: 3e6 }, (_, index) => index % 251));
  const headers = { etag: '"v1"' };
  server.on('/a', { body: file, headers, cut: true }, (hit) => {
    const start = Number(/\d+/.exec(hit.headers.range));
    const range = `bytes ${start}-${file.length - 1}/${file.length}`;
    return { status: 206, body: file.subarray(start), headers: { ...headers, 'content-range': range } };
  });
  const response = await at(server, { resume: true })('/a');
  expect(file.equals(Buffer.from(await response.arrayBuffer()))).toBe(true);
  expect(server.hits('/a')).toHaveLength(2);
});

const FILE = '0123456789';
const ETAG = { etag: '"1"' };
const offsetOf = ({ headers }) => Number(/\d+/.exec(headers.range));

/** Serves up to `most` bytes of what is asked for, and never says how long the file is. */
const partOf = (most) => (hit) => {
  const body = FILE.slice(offsetOf(hit), offsetOf(hit) + most);
  const range = `bytes ${offsetOf(hit)}-${offsetOf(hit) + body.length - 1}/*`;
  return body ? { status: 206, body, headers: { ...ETAG, 'content-range': range } } : 416;
};

/** Half of the file, and a cut that comes after the hand-over. */
const cutHalf = (headers, cut) => ({
  raw(response) {
    // After `Connection: close`, Node 20's own fetch takes a cut in a body of no length for its end.
    response.shouldKeepAlive = true;
    response.writeHead(200, { ...ETAG, ...headers }).write(FILE.slice(0, 5));
    void cut.then(() => response.destroy());
  },
});

test.for([
  ['a declared length', { 'content-length': 10 }, 5, ['bytes=5-']],
  ['no length', {}, 5, ['bytes=5-', 'bytes=10-']],
  ['no length, in short parts', {}, 3, ['bytes=5-', 'bytes=8-', 'bytes=10-']],
])('a range of unknown size resumes a download with %s', async ([, headers, most, ranges], { server }) => {
  const cut = gate();
  server.on('/a', cutHalf(headers, cut), partOf(most));
  let received = '';
  for await (const chunk of (await at(server, { resume: true })('/a')).body) {
    received += Buffer.from(chunk);
    cut.open();
  }
  expect(received).toBe(FILE);
  expect(server.hits('/a').map((hit) => hit.headers.range)).toEqual([undefined, ...ranges]);
});

test.for([{ 'content-length': 10 }, {}])(
  'a part that stops short is never taken for the end (%j)',
  async (headers, { server }) => {
    const cut = gate();
    server.on('/a', cutHalf(headers, cut), partOf(1));
    const { body } = await at(server, { resume: true })('/a');
    expect((await failure(body.pipeTo(new WritableStream({ write: cut.open })))).code).toBe('network');
  },
);
