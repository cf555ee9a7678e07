// POST navigations. localhost and 127.0.0.1 are two sites.
import { describe } from 'vitest';
import { bareTest as test, stopWorker } from '../rig/bare.js';
import { enterGap } from '../rig/gap.js';
import { arrived, engine, expect, HANG, RESET, sleep } from '../rig/index.js';
import { NOTE, submit, TAKES_NAVIGATIONS, titled, titleOf, viewOf } from './rig/navigations.js';

const SLOW = { tags: 'slow' };
const BUSY = titled('busy', { status: 503 });
const KEYED = { idempotencyKey: true };

const keysAt = (server, path) => server.hits(path).map(({ headers }) => headers['idempotency-key']);
const submitSoon = (tab, action) => tab.run(`(action) => void setTimeout(${submit}, 0, action)`, action);

test.for([
  ['a plain form', {}, 'server', ''],
  ['a form from another site', KEYED, 'other', ''],
  ['a form of unknown source', KEYED, 'server', '<meta name="referrer" content="no-referrer">'],
])('%s reaches the server as with no worker, and once', async ([, options, site, markup], { other, server, tab }) => {
  const source = site === 'other' ? other : server;
  server.on('/sign-in', { headers: { 'set-cookie': ['lax=1; SameSite=Lax', 'strict=1; SameSite=Strict'] } });
  server.on('/save', BUSY);
  source.on('/form', titled('form', { body: markup + titled('form').body }));
  async function send() {
    await tab.goto(`${source.origin}/form`);
    await tab.leave(submit, `${server.origin}/save`);
    expect(await titleOf(tab)).toBe('busy');
  }
  await tab.fetch('/sign-in');
  await send();
  await tab.register(options);
  await send();
  const [natively, ...others] = server.hits('/save').map(viewOf);
  expect(others).toEqual([natively]);
});

describe.runIf(TAKES_NAVIGATIONS)('a form', () => {
  test.for([KEYED, { idempotent: true }])(
    'under %j is retried with the same bytes',
    async (options, { server, tab }) => {
      server.on('/save', BUSY, RESET, { status: 303, headers: { location: '/saved' } });
      server.on('/saved', titled('saved'));
      await tab.register(options);
      await tab.leave(submit, '/save');
      expect(await tab.run(() => [document.title, location.pathname])).toEqual(['saved', '/saved']);
      const sends = server.hits('/save').map(({ body, headers }) => [body, headers.origin, headers.referer]);
      expect(sends).toEqual(Array(3).fill([NOTE, server.origin, `${server.origin}/`]));
      const [key] = keysAt(server, '/save');
      expect([!!key, keysAt(server, '/save')]).toEqual([options === KEYED, [key, key, key]]);
    },
  );

  test.for([
    [1000, engine === 'chromium' ? 2 : 1],
    [11e6, 1],
  ])('with a key and a file of %i bytes is sent %i times, whole', async ([fileBytes, sends], { server, tab }) => {
    server.on('/save', BUSY, titled('saved'));
    await tab.register(KEYED);
    await tab.leave(submit, '/save', { enctype: 'multipart/form-data', fileBytes });
    expect(server.hits('/save').map(({ bytes }) => bytes.length > fileBytes)).toEqual(Array(sends).fill(true));
  });

  test.for([{}, KEYED])(
    'under %j that is submitted thrice in a gap is sent once',
    SLOW,
    async (options, { server, tab }) => {
      server.on('/save', titled('saved'));
      await tab.register(options);
      await enterGap(server, tab);
      for (let impatient = 0; impatient < 2; impatient++) await submitSoon(tab, '/save').then(() => sleep(400));
      const arriving = tab.leave(submit, '/save');
      await sleep(400);
      await server.up();
      await arriving;
      await tab.fetch('/later');
      expect([await titleOf(tab), server.hits('/save').map(({ body }) => body)]).toEqual(['saved', [NOTE]]);
    },
  );

  test.runIf(engine === 'chromium')('is not sent again if the worker stops', async ({ browser, server, tab }) => {
    server.on('/save', HANG);
    await tab.register(KEYED);
    await submitSoon(tab, '/save');
    const [hit] = await arrived(server, '/save');
    await stopWorker(browser);
    await expect.poll(() => hit.closed).toBe(true);
    await browser.open(`${server.origin}/`);
    expect(server.hits('/save')).toHaveLength(1);
  });

  test('that waits is not sent as the next user', SLOW, async ({ browser, server, tab }) => {
    server.on('*', titled('any'));
    await tab.register({ user: 'ann' });
    const second = await browser.open(`${server.origin}/`);
    await second.register({ user: 'ann' });
    await enterGap(server, tab);
    await submitSoon(tab, '/save');
    await sleep(500);
    await second.run(() => steady.setUser('bob'));
    await server.up();
    await expect.poll(() => second.run(() => steady.status.network)).toBe('online');
    await second.fetch('/later');
    expect(server.hits('/save')).toEqual([]);
  });
});
