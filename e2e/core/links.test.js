// GET navigations. localhost and 127.0.0.1 are two sites.
import { describe } from 'vitest';
import { bareTest as test, stopWorker } from '../rig/bare.js';
import { enterGap, GAP_MS } from '../rig/gap.js';
import { arrived, built, deploy, engine, expect, gate, page, RESET, script, sleep, statsOf } from '../rig/index.js';
import { attachTo, isPreloading } from './rig/leaving.js';
import { scriptLink, TAKES_NAVIGATIONS, titled, titleOf, viewOf } from './rig/navigations.js';

const SLOW = { tags: 'slow' };
const BUSY = titled('busy', { status: 503 });
/** A network error that the browser does not retry by itself, as it does a reset of a connection that it opened ahead. */
const GARBLED = {
  raw: (_, { socket }) => socket.end('HTTP/1.1 200 OK\r\ncontent-length: 1\r\ncontent-length: 2\r\n\r\nab'),
};
const NOT_STORED = { headers: { 'cache-control': 'no-store' } };

test.for(['its own site', 'another site'])(
  'a link from %s is sent once, and the server sees what it does with no worker',
  async (from, { other, server, tab }) => {
    server.on('/sign-in', { headers: { 'set-cookie': ['lax=1; SameSite=Lax', 'strict=1; SameSite=Strict'] } });
    async function follow(...failures) {
      const before = server.hits('/next').length;
      server.on('/next', titled('next', NOT_STORED));
      const retried = failures.length && scriptLink(server, '/next', ...failures, titled('next', NOT_STORED));
      await tab.goto(`${(from === 'another site' ? other : server).origin}/`);
      await tab.goto(`${server.origin}/next#part`);
      expect(await tab.run(() => [document.title, location.hash])).toEqual(['next', '#part']);
      return (retried ? retried() : server.hits('/next').slice(before)).map(viewOf);
    }
    await tab.fetch('/sign-in');
    const [natively] = await follow();
    await tab.register();
    expect(await follow()).toEqual([natively]);
    if (TAKES_NAVIGATIONS) expect(await follow(BUSY, RESET)).toEqual([natively, natively, natively]);
  },
);

test.for([
  [{ navigations: false }, false],
  [{ dev: true }, false],
  [{ routes: [{ match: '/next', bypass: true }] }, TAKES_NAVIGATIONS],
  [{ routes: [{ match: '/next', idempotent: false }] }, TAKES_NAVIGATIONS],
])('under %j a link that fails is sent once', async ([options, preloads], { server, tab }) => {
  server.on('/next', BUSY, titled('next'));
  await tab.register(options);
  expect(await isPreloading(tab)).toBe(preloads);
  await tab.goto('/next');
  expect([await titleOf(tab), server.hits('/next').length]).toEqual(['busy', 1]);
});

test('and so it is once configure has turned navigations off', async ({ server, tab }) => {
  server.on('/next', BUSY, titled('next'));
  await tab.register();
  await tab.run(() => steady.configure({ navigations: false }));
  await tab.goto('/next');
  expect([await titleOf(tab), server.hits('/next').length]).toEqual(['busy', 1]);
});

test('a link that is answered before the worker gets to it is sent once', async ({ server, tab }) => {
  const dawdle = `addEventListener('message', ({ data }) => { for (const end = Date.now() + data.dawdle; Date.now() < end; ); });`;
  server.on('/steadyfetch-sw.js', script(dawdle + built('worker.js')));
  server.on('/next', titled('next', NOT_STORED));
  await tab.register();
  await tab.leave(() => (navigator.serviceWorker.controller.postMessage({ dawdle: 200 }), location.assign('/next')));
  expect([await titleOf(tab), server.hits('/next').length]).toEqual(['next', 1]);
});

test('a slow page is not raced, limited or counted', async ({ server, tab }) => {
  server.on('/next', { type: 'text/html', body: 'x'.repeat(200), delay: 400 });
  const options = { race: 10, timeout: 200, deadline: 200, maxResponseSize: 100 };
  await tab.register({ routes: [{ match: '/next', ...options }] });
  await tab.run(() => app.element('iframe', { src: '/next', hidden: true }).then(() => {}));
  expect(server.hits('/next')).toHaveLength(1);
  expect(await statsOf(tab)).toMatchObject({ requests: 0, attempts: 0 });
});

test.for([
  ['streams', {}],
  ['is large', { 'content-length': 40_000 }],
])('a page that %s runs before its end has come', async ([, headers], { server, tab }) => {
  const start = titled('next').body.padEnd(20_000);
  server.on('/next', {
    raw: (response) => response.writeHead(200, { 'content-type': 'text/html', ...headers }).write(start),
  });
  await tab.register();
  await tab.goto('/next');
  expect([await titleOf(tab), server.hits('/next').length]).toEqual(['next', 1]);
});

test('a sign-out link with Clear-Site-Data arrives', async ({ server, tab }) => {
  const headers = { 'clear-site-data': '"storage"', 'cache-control': 'no-store', location: '/bye' };
  server.on('/out', { status: 302, headers });
  server.on('/bye', titled('bye'));
  await tab.register();
  await tab.goto('/out');
  expect(await titleOf(tab)).toBe('bye');
  // Chromium loses the first answer with the worker, as docs/whole-page.md says.
  expect(server.hits('/out')).toHaveLength(engine === 'chromium' ? 2 : 1);
});

describe.runIf(engine === 'chromium')('in Chromium', () => {
  test('a sign-out link that opens a new tab does not take the present one along', async ({ server, tab }) => {
    server.on('/out', { delay: 100, headers: { 'clear-site-data': '"storage"' } });
    await tab.register();
    await tab.run(() => void open('/out', '_blank', 'noopener'));
    await expect.poll(() => tab.run(() => navigator.serviceWorker.controller)).toBe(null);
    await sleep(1000);
    expect(server.hits('/out')).toHaveLength(1);
  });

  test('Back restores a page from the back/forward cache, after a link that was retried', async ({ server, tab }) => {
    server.on('/next', BUSY, titled('next'));
    // A window that another has opened is never kept in the back/forward cache.
    await tab.leave(() => open('/', '_blank', 'noopener'));
    await tab.register();
    await tab.run(() => (window.isSameDocument = true));
    await tab.goto('/next');
    await tab.register();
    await tab.leave(() => history.back());
    const restored = () => window.isSameDocument ?? performance.getEntriesByType('navigation')[0].notRestoredReasons;
    expect(await tab.run(restored)).toBe(true);
  });

  test('a link that finds the worker stopped is sent once, and retried if it fails', async ({
    browser,
    server,
    tab,
  }) => {
    server.on('/well', titled('well'));
    server.on('/failing', BUSY, titled('failing'));
    await tab.register();
    for (const name of ['well', 'failing']) {
      await stopWorker(browser);
      await tab.goto(`/${name}`);
      expect(await titleOf(tab)).toBe(name);
    }
    expect([server.hits('/well').length, server.hits('/failing').length]).toEqual([1, 2]);
  });

  test('a sign-out link arrives though it finds the worker stopped', async ({ browser, server, tab }) => {
    server.on('/out', titled('bye', { delay: 300, headers: { 'clear-site-data': '"storage"' } }));
    await tab.register();
    await stopWorker(browser);
    await tab.goto('/out');
    expect(await titleOf(tab)).toBe('bye');
  });
});

describe.runIf(TAKES_NAVIGATIONS)('a link', () => {
  test.runIf(engine === 'chromium')('is retried if its page is cut', async ({ server, tab }) => {
    server.on('/next', page('', { body: `<title>cut</title>${' '.repeat(999)}`, cut: true }), titled('whole'));
    await tab.register();
    await tab.goto('/next');
    expect([await titleOf(tab), server.hits('/next').length]).toEqual(['whole', 2]);
  });

  // WebKit would send a link again if we kept its failure's body.
  const LAST_SENDS = engine === 'chromium' ? [BUSY, GARBLED] : [BUSY];
  test.for(LAST_SENDS)("shows the server's own page for a lasting error: %#", async (last, { server, tab }) => {
    const sends = scriptLink(server, '/next', BUSY, BUSY, last);
    await tab.register({ attempts: 3 });
    await tab.goto('/next');
    expect([await titleOf(tab), sends().length]).toEqual(['busy', 3]);
  });

  test('is not retried on a 404', async ({ server, tab }) => {
    server.on('/next', titled('missing', { status: 404 }));
    await tab.register();
    await tab.goto('/next');
    expect([await titleOf(tab), server.hits('/next').length]).toEqual(['missing', 1]);
  });

  test("stays within the browser's limit on redirects, whatever attempts says", async ({ server, tab }) => {
    const sends = scriptLink(server, '/next', BUSY);
    await tab.register({ attempts: 50, retry: { backoff: 0 } });
    await tab.goto('/next');
    expect([await titleOf(tab), sends().length]).toEqual(['busy', 13]);
  });

  test('is retried at each step of a redirect, and in a frame', async ({ server, tab }) => {
    const moved = scriptLink(server, '/moved', BUSY, { status: 302, headers: { location: '/next' } });
    const next = scriptLink(server, '/next', RESET, { type: 'text/html', body: '<title>framed</title>' });
    await tab.register();
    await tab.run(() => app.element('iframe', { src: '/moved' }));
    expect(await tab.run(() => frames[0].document.title)).toBe('framed');
    expect([moved().length, next().length]).toEqual([2, 2]);
  });

  test('waits out a gap while the present page stays', SLOW, async ({ server, tab }) => {
    server.on('/next', titled('next'));
    await tab.register();
    await server.down();
    const arriving = tab.goto('/next');
    await sleep(GAP_MS);
    await server.up();
    await arriving;
    expect([await titleOf(tab), server.hits('/next').length]).toEqual(['next', 1]);
  });

  test('is not sent once the visitor has given it up', SLOW, async ({ server, tab }) => {
    server.on('*', titled('any'));
    await tab.register();
    await enterGap(server, tab);
    await tab.run(() => void setTimeout(() => location.assign('/first')));
    await sleep(500);
    const arriving = tab.goto('/second');
    await sleep(500);
    await server.up();
    await arriving;
    await tab.fetch('/later');
    expect(server.hits(/first|second/).map(({ path }) => path)).toEqual(['/second']);
  });

  test('arrives though a new worker is deployed while it waits', SLOW, async ({ browser, server, tab }) => {
    const answer = gate();
    const sends = scriptLink(server, '/next', { ...BUSY, until: answer }, titled('next'));
    await tab.register();
    const second = await browser.open(`${server.origin}/`);
    const arriving = tab.goto('/next');
    await arrived(server, '/next');
    await deploy(server, second);
    answer.open();
    await arriving;
    expect([await titleOf(tab), sends().length]).toEqual(['next', 2]);
  });
});

describe.runIf(TAKES_NAVIGATIONS)("a worker of the app's own", () => {
  const OWN_ANSWER = `addEventListener('fetch', (event) => event.request.mode === 'navigate' && event.respondWith(fetch(event.request)));`;
  const ROUTER = `const { match, handle } = createHandler({ navigations: true });
    onfetch = (event) => match({ request: event.request, event }) && event.respondWith(handle({ request: event.request, event }));`;

  async function expectLink(server, tab, title, sends) {
    server.on('/next', BUSY, titled('next'));
    const seen = sends > 1 ? scriptLink(server, '/next', BUSY, titled('next')) : () => server.hits('/next');
    await tab.goto('/next');
    expect([await titleOf(tab), seen().length]).toEqual([title, sends]);
  }

  test.for([
    ['install();', 'busy', 1],
    ['install({ navigations: true });', 'next', 2],
    [ROUTER, 'next', 2],
  ])('that the page attaches to takes links only if asked: %s', async ([start, ...outcome], { server, tab }) => {
    await attachTo(server, tab, start);
    await expectLink(server, tab, ...outcome);
  });

  test.for([
    ['', 'next', 2],
    [OWN_ANSWER, 'busy', 1],
  ])('that register installs takes them unless it has a listener: %s', async ([more, ...outcome], { server, tab }) => {
    server.on('/steadyfetch-sw.js', script(`${built('sw.js').replace(/^export \{.*$/m, '')}\ninstall();\n${more}`));
    await tab.register();
    await expectLink(server, tab, ...outcome);
  });

  test('that turns preload off again has each link sent once', async ({ server, tab }) => {
    await tab.register();
    await isPreloading(tab);
    await tab.run(async () => (await navigator.serviceWorker.ready).navigationPreload.disable());
    await expectLink(server, tab, 'busy', 1);
  });
});
