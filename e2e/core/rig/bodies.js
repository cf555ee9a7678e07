// What the core's bodies tests share with those of features.
import { randomBytes } from 'node:crypto';

export const FILE = randomBytes(6e6);

export const download = (tab, url) =>
  tab.run(async (from) => {
    try {
      const digest = await crypto.subtle.digest('SHA-256', await (await fetch(from)).arrayBuffer());
      return Array.from(new Uint8Array(digest), (byte) => byte.toString(16).padStart(2, '0')).join('');
    } catch {
      return 'failed';
    }
  }, url);

/** Serves a file, or the part that `Range` asks for. */
export const file = (bytes, headers, more) => (hit) => {
  const start = Number(/\d+/.exec(hit.headers.range ?? '0'));
  const range = start && { 'content-range': `bytes ${start}-${bytes.length - 1}/${bytes.length}` };
  const type = 'application/octet-stream';
  return { status: start ? 206 : 200, type, body: bytes.subarray(start), headers: { ...headers, ...range }, ...more };
};
