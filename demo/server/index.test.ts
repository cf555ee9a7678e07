import { afterEach, beforeEach, expect, test } from 'vitest';
import { LOAD_PATHS } from '../shared/catalog.js';
import { originOf } from '../shared/roles.js';
import { READS } from './goods.js';
import { startDemo } from './index.js';

const NO_FILES = { dashboard: new Map(), plain: new Map(), protected: new Map() };
const HEALTHY = { latency: 0, stalls: 0, errors: 0, outage: 0, tunnel: 0, bandwidth: 0, seed: 1 };

let demo;
let port = 22_000;
beforeEach(async () => void (demo = await startDemo(NO_FILES, (port += 3))));
afterEach(() => demo.close());

const at = (role, path) => originOf(role, 'dashboard', demo.url) + path;
const post = (role, path, body, headers = {}) =>
  fetch(at(role, path), {
    method: 'POST',
    headers: { 'content-type': 'application/json', ...headers },
    body: typeof body === 'string' ? body : JSON.stringify(body),
  });

test('a repeated order is booked again, unless it carries the same key', async () => {
  await post('dashboard', '/control/load', HEALTHY);
  const order = { product: 101, quantity: 1 };
  for (let send = 0; send < 2; send++) {
    await post('plain', '/api/orders?reference=bare', order);
    await post('plain', '/api/orders?reference=keyed', order, { 'idempotency-key': 'k' });
  }
  expect(demo.state().shops.plain.bookings).toEqual({ bare: 2, keyed: 1 });
});

test('an outage begins with the seventh read of each side', async () => {
  await post('dashboard', '/control/load', { ...HEALTHY, outage: 5000 });
  for (const side of ['plain', 'protected']) {
    const statuses = [];
    for (const path of LOAD_PATHS.slice(0, 7)) statuses.push((await fetch(at(side, path))).status);
    expect(statuses).toEqual([200, 200, 200, 200, 200, 200, 503]);
  }
});

test('a tunnel drops every request from the thirteenth read until the next load, and counts none', async () => {
  await post('dashboard', '/control/load', { ...HEALTHY, tunnel: 20_000 });
  for (const path of LOAD_PATHS.slice(0, 12)) await (await fetch(at('plain', path))).text();
  await expect(fetch(at('plain', LOAD_PATHS[12]))).rejects.toThrow('fetch failed');
  await expect(post('plain', '/api/orders?reference=a', { product: 101, quantity: 1 })).rejects.toThrow('fetch failed');
  expect(demo.state().shops.plain).toMatchObject({ arrivals: { length: 12 }, bookings: {} });
  await post('dashboard', '/control/load', HEALTHY);
  expect((await fetch(at('plain', LOAD_PATHS[12]))).status).toBe(200);
});

test('a request left over from an earlier load is not counted', async () => {
  await post('dashboard', '/control/load', HEALTHY);
  await post('dashboard', '/control/load', HEALTHY);
  for (const load of [1, 2]) await fetch(at('plain', LOAD_PATHS[load]), { referrer: at('plain', `/?load=${load}`) });
  expect(demo.state().shops.plain.arrivals.map(({ path }) => path)).toEqual([LOAD_PATHS[2]]);
});

test.each(['plain', 'protected'])('on the narrow link of the %s shop a price overtakes a picture', async (side) => {
  await post('dashboard', '/control/load', { ...HEALTHY, bandwidth: 200 });
  const [picture, offer] = LOAD_PATHS;
  const ended = [];
  const begun = await fetch(at(side, picture));
  const read = async (response) => void ended.push([new URL(response.url).pathname, await response.text()]);
  await Promise.all([read(begun), fetch(at(side, offer)).then(read)]);
  expect(ended).toEqual([offer, picture].map((path) => [path, READS.get(path).body]));
});

test.each([
  ['/control/load', { ...HEALTHY, bandwidth: -1 }, {}, 'bandwidth must be a whole number from 0 to 4000; got -1.'],
  ['/control/load', { ...HEALTHY, errors: 101 }, {}, 'errors must be a whole number from 0 to 100; got 101.'],
  ['/control/load', '{', {}, 'The body must be JSON; got "{".'],
  ['/control/load', ' '.repeat(10_001), {}, 'The body must be at most 10000 characters.'],
  ['/control/offline', { offline: 'yes' }, {}, 'offline must be true or false; got "yes".'],
  ['/control/offline', { offline: true }, { 'content-type': 'text/plain' }, 'Content-Type must be application/json'],
])('bad input to %s is refused with the reason, and changes nothing (%#)', async (path, body, headers, reason) => {
  const before = demo.state();
  const response = await post('dashboard', path, body, headers);
  expect([response.status, (await response.json()).error]).toEqual([400, expect.stringContaining(reason)]);
  expect(demo.state()).toEqual(before);
});
