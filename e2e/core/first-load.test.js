// @module-tag slow
import { built, expect, page, RESET, script, sleep, test } from '../rig/index.js';
import { submit } from './rig/navigations.js';

const REGISTER = `<script type="module">import { register } from '/steadyfetch.js'; window.registered = register();</script>`;
const APP = script('window.hasStarted = true');
const CLASSIC = '<script src="/app.js"></script>';
const XHR = (method) =>
  `<script>const xhr = new XMLHttpRequest(); xhr.open('${method}', '/app.js'); xhr.onload = () => (window.hasStarted = xhr.status === 200); xhr.send();</script>`;
/** Many times what a reload takes once the worker has control. */
const SETTLE_MS = 700;

/** The rig connects to the page while `gate.js` loads, and so before any reload. */
function gatedPage(server, markup) {
  server.on('/gate.js', script('', { delay: 100 }));
  return page(`<script>${built('first-load.js')}</script><script src="/gate.js"></script>${markup}`);
}

function visit({ server, tab }, markup, address = '/app') {
  server.on(address.split(/[?#]/)[0], gatedPage(server, markup));
  return tab.goto(address);
}
const reloaded = (tab) => tab.leave(() => {});

async function expectNoReload({ server, tab }, path = '/app') {
  await expect.poll(() => tab.run(() => !!navigator.serviceWorker.controller)).toBe(true);
  await sleep(SETTLE_MS);
  expect(server.hits(path)).toHaveLength(1);
}

test.for([
  ['a script meets a 503', CLASSIC, 503],
  ['a script is reset', CLASSIC, RESET],
  ["a module's import meets a 502", '<script type="module" src="/main.js"></script>', 502],
  ['a start-up XHR meets a 503', XHR('GET'), 503],
  ['a style meets a 503', `<link rel="stylesheet" href="/app.js" onload="hasStarted = true">`, 503],
])('the page loads again under the worker when %s', async ([, markup, fault], { server, tab }) => {
  server.on('/main.js', script("import '/app.js';"));
  server.on('/app.js', fault, fault, markup.includes('<link') ? { type: 'text/css', body: 'a{}' } : APP);
  await visit({ server, tab }, markup + REGISTER, '/app?utm_source=mail&next=%2Fcart/#top');
  await reloaded(tab);
  await expect.poll(() => tab.run(() => window.hasStarted)).toBe(true);
  expect(await tab.run(() => location.search + location.hash)).toBe('?utm_source=mail&next=%2Fcart/#top');
  expect(server.hits('/app')).toHaveLength(2);
});

test('with no worker it loads again after a backoff, twice at most', async ({ server, tab }) => {
  server.on('/app.js', 503);
  await visit({ server, tab }, CLASSIC);
  await reloaded(tab);
  await reloaded(tab);
  await sleep(4000 + SETTLE_MS);
  expect(server.hits('/app')).toHaveLength(3);
});

test('a healthy first visit makes no request more', async ({ server, tab }) => {
  server.on('/app.js', APP);
  await visit({ server, tab }, CLASSIC + XHR('GET') + REGISTER);
  await expectNoReload({ server, tab });
  expect(server.hits('/app.js').map(({ method }) => method)).toEqual(['GET', 'GET']);
});

test.for([
  ['a 404', CLASSIC, 404],
  ["a module's import that is missing", '<script type="module" src="/main.js"></script>', 404],
  ["another origin's script", '<script src="OTHER/app.js"></script>', 503],
  ['an image', '<img src="/logo.png">', 503],
  ['a failed POST', XHR('POST'), 503],
  ['a page that has made a POST', `<script>fetch('/seen', { method: 'POST' })</script>${CLASSIC}`, 503],
  ['a visitor who has typed', `<script>dispatchEvent(new Event('keydown'))</script>${CLASSIC}`, 503],
])('nothing is loaded again for %s', async ([, markup, fault], { other, server, tab }) => {
  server.on('/main.js', script("import '/app.js';"));
  for (const site of [server, other]) site.on('*', fault);
  await visit({ server, tab }, markup.replace('OTHER', other.origin) + REGISTER);
  await expectNoReload({ server, tab });
});

test.for(['/app?code=1', '/app?next=/in%3Fcode%3D1', '/app#access_token=1', '/reset/0123456789abcdef0123'])(
  'nor for %s, which may work only once',
  async (address, { server, tab }) => {
    server.on('/app.js', 503);
    await visit({ server, tab }, CLASSIC + REGISTER, address);
    await expectNoReload({ server, tab }, address.split(/[?#]/)[0]);
  },
);

test('the POST that a page answers is not repeated', async ({ server, tab }) => {
  server.on('/app.js', 503, APP);
  server.on('/app', gatedPage(server, CLASSIC + REGISTER));
  await tab.leave(submit, '/app#done');
  await reloaded(tab);
  expect(server.hits('/app').map(({ method }) => method)).toEqual(['POST', 'GET']);
});
