// @module-tag slow
import { fateOf } from '../../../demo/server/fate.ts';
import { LOAD_PATHS } from '../../../demo/shared/catalog.ts';
import { DEFAULT_FAULTS, PRESETS } from '../../../demo/shared/control.ts';
import { click, eventually, HEALTHY, loaded, openDemo, submit, test, texts } from './rig.js';
import { engine, expect } from '../../rig/index.js';

const ALL = LOAD_PATHS.length;
const faultsMet = ({ arrivals }, path) => arrivals.filter((hit) => hit.path === path).map(({ fault }) => fault);
const bookings = (demo, side) => Object.values(demo.state().shops[side].bookings);
const orderCells = (tab) => texts(tab, '#orders td b');

async function switchOffline(tab, demo, offline) {
  await click(tab, '#offline');
  await eventually(() => demo.state().offline).toBe(offline);
  await eventually(() => texts(tab, '#offline-notice:not([hidden])')).toHaveLength(Number(offline));
}

async function reloadFromCache(tab) {
  await tab.reload();
  await loaded(tab);
  expect(await texts(tab, '.worker')).toEqual(['Page not loaded', 'Service worker active']);
  expect(await texts(tab, '.rate')).toEqual(['0%', '100%']);
  await eventually(() => texts(tab, '#cache-answers li')).toEqual(LOAD_PATHS);
}

test('both shops meet the same faults, and the figures are what the server saw', async ({ browser, demo }) => {
  const tab = await browser.open(demo.url);
  await loaded(tab);
  const { plain, protected: steady } = demo.state().shops;
  const firstFaults = LOAD_PATHS.map((path) => fateOf(DEFAULT_FAULTS, path, 1).fault);
  expect(new Set(firstFaults)).toEqual(new Set(['none', 'stall', 'error', 'cut']));

  expect(await texts(tab, '.worker')).toEqual(['No service worker', 'Service worker active']);
  expect(LOAD_PATHS.map((path) => faultsMet(plain, path))).toEqual(firstFaults.map((fault) => [fault]));
  expect(LOAD_PATHS.map((path) => faultsMet(steady, path)[0])).toEqual(firstFaults);

  const survives = firstFaults.map((fault) => fault === 'none' || fault === 'stall');
  const results = await texts(tab, '#plain tbody td:last-child');
  expect(results.map((result) => result.startsWith('✓'))).toEqual(survives);
  expect((await texts(tab, '#protected tbody td:last-child')).filter((result) => !result.startsWith('✓'))).toEqual([]);
  expect(await texts(tab, '.rate')).toEqual([`${Math.round((survives.filter(Boolean).length / ALL) * 100)}%`, '100%']);
  expect(await texts(tab, '.load')).toEqual([`${ALL}`, `${steady.arrivals.length}`]);
  expect(parseFloat((await texts(tab, '#plain .p99'))[0])).toBeGreaterThanOrEqual(5);

  expect(await texts(tab, '#protected .send.won')).toHaveLength(ALL);
  expect((await texts(tab, '#protected .send.copy.won')).length).toBeGreaterThan(0);
  expect((await texts(tab, '#protected .send.retry.won')).length).toBeGreaterThan(0);
  expect(await tab.run(() => app.unhandled)).toEqual([]);
});

test('a load that is given up does not leak into the next, and a healthy one costs the same', async ({
  browser,
  demo,
}) => {
  const tab = await openDemo(browser, demo);
  await submit(tab, { latency: 1000, errors: 100 }, '#load');
  await eventually(() => demo.state().shops.protected.arrivals[0]?.fault).toMatch(/error|cut/);

  await submit(tab, HEALTHY, '#load');
  await eventually(() => demo.state().faults).toEqual(HEALTHY);
  await loaded(tab);
  expect(await texts(tab, '.rate')).toEqual(['100%', '100%']);
  // On a busy machine a late answer may earn a copy.
  const copies = (await texts(tab, '#protected .send.copy')).length;
  expect(await texts(tab, '#protected .send')).toHaveLength(ALL + copies);
  expect(demo.state().shops.plain.arrivals).toHaveLength(ALL);
  expect(demo.state().shops.protected.arrivals.length).toBeLessThanOrEqual(ALL + copies);
});

test('on the slow link the protected shop gets its prices ahead of its pictures', async ({ browser, demo }) => {
  const tab = await openDemo(browser, demo);
  await tab.run(() => {
    window.arrived = [];
    addEventListener('message', ({ source, data }) => {
      const isProtected = source === document.querySelector('#protected iframe').contentWindow;
      if (isProtected && data.type === 'ended') window.arrived.push(data.path.split('/')[1]);
    });
  });
  await click(tab, '#preset-slow-link');
  await eventually(() => demo.state().faults).toEqual({ ...PRESETS['slow-link'], seed: 1 });
  await loaded(tab);

  expect(await texts(tab, '#link-notice:not([hidden])')).toEqual([
    expect.stringContaining('does not make this load faster'),
  ]);
  await eventually(async () => Number(await texts(tab, '#cache-entries'))).toBeGreaterThan(ALL + 3);
  const arrived = await tab.run(() => window.arrived);
  expect(arrived).toHaveLength(ALL);
  // Up to five pictures may have left before the worker heard of a price. Served in turn, seven or more would be ahead.
  const picturesAhead = arrived.slice(0, arrived.lastIndexOf('api')).filter((kind) => kind === 'images');
  expect(picturesAhead.length).toBeLessThanOrEqual(5);
  expect(await texts(tab, '.prices-count, .pictures-count')).toEqual(Array(4).fill('12 of 12'));
  const shown = await texts(tab, '#protected :is(.prices-time, .pictures-time)');
  const [prices, pictures] = shown.map((time) => parseFloat(time) * (time.endsWith('ms') ? 1 : 1000));
  expect(prices).toBeLessThan(pictures);

  // A picture's headers come seconds before its body. A bar starts where its row's queue does, and ends at its Result.
  const rows = await tab.run(() =>
    [...document.querySelectorAll(':is(#plain, #protected) tbody tr')].map((row) => {
      const span = parseFloat(row.closest('table').querySelector('.ticks :last-child').textContent) * 1000;
      const [queue, won] = ['.queue', '.send.won'].map((name) => row.querySelector(name).style);
      const share = parseFloat(won.left) + parseFloat(won.width) - parseFloat(queue.left);
      const [, time, unit] = /([\d.]+)\s(m?s)/.exec(row.lastChild.textContent);
      return { bar: (share / 100) * span, result: time * (unit === 's' ? 1000 : 1) };
    }),
  );
  expect(rows).toHaveLength(2 * ALL);
  expect(rows.filter(({ bar, result }) => !(Math.abs(bar - result) <= 60))).toEqual([]);
});

test('in a tunnel the protected shop says that it is reconnecting, and then loads everything', async ({
  browser,
  demo,
}) => {
  const tab = await openDemo(browser, demo);
  expect(await texts(tab, '.network')).toEqual(['', 'Online']);
  await click(tab, '#preset-tunnel');
  await eventually(() => texts(tab, '#protected .network')).toEqual(['Reconnecting…']);
  const [rate, count] = (await texts(tab, '#protected :is(.rate, dd.succeeded)')).map(parseFloat);
  expect(rate).toBe(Math.round((count / ALL) * 100));
  await loaded(tab);
  expect(await texts(tab, '#protected .bar.gap')).toHaveLength(ALL);

  const [plain, steady] = (await texts(tab, '.rate')).map(parseFloat);
  expect(plain).toBeLessThanOrEqual(50);
  expect(steady).toBe(100);
  expect(await texts(tab, '#protected .network')).toEqual(['Online']);
  const times = demo.state().shops.protected.arrivals.map(({ time }) => time);
  expect(times[12] - times[11]).toBeGreaterThanOrEqual(PRESETS.tunnel.tunnel);
  expect(await texts(tab, '#protected .cached')).toEqual([]);
});

test('offline, the demo reloads, and an order waits and is then booked exactly once', async ({ browser, demo }) => {
  const tab = await openDemo(browser, demo);
  await switchOffline(tab, demo, true);
  await submit(tab, { quantity: 2, name: '<img src=x>' }, '#place-order');
  await eventually(() => orderCells(tab)).toEqual(['✕ Failed: network error', expect.stringContaining('Pending')]);

  await reloadFromCache(tab);
  expect(await texts(tab, '.load')).toEqual(['0', '0']);
  expect(await texts(tab, '#orders tbody th')).toEqual(['2 × Mug<img src=x>']);
  expect((await orderCells(tab))[1]).toContain('Pending');
  await eventually(() => texts(tab, '#protected .network')).toEqual([
    expect.stringMatching(/^(Reconnecting…|Offline) · 1 unsent$/),
  ]);
  expect(bookings(demo, 'protected')).toEqual([]);

  await switchOffline(tab, demo, false);
  await eventually(async () => (await orderCells(tab))[1]).toContain('Delivered');
  await eventually(() => texts(tab, '.rate')).toEqual(['100%', '100%']);
  await eventually(() => texts(tab, '#protected .network')).toEqual(['Online']);
  expect(await texts(tab, '#orders td small')).toEqual(['', 'Server booked it once']);
  expect([bookings(demo, 'plain'), bookings(demo, 'protected')]).toEqual([[], [1]]);
});

test('an order that waits is edited, and its photo follows with a progress bar', async ({ browser, demo }) => {
  // edge-cases.md: the shop is in another origin's frame.
  const takesPhoto = engine !== 'webkit';
  const tab = await openDemo(browser, demo);
  await switchOffline(tab, demo, true);
  await tab.run(() => {
    const chosen = new DataTransfer();
    chosen.items.add(new File([new Uint8Array(900_000)], 'mug.png', { type: 'image/png' }));
    document.getElementById('photo').files = chosen.files;
    window.shares = new Set();
    const look = () => window.shares.add(Math.round(100 * (document.querySelector('#orders progress')?.value ?? 0)));
    new MutationObserver(look).observe(document.getElementById('orders'), { childList: true, subtree: true });
  });
  await submit(tab, { quantity: 1 }, '#place-order');
  await eventually(() => texts(tab, '#edit-form:not([hidden])')).toHaveLength(1);
  await submit(tab, { 'new-quantity': 3 }, '#edit-order');
  await eventually(() => texts(tab, '#protected .network')).toEqual([
    expect.stringContaining(`${takesPhoto ? 3 : 2} unsent`),
  ]);

  await switchOffline(tab, demo, false);
  if (!takesPhoto) {
    const notes = ['', 'The photo did not arrive', 'Server booked it once, changed to 3'];
    return eventually(() => texts(tab, '#orders td small')).toEqual(notes);
  }
  await eventually(() => texts(tab, '#orders td small')).toEqual([
    '',
    'Server booked it once, changed to 3, with its photo',
  ]);
  await eventually(() => tab.run(() => [...window.shares])).toEqual(expect.arrayContaining([0, 29, 100]));
  expect(Object.values(demo.state().shops.protected.additions)).toEqual([{ quantity: 3, photo: 900_000 }]);
  expect(await texts(tab, '#edit-form:not([hidden])')).toEqual([]);
});

test('with the server stopped the demo reloads, and its orders go out when it is back', async ({ browser, demo }) => {
  const tab = await openDemo(browser, demo);
  await demo.stop();
  await reloadFromCache(tab);
  expect(await texts(tab, '#stopped-notice:not([hidden])')).toHaveLength(1);

  await submit(tab, { quantity: 99 }, '#place-order');
  await submit(tab, { quantity: 1 }, '#place-order');
  const unsent = ['✕ Not sent: the shop did not open', expect.stringContaining('Pending')];
  await eventually(() => orderCells(tab)).toEqual([...unsent, ...unsent]);

  await demo.restart();
  await eventually(() => texts(tab, '#orders td:last-child b')).toEqual([
    expect.stringContaining('Delivered'),
    expect.stringContaining('Rejected'),
  ]);
  expect(bookings(demo, 'protected')).toEqual([1]);
});
