// Files under the page's own safeguards: its Content Security Policy, `integrity` and cross-origin isolation.
import { createHash } from 'node:crypto';
import { built, cacheStatsOf, expect, IMAGE, ok, page, script, test } from '../rig/index.js';

const integrityOf = (text) => `sha256-${createHash('sha256').update(text).digest('base64')}`;
const load = (tab, tag, properties) => tab.run((...args) => app.element(...args), tag, properties);
const withPolicy = (policy) => ({ headers: { 'content-security-policy': policy } });

const CODE = 'window.ran = true';
const FILES = { js: script(CODE), css: { type: 'text/css', body: 'html { order: 1 }' }, svg: IMAGE };
const ELEMENTS = {
  js: () => ['script', { src: '/moved.js', nonce: 'abc' }],
  css: () => ['link', { rel: 'stylesheet', href: '/moved.css', nonce: 'abc' }],
  svg: () => ['img', { src: '/moved.svg' }],
};

/** The site redirects its files to a CDN. What drives the page needs `eval`, a socket and a nonce. */
async function openSite({ browser, other, server }, directives, workerPolicy) {
  const policy = `${directives}; default-src 'self' 'nonce-abc' 'unsafe-eval'; connect-src 'self' ws:`;
  const { body, ...site } = page('', withPolicy(policy));
  server.on('/', { ...site, body: body.replace('<script>', '<script nonce="abc">') });
  server.on('/steadyfetch-sw.js', script(built('worker.js'), withPolicy(workerPolicy ?? policy)));
  for (const [kind, file] of Object.entries(FILES)) {
    const headers = { location: `${other.origin}/file.${kind}` };
    server.on(`/moved.${kind}`, { status: 302, headers });
    other.on(`/file.${kind}`, file);
  }
  return browser.open(`${server.origin}/`);
}

/** Under such a policy a first visit installs the worker twice. Waits until the second is in charge and has started. */
async function registerUnderPolicy(tab, options) {
  await tab.register(options);
  const controller = () => [navigator.serviceWorker.controller.scriptURL, navigator.serviceWorker.controller.state];
  await expect.poll(() => tab.run(controller)).toEqual([expect.stringContaining('csp'), 'activated']);
  await cacheStatsOf(tab);
}

const NONCE = "script-src 'self' 'unsafe-eval' 'nonce-abc'";
const LISTED = "script-src 'self' 'unsafe-eval'";

test.for([
  ['a nonce', 'js', () => NONCE],
  ['a nonce in default-src', 'js', () => "img-src 'self'"],
  ['script-src-elem', 'js', (cdn) => `${LISTED}; script-src-elem 'self' 'unsafe-inline' ${cdn}`],
  ['a nonce', 'css', () => "style-src 'nonce-abc'"],
  ['style-src-elem', 'css', (cdn) => `style-src 'self'; style-src-elem 'self' ${cdn}`],
])(
  'where %s allows it, a %s file that redirects to a CDN loads',
  async ([, kind, directives], { browser, other, server }) => {
    const tab = await openSite({ browser, other, server }, directives(other.origin));
    await registerUnderPolicy(tab);
    expect(await load(tab, ...ELEMENTS[kind]())).toBe('load');
    expect([server.hits(`/moved.${kind}`).length, other.hits(`/file.${kind}`).length]).toEqual([1, 1]);
  },
);

const BRIEFLY = { attempts: 2, retry: { maxBackoff: 10 } };

test.for([{ cache: 'cache-first' }, { offline: true }])(
  'under a nonce and %j a script is still stored, and one that redirects loads',
  async (options, { browser, other, server }) => {
    server.on('/own.js', script(CODE));
    const tab = await openSite({ browser, other, server }, NONCE);
    await registerUnderPolicy(tab, { ...BRIEFLY, ...options });
    expect(await load(tab, 'script', { src: '/own.js' })).toBe('load');
    const stored = async () => (await tab.run(() => app.stored('entries'))).map(({ url }) => url);
    await expect.poll(stored).toContain(`${server.origin}/own.js`);
    expect(await load(tab, ...ELEMENTS.js())).toBe('load');
    expect(other.hits('/file.js')).toHaveLength(1);
  },
);

test("files that redirect load though the worker's policy is stricter than the page's", async ({
  browser,
  other,
  server,
}) => {
  const tab = await openSite({ browser, other, server }, 'img-src *', "default-src 'self'");
  await registerUnderPolicy(tab, BRIEFLY);
  for (const element of Object.values(ELEMENTS)) expect(await load(tab, ...element())).toBe('load');
});

test.for([
  ['an ETag', { etag: '"1"' }, 'if-none-match'],
  ['a Last-Modified', { 'last-modified': 'Mon, 01 Jan 2024 00:00:00 GMT' }, 'if-modified-since'],
])('a file with integrity and %s is revalidated on each visit', async ([, validator, condition], { server, tab }) => {
  const headers = { ...validator, 'cache-control': 'no-cache' };
  for (const path of ['/a.js', '/data'])
    server.on(path, (hit) => (hit.headers[condition] ? { status: 304, headers } : script(CODE, { headers })));
  const integrity = integrityOf(CODE);
  for (let visit = 0; visit < 3; visit++) {
    await tab.register({ ...BRIEFLY, routes: [{ match: /a\.js|data/, cache: 'http' }] });
    expect(await load(tab, 'script', { src: '/a.js', integrity })).toBe('load');
    expect(await tab.run(() => window.ran)).toBe(true);
    expect(await tab.fetch('/data', { integrity })).toEqual(ok(CODE));
    expect(await cacheStatsOf(tab)).toMatchObject({ entries: 2 });
    await tab.reload();
  }
  expect(server.hits('/a.js').map((hit) => condition in hit.headers)).toEqual([false, true, true]);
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

const startWorker = (tab, type) =>
  tab.run(
    (options) =>
      new Promise((done) =>
        Object.assign(new Worker('/assets/worker.js', options), {
          onmessage: ({ data }) => done(data),
          onerror: () => done('failed'),
        }),
      ),
    { type },
  );
const warningsOf = (tab) => tab.run(async () => (await steady.stats(), window.warnings));

test('under COEP a Web Worker starts though the mirror hides its headers, and the console says so', async ({
  other,
  server,
  tab,
}) => {
  await preferMirror({ other, server, tab });
  expect([await startWorker(tab, 'classic'), await startWorker(tab, 'module')]).toEqual(['own', 'own']);
  await expect
    .poll(() => warningsOf(tab))
    .toEqual([expect.stringMatching(`${other.origin} .*ETag.*Access-Control-Expose-Headers`)]);
});

test('a mirror that exposes its headers serves a Web Worker, with no warning', async ({ other, server, tab }) => {
  await preferMirror({ other, server, tab }, EXPOSED);
  expect(await startWorker(tab, 'classic')).toBe('mirrored');
  expect(await tab.run(async () => (await fetch('/assets/a')).headers.get('etag'))).toBe('"1"');
  expect(await warningsOf(tab)).toEqual([]);
});
