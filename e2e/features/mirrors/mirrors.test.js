import { createHash } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import {
  cacheStatsOf,
  expect,
  HANG,
  IMAGE,
  NETWORK_ERROR,
  ok,
  page,
  RESET,
  script,
  test as base,
  write,
} from '../../rig/index.js';
import { startServer } from '../../rig/server.js';
import { startWebWorker } from '../../rig/web-worker.js';

// `other` is the mirror throughout.
const test = base.extend({
  // eslint-disable-next-line no-empty-pattern -- Vitest reads a fixture's needs from this pattern.
  cdn: async ({}, use) => {
    const cdn = await startServer({ host: 'localhost', cors: true });
    await use(cdn);
    await cdn.down();
  },
});

const integrityOf = (text) => `sha256-${createHash('sha256').update(text).digest('base64')}`;
const pathsAt = (server) => server.hits(/^\/assets/).map(({ url }) => url);

const FAULTS = {
  'is down': (cdn) => cdn.down(),
  'answers 503': (cdn) => cdn.on('*', 503),
  'is silent': (cdn) => cdn.on('*', HANG),
};

test.for(Object.keys(FAULTS))(
  'a CDN that %s is replaced by its mirror, where later requests start',
  async (fault, { cdn, other, tab }) => {
    await FAULTS[fault](cdn);
    other.on('*', ({ url }) => url);
    await tab.register({ routes: [{ match: `${cdn.origin}/**`, mirrors: [other.origin] }] });
    expect(await tab.fetch(`${cdn.origin}/assets/a%20b?v=1&w`)).toEqual(ok('/assets/a%20b?v=1&w'));
    expect(await tab.fetch(`${cdn.origin}/assets/later`)).toEqual(ok('/assets/later'));
    expect(cdn.hits('/assets/later')).toEqual([]);
  },
);

/** Whose URLs the page asks for. */
const SOURCES = {
  "the page's origin": ({ server }) => server,
  'a CDN': ({ cdn }) => cdn,
};

for (const [name, sourceIn] of Object.entries(SOURCES)) {
  async function setUp({ server, cdn, other, tab }) {
    const source = sourceIn({ server, cdn });
    source.on('*', RESET);
    await tab.register({ routes: [{ match: `${source.origin}/assets/**`, mirrors: [other.origin] }] });
    await tab.run(() => {
      window.asked = [];
      steady.on('done', ({ url }) => window.asked.push(url));
    });
    return `${source.origin}/assets`;
  }
  const expectAsked = (tab, url) => expect.poll(() => tab.run(() => window.asked)).toContain(url);

  test(`for ${name}, modules, scripts, styles and images keep their own URLs`, async ({ server, cdn, other, tab }) => {
    other.on(
      '/assets/main.js',
      script('export { url as part } from "./lib/part.js"; export const url = import.meta.url'),
    );
    other.on('/assets/lib/part.js', script('export const url = import.meta.url'));
    other.on('/assets/classic.js', script('window.classic = document.currentScript.src'));
    other.on('/assets/main.css', {
      type: 'text/css',
      body: '@import "lib/part.css"; html { background: url(bg.svg) }',
    });
    other.on('/assets/lib/part.css', { type: 'text/css', body: 'html { order: 7 }' });
    other.on('*', IMAGE);
    const assets = await setUp({ server, cdn, other, tab });

    expect(await tab.run(async (url) => ({ ...(await import(url)) }), `${assets}/main.js`)).toEqual({
      url: `${assets}/main.js`,
      part: `${assets}/lib/part.js`,
    });
    const load = (tag, properties) => tab.run((...args) => app.element(...args), tag, properties);
    expect(await load('script', { src: `${assets}/classic.js` })).toBe('load');
    expect(await tab.run(() => window.classic)).toBe(`${assets}/classic.js`);
    expect(await load('img', { src: `${assets}/photo.svg` })).toBe('load');
    expect(await load('link', { rel: 'stylesheet', href: `${assets}/main.css` })).toBe('load');
    await expect.poll(() => tab.run(() => getComputedStyle(document.documentElement).order)).toBe('7');
    await expectAsked(tab, `${assets}/lib/part.css`);
    await expectAsked(tab, `${assets}/bg.svg`);
  });

  test(`for ${name}, fetch and XHR see the URL that they asked for`, async ({ server, cdn, other, tab }) => {
    other.on('/assets/data', 'mirrored');
    other.on('/assets/moved', { status: 302, headers: { location: '/assets/data' } });
    other.on('/assets/empty', 204);
    const assets = await setUp({ server, cdn, other, tab });
    const look = async (url, init) => {
      const response = await fetch(url, init);
      return [response.url, response.status, await response.text()];
    };
    for (const [path, init, ...expected] of [
      ['/data?q', {}, 200, 'mirrored'],
      ['/data', { method: 'HEAD' }, 200, ''],
      ['/moved', {}, 200, 'mirrored'],
      ['/empty', {}, 204, ''],
    ])
      expect(await tab.run(look, assets + path, init)).toEqual([assets + path, ...expected]);
    const viaXhr = async (url) => {
      let request;
      await app.xhr(url, { prepare: (made) => (request = made) });
      return [request.responseURL, request.responseText];
    };
    expect(await tab.run(viaXhr, `${assets}/data`)).toEqual([`${assets}/data`, 'mirrored']);
  });

  test(`for ${name}, integrity holds through a mirror`, async ({ server, cdn, other, tab }) => {
    const [code, style] = ['window.ran = "genuine"', 'html { order: 7 }'];
    other.on('/assets/good.js', script(code));
    other.on('/assets/good.css', { type: 'text/css', body: style });
    other.on('/assets/changed.js', script('window.ran = "changed"'));
    const assets = await setUp({ server, cdn, other, tab });
    const load = (tag, text, properties) =>
      tab.run((...args) => app.element(...args), tag, {
        crossOrigin: 'anonymous',
        integrity: integrityOf(text),
        ...properties,
      });
    expect(await load('script', code, { src: `${assets}/good.js` })).toBe('load');
    expect(await load('link', style, { rel: 'stylesheet', href: `${assets}/good.css` })).toBe('load');
    expect(await load('script', code, { src: `${assets}/changed.js` })).toBe('error');
    expect(pathsAt(other)).toContain('/assets/changed.js');
    expect(await tab.run(() => window.ran)).toBe('genuine');
  });
}

test('a compressed body from a mirror arrives whole and is stored whole, and a cut one is fetched again', async ({
  server,
  other,
  tab,
}) => {
  const code = `window.size = "${'x'.repeat(200_000)}".length`;
  const compressed = script(gzipSync(code), { headers: { 'content-encoding': 'gzip' } });
  server.on('*', 503);
  other.on('*', compressed);
  other.on('/assets/cut.js', script(code, { cut: true }), script(code));
  await tab.register({ routes: [{ match: '/assets/**', mirrors: [other.origin], cache: 'cache-first' }] });
  for (const src of ['/assets/a.js', '/assets/cut.js']) {
    await tab.run((given) => ((window.size = 0), app.element('script', { src: given })), src);
    expect(await tab.run(() => window.size)).toBe(200_000);
  }
  expect(await cacheStatsOf(tab)).toMatchObject({ entries: 2 });
  expect(await tab.fetch('/assets/a.js')).toEqual(ok(code));
  expect(other.hits('/assets/a.js')).toHaveLength(1);
});

test('no cookie reaches a mirror, and a request with a header of its own or a body goes to none', async ({
  server,
  cdn,
  tab,
}) => {
  // Cookies ignore ports, so under this name the browser holds the page's cookie for the mirror too.
  const mirror = cdn.origin.replace('localhost', '127.0.0.1');
  server.on('*', 503);
  cdn.on('*', 'mirrored');
  await tab.run(() => void (document.cookie = 'session=secret; max-age=60'));
  await tab.register({ mirrors: [mirror], attempts: 2 });
  for (const init of [{ headers: { authorization: 'Bearer secret' } }, { headers: { 'x-key': '1' } }, write('PUT')])
    expect(await tab.fetch('/assets/private', init)).toMatchObject({ status: 503 });
  expect(await tab.fetch('/assets/public', { credentials: 'include' })).toEqual(ok('mirrored'));

  expect(server.hits('/assets/public')[0].headers.cookie).toBe('session=secret');
  expect(cdn.hits(/./).map(({ url, headers }) => [url, headers.cookie])).toEqual([['/assets/public', undefined]]);
});

test("the page's own origin as a mirror gets the copy with the app's headers and no cookie", async ({
  server,
  tab,
}) => {
  server.on('/a', HANG, 'copy');
  await tab.run(() => void (document.cookie = 'session=secret; max-age=60'));
  await tab.register({ mirrors: [server.origin], race: 200 });
  expect(await tab.fetch('/a', { headers: { authorization: 'Bearer 1' } })).toEqual(ok('copy'));
  expect(server.hits('/a').map(({ headers }) => [headers.authorization, headers.cookie])).toEqual([
    ['Bearer 1', 'session=secret'],
    ['Bearer 1', undefined],
  ]);
});

test("a mirror's refusal never wins", async ({ server, other, tab }) => {
  other.on('*', 404);
  server.on('/assets/late', async () => {
    await expect.poll(() => pathsAt(other)).toContain('/assets/late');
    return { body: 'own', delay: 200 };
  });
  server.on('/assets/flaky', 503, 'own');
  server.on('/assets/busy', 503);
  server.on('/assets/reset', RESET);
  await tab.register({ mirrors: [other.origin], race: 100, retry: { maxBackoff: 50 } });
  expect(await tab.fetch('/assets/late')).toEqual(ok('own'));
  expect(await tab.fetch('/assets/flaky')).toEqual(ok('own'));
  expect(await tab.fetch('/assets/busy')).toMatchObject({ status: 503 });
  expect(await tab.fetch('/assets/reset')).toEqual(NETWORK_ERROR);
  expect(new Set(pathsAt(other)).size).toBe(4);
});

test('a no-cors script whose CDN is silent comes from the mirror', async ({ cdn, other, tab }) => {
  cdn.on('*', HANG);
  other.on('*', script('window.ran = true'));
  await tab.register({ routes: [{ match: `${cdn.origin}/**`, mirrors: [other.origin] }] });
  expect(await tab.run((src) => app.element('script', { src }), `${cdn.origin}/assets/a.js`)).toBe('load');
  expect(await tab.run(() => window.ran)).toBe(true);
});

test('a healthy CDN serves a no-cors script with no CORS headers, and its mirror is not asked', async ({
  cdn,
  other,
  tab,
}) => {
  cdn.on('*', {
    raw(response) {
      response.removeHeader('access-control-allow-origin');
      response.writeHead(200, { 'content-type': 'text/javascript' }).end('window.ran = true');
    },
  });
  await tab.register({ race: false, routes: [{ match: `${cdn.origin}/**`, mirrors: [other.origin] }] });
  expect(await tab.run((src) => app.element('script', { src }), `${cdn.origin}/assets/a.js`)).toBe('load');
  expect(await tab.run(() => window.ran)).toBe(true);
  expect(pathsAt(other)).toEqual([]);
});

test('a bad list is refused with the name, the value and the fix', async ({ tab }) => {
  await expect(tab.register({ mirrors: ['https://mirror.test/assets'] })).rejects.toThrow(
    'mirrors[0] must be an origin with no path, on HTTPS or localhost; got "https://mirror.test/assets"',
  );
  await tab.register();
  expect(await tab.steadyFetch('/a', {}, { mirrors: 'https://mirror.test' })).toMatchObject({
    code: 'invalid-option',
    fix: 'Set mirrors to an array.',
  });
});

const ISOLATED = { 'cross-origin-embedder-policy': 'require-corp' };
const EXPOSED = { 'access-control-expose-headers': '*' };

/** Opens a page under COEP, and leaves its mirror preferred. */
async function preferMirror({ other, server, tab }, mirrorHeaders) {
  server.on('/isolated', page('', { headers: ISOLATED }));
  server.on('/assets/first', 503);
  server.on('/assets/worker.js', script('postMessage("own")', { headers: ISOLATED }));
  const headers = { ...ISOLATED, etag: '"1"', ...mirrorHeaders };
  other.on('*', script('postMessage("mirrored")', { headers }));
  await tab.goto('/isolated');
  await tab.run(() => void ((window.warnings = []), (console.warn = (text) => window.warnings.push(text))));
  await tab.register({ routes: [{ match: '/assets/**', mirrors: [other.origin] }] });
  expect(await tab.fetch('/assets/first')).toMatchObject({ status: 200 });
}

const startWorker = (tab, type) => startWebWorker(tab, '/assets/worker.js', type);
const warningsOf = (tab) => tab.run(async () => (await steady.stats(), window.warnings));

base(
  'under COEP a Web Worker starts though the mirror hides its headers, and the console says so',
  async ({ other, server, tab }) => {
    await preferMirror({ other, server, tab });
    expect([await startWorker(tab, 'classic'), await startWorker(tab, 'module')]).toEqual(['own', 'own']);
    await expect
      .poll(() => warningsOf(tab))
      .toEqual([expect.stringMatching(`${other.origin} .*ETag.*Access-Control-Expose-Headers`)]);
  },
);

base('a mirror that exposes its headers serves a Web Worker, with no warning', async ({ other, server, tab }) => {
  await preferMirror({ other, server, tab }, EXPOSED);
  expect(await startWorker(tab, 'classic')).toBe('mirrored');
  expect(await tab.run(async () => (await fetch('/assets/a')).headers.get('etag'))).toBe('"1"');
  expect(await warningsOf(tab)).toEqual([]);
});
