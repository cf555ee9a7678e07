// Stored audio, video and ranges, and other origins' opaque answers.
import { bareTest as test, stopWorker } from '../../rig/bare.js';
import { cacheStatsOf, engine, expect, IMAGE, NETWORK_ERROR, statsOf } from '../../rig/index.js';
import { ranged, wav, webm } from './media-files.js';

const MEDIA = { audio: ranged('audio/wav', wav(60)), video: ranged('video/webm', webm(60)) };

/** Gives its length, and the second that it shows after a seek. */
const seekIn = (tab, tag, src) =>
  tab.run(
    async (name, address) => {
      const media = Object.assign(document.createElement(name), {
        muted: true,
        preload: 'auto',
        crossOrigin: /^http/.test(address) ? '' : null,
        src: address,
      });
      const fired = (type) =>
        new Promise((done, fail) => {
          media.addEventListener(type, done);
          media.onerror = () => fail(new Error(`media error ${media.error.code}: ${media.error.message}`));
        });
      document.documentElement.append(media);
      await fired('loadeddata');
      media.currentTime = 50;
      await fired('seeked');
      return [Math.round(media.duration), Math.round(media.currentTime), media.videoWidth ?? 0];
    },
    tag,
    src,
  );
const soughtIn = (tag) => [60, 50, tag === 'video' ? 16 : 0];

test.for(Object.keys(MEDIA))('stored %s loads and seeks offline', async (tag, { browser, server, tab }) => {
  server.on('/clip', MEDIA[tag]);
  await tab.register({ cache: true });
  await tab.run(() => steady.cache.add(['/clip'], { name: 'clips' }));
  await server.down();
  if (engine === 'chromium') await stopWorker(browser);
  expect(await seekIn(tab, tag, '/clip')).toEqual(soughtIn(tag));
});

test.for(Object.keys(MEDIA))('%s that is not stored is left to the browser', async (tag, { server, tab }) => {
  server.on('/clip', MEDIA[tag]);
  await tab.register({ cache: true });
  expect(await seekIn(tab, tag, '/clip')).toEqual(soughtIn(tag));
  expect(await statsOf(tab)).toMatchObject({ requests: 0 });
  // Its path is stored, so only the lookup shows that it is not.
  await tab.run(() => steady.cache.add(['/clip?other']));
  expect(await seekIn(tab, tag, '/clip?this')).toEqual(soughtIn(tag));
  // That of `cache.add`.
  expect(await statsOf(tab)).toMatchObject({ attempts: 1 });
  expect(await cacheStatsOf(tab)).toMatchObject({ entries: 1, hits: 0 });
});

test("another origin's stored audio loads and seeks offline", async ({ other, tab }) => {
  other.on('/clip', MEDIA.audio);
  await tab.register({ routes: [{ match: other.origin, cache: true }] });
  await tab.run((url) => steady.cache.add([url]), `${other.origin}/clip`);
  await other.down();
  expect(await seekIn(tab, 'audio', `${other.origin}/clip`)).toEqual(soughtIn('audio'));
});

const rangeOf = (tab, range) =>
  tab.run(async (value) => {
    const response = await fetch('/file', { headers: { range: value } });
    return [response.status, response.headers.get('content-range'), await response.text()];
  }, range);

test('a whole stored body answers one range, and a part never replaces it', async ({ server, tab }) => {
  server.on('/file', ranged('text/plain', Buffer.from('0123456789'.repeat(10_000))));
  await tab.register({ cache: true, attempts: 1, waitForNetwork: false });
  await tab.fetch('/file');
  await cacheStatsOf(tab);
  expect(await rangeOf(tab, 'bytes=1-2')).toEqual([206, 'bytes 1-2/100000', '12']);
  expect(server.hits('/file')).toHaveLength(2);
  await server.down();
  expect(await rangeOf(tab, 'bytes=70002-70004')).toEqual([206, 'bytes 70002-70004/100000', '234']);
  expect(await rangeOf(tab, 'bytes=-2')).toEqual([206, 'bytes 99998-99999/100000', '89']);
  expect(await rangeOf(tab, 'bytes=99999-200000')).toEqual([206, 'bytes 99999-99999/100000', '9']);
  expect(await rangeOf(tab, 'bytes=100000-')).toEqual([416, 'bytes */100000', '']);
  expect(await tab.fetch('/file', { headers: { range: 'bytes=0-1,4-5' } })).toEqual(NETWORK_ERROR);
});

const show = (tab, src) => tab.run((url) => app.element('img', { src: url }), src);
const UNKEPT = { ...IMAGE, headers: { 'cache-control': 'no-store' } };
const opaqueCount = (tab) =>
  tab.run(async () => (await (await caches.open(`steadyfetch1 opaque ${location.origin}/`)).keys()).length);

test('opaque answers are stored for their user, and their padding counts', async ({ other, tab }) => {
  other.on('*', UNKEPT);
  const options = { user: 'ada', cacheSize: 15e6, routes: [{ match: other.origin, cache: { opaque: true } }] };
  await tab.register({ ...options, attempts: 1 });
  for (const name of ['a', 'b', 'c']) {
    expect(await show(tab, `${other.origin}/${name}`)).toBe('load');
    await expect
      .poll(async () => (await tab.run(() => app.stored('entries'))).at(-1)?.url)
      .toBe(`${other.origin}/${name}`);
  }
  expect(await cacheStatsOf(tab)).toMatchObject({ entries: 2, bytes: 14e6 });
  await expect.poll(() => opaqueCount(tab)).toBe(2);

  await other.down();
  const typeOf = (name, mode) =>
    tab.run(
      (url, init) =>
        fetch(url, init).then(
          ({ type }) => type,
          () => 'failed',
        ),
      `${other.origin}/${name}`,
      { mode },
    );
  expect([await typeOf('a', 'no-cors'), await typeOf('c', 'no-cors'), await typeOf('c', 'cors')]).toEqual([
    'failed',
    'opaque',
    'failed',
  ]);
  await tab.run(() => steady.setUser('bob'));
  expect(await typeOf('c', 'no-cors')).toBe('failed');
  await expect.poll(() => opaqueCount(tab)).toBe(0);
});

test("another origin's downloads answer its images and the page's fetch", async ({ other, tab }) => {
  other.on('*', IMAGE);
  await tab.register({ attempts: 1, routes: [{ match: other.origin, cache: { opaque: true } }] });
  await tab.run(
    (at) => steady.cache.add([`${at}/cors`, new Request(`${at}/opaque`, { mode: 'no-cors' })]),
    other.origin,
  );
  await other.down();
  expect([await show(tab, `${other.origin}/cors`), await show(tab, `${other.origin}/opaque`)]).toEqual([
    'load',
    'load',
  ]);
  expect(await tab.fetch(`${other.origin}/cors`)).toEqual({ status: 200, body: IMAGE.body });
});
