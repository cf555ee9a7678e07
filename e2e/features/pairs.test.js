// @module-tag slow
// The differential test for features: with any two of them on, a healthy network gives the page what it gives natively.
import { createHash } from 'node:crypto';
import { gunzipSync } from 'node:zlib';
import { expect, statsOf, test } from '../rig/index.js';

const FILE = '"a file of some length";';
const integrityOf = (text) => `sha256-${createHash('sha256').update(text).digest('base64')}`;
const integrity = integrityOf(FILE);
const post = { method: 'POST', body: '{"a":1}', headers: { 'content-type': 'application/json' } };
const bearer = { authorization: 'Bearer own' };

/** A path that begins with a status redirects to the rest of it. */
const REQUESTS = [
  ['file', { integrity }],
  ['file', { integrity: integrityOf('another') }],
  ['file', { integrity, isScript: true }],
  ['file', { headers: { range: 'bytes=3-6' } }],
  ['302/file', { integrity }],
  ['302/file', { integrity, isScript: true }],
  ['302/file', { headers: { range: 'bytes=3-', ...bearer } }],
  ['302/file', { redirect: 'manual' }],
  ['echo', {}],
  ['echo', { credentials: 'omit' }],
  ['echo', { headers: bearer }],
  ['307/echo', { headers: bearer }],
  ['echo', { ...post, credentials: 'omit' }],
  ['307/echo', post],
  ['303/echo', post],
];

function answer({ path, method, headers, bytes }) {
  const [, run, index, first, ...rest] = path.split('/');
  if (rest.length) return { status: Number(first), headers: { location: ['', run, index, ...rest].join('/') } };
  const sent = headers['content-encoding'] && bytes.length ? gunzipSync(bytes) : bytes;
  const body = first === 'file' ? FILE : JSON.stringify([method, headers.cookie, headers.authorization, `${sent}`]);
  const own = { 'cache-control': 'no-cache', etag: `"${integrityOf(body)}"` };
  const [, start, end] = /(\d+)-(\d*)/.exec(headers.range) ?? [];
  if (start) {
    const last = Number(end || body.length - 1);
    const range = { ...own, 'content-range': `bytes ${start}-${last}/${body.length}` };
    return { status: 206, headers: range, body: body.slice(start, last + 1) };
  }
  if (headers['if-none-match'] === own.etag) return { status: 304, headers: own };
  return { type: first === 'file' ? 'text/javascript' : 'application/json', headers: own, body };
}

/** Runs in the page. The second of each finds what the first has left in a cache. */
async function perform(run, requests) {
  async function outcomeOf(url, { isScript, ...init }) {
    if (isScript) return app.element('script', { src: url, integrity: init.integrity });
    try {
      const response = await fetch(url, init);
      return [response.status, response.type, await response.text()];
    } catch (error) {
      return error.name;
    }
  }
  const seen = [];
  for (const [index, [path, init]] of requests.entries()) {
    const url = `/${run}/${index}/${path}`;
    seen.push({ path, init, first: await outcomeOf(url, init), second: await outcomeOf(url, init) });
  }
  return seen;
}

test(
  'each pair of features leaves integrity, ranges, redirects and credentials as they are',
  { timeout: 300_000 },
  async ({ other, server, tab }) => {
    const ON = {
      cache: 'http',
      compress: 'gzip',
      dedupe: true,
      mirrors: [other.origin],
      offline: true,
      outbox: true,
      resume: true,
    };
    const OFF = { ...Object.fromEntries(Object.keys(ON).map((name) => [name, false])), mirrors: [] };
    const names = Object.keys(ON);
    for (const site of [server, other]) site.on('*', answer);
    await tab.run(() => void (document.cookie = 'session=1'));
    const natively = await tab.run(perform, 'native', REQUESTS);
    expect(natively.slice(0, 3).map(({ second }) => second)).toEqual([[200, 'basic', FILE], 'TypeError', 'load']);

    async function expectAsNatively(...pair) {
      const on = Object.entries(ON).filter(([name]) => pair.includes(name));
      await tab.run((config) => steady.configure(config), { ...OFF, ...Object.fromEntries(on) });
      const { requests } = await statsOf(tab);
      expect.soft(await tab.run(perform, pair.join('-'), REQUESTS), pair.join(' and ')).toEqual(natively);
      expect((await statsOf(tab)).requests - requests).toBeGreaterThan(REQUESTS.length);
    }

    const retry = { backoff: 1, maxBackoff: 1 };
    await tab.register({ retry });
    for (const [index, one] of names.entries())
      for (const another of names.slice(index + 1)) await expectAsNatively(one, another);
    await tab.run(
      (given) => app.register({ retry: given, auth: { refresh: () => ({ authorization: 'Bearer new' }) } }),
      retry,
    );
    for (const name of names) await expectAsNatively(name, 'auth');
    expect(other.hits(/./).filter(({ headers }) => headers.cookie || headers.authorization)).toEqual([]);
  },
);
