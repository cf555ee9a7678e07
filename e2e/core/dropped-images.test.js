import { arrived, engine, expect, gate, HANG, IMAGE, statsOf, test } from '../rig/index.js';

const TILES = 24;

/** Each runs in the page, and takes the pending `window.tiles` off what they were loading. */
const DROPS = {
  'an empty src': () => window.tiles.forEach((tile) => (tile.src = '')),
  'a data: URL': () => window.tiles.forEach((tile) => tile.setAttribute('src', 'data:,')),
  removeAttribute: () => window.tiles.forEach((tile) => tile.removeAttribute('src')),
  'another src': () => window.tiles.forEach((tile, index) => (tile.src = `/new?replaces=${index}`)),
  'an empty srcset': () => window.tiles.forEach((tile) => (tile.srcset = '')),
};

async function loadTiles(tab, { attribute = 'src', isAttached = false } = {}) {
  await tab.run(
    (length, name, attaches) => {
      window.tiles = Array.from({ length }, (_, index) => {
        const tile = new Image();
        tile.setAttribute(name, name === 'src' ? `/old?${index}` : `/old?${index} 1x,/old?huge,${index} 9x`);
        return attaches ? document.body.appendChild(tile) : tile;
      });
    },
    TILES,
    attribute,
    isAttached,
  );
  await expect.poll(async () => (await statsOf(tab)).queued).toBeGreaterThan(0);
}

async function expectNewTilesToPass(server, tab, drop) {
  await tab.run(drop);
  const loads = tab.run(() => Promise.all([1, 2, 3].map((id) => app.element('img', { src: `/new?${id}` }))));
  await arrived(server, '/new', 3);
  expect(await loads).toEqual(['load', 'load', 'load']);
  await expect.poll(() => statsOf(tab)).toMatchObject({ queued: 0, inFlight: 0 });
  await expect.poll(() => server.hits('/old').filter(({ closed }) => !closed)).toEqual([]);
}

test.runIf(engine === 'webkit')('WebKit finishes dropped images, so each is sent once', async ({ server, tab }) => {
  const answer = gate();
  server.on('/old', { ...IMAGE, until: answer });
  await tab.register({ race: false });
  await loadTiles(tab);
  await arrived(server, '/old');
  await tab.run(DROPS['an empty src']);
  // It is asked after the word of the drop.
  await statsOf(tab);
  answer.open();
  await expect.poll(() => new Set(server.hits('/old').map(({ url }) => url)).size).toBe(TILES);
  await expect.poll(() => statsOf(tab)).toMatchObject({ queued: 0, inFlight: 0 });
  expect(server.hits('/old')).toHaveLength(TILES);
});

const CANCELLING_DROPS = engine === 'webkit' ? [] : Object.keys(DROPS);

test.for(CANCELLING_DROPS)('images that are dropped by %s leave the queue', async (name, { server, tab }) => {
  server.on('/old', HANG);
  server.on('/new', IMAGE);
  await tab.register({ race: false });
  await loadTiles(tab, { attribute: name.includes('srcset') ? 'srcset' : 'src', isAttached: name.includes('data:') });
  await expectNewTilesToPass(server, tab, DROPS[name]);
  expect(server.hits('/old').length).toBeLessThan(TILES / 2);
});

test.runIf(engine === 'chromium')('so they do on HTTP/2', async ({ browser, http2Server: server }) => {
  server.on('/old', HANG);
  server.on('/new', IMAGE);
  const tab = await browser.open(`${server.origin}/`);
  await tab.register({ race: false, concurrency: 8 });
  await loadTiles(tab);
  await expectNewTilesToPass(server, tab, DROPS['an empty src']);
});

test.for([
  ['in the document', true],
  ['in no document', false],
])('an image %s still loads when another with its URL is dropped', async ([, isAttached], { server, tab }) => {
  const answer = gate();
  server.on('/shared', { ...IMAGE, until: answer });
  await tab.register({ race: false });
  const kept = tab.run((attaches) => {
    const [one, other] = (window.pair = [new Image(), new Image()]);
    if (attaches) document.body.append(other);
    one.src = other.src = '/shared';
    return new Promise((done) => (other.onload = other.onerror = ({ type }) => done(type)));
  }, isAttached);
  await arrived(server, '/shared');
  await tab.run(() => void (window.pair[0].src = ''));
  // It is asked after the word of the drop.
  await statsOf(tab);
  answer.open();
  expect(await kept).toBe('load');
  if (isAttached) expect(server.hits('/shared').filter(({ closed }) => closed)).toEqual([]);
});

test('an image that is changed in other ways goes on loading', async ({ server, tab }) => {
  const answer = gate();
  server.on('/image', { ...IMAGE, until: answer });
  await tab.register({ race: false });
  const load = tab.run(() => app.element('img', { src: '/image', id: 'image' }));
  await arrived(server, '/image');
  await tab.run(() => document.querySelector('#image').setAttribute('alt', 'A tile'));
  await statsOf(tab);
  answer.open();
  expect(await load).toBe('load');
  expect(server.hits('/image')).toHaveLength(1);
});
