import { expect, test } from 'vitest';
import type { Config } from '../../core/config/options.js';
import type { Transport } from '../../core/feature.js';
import { HOME } from '../../testing/client.js';
import { BODY, HANG, type Hit, type Step } from '../../testing/fake-network.js';
import { HOSTS } from '../../testing/gap-world.js';
import { createGapWorld, createWorld } from '../../testing/whole-world.js';
import { NO_LEFTOVERS, range } from '../../testing/world.js';

const [CDN, A, B] = ['https://cdn.test', 'https://a.test', 'https://b.test'];

function mirrored(steps: Record<string, number | Step>, config?: Config, host?: (typeof HOSTS)[number]) {
  const world = createGapWorld({ mirrors: [A, B], ...config }, { host });
  world.on('*', ({ url }: Hit) => steps[new URL(url).origin] ?? 200);
  return { ...world, origins: () => world.sends.map(({ url }) => new URL(url).origin) };
}

test('a host that answers is the only one asked', async () => {
  const world = mirrored({});
  await world.inTurn(3, (index) => `${CDN}/${index}`);
  expect(world.origins()).toEqual([CDN, CDN, CDN]);
});

test('a retry goes to the next mirror at once, with the same path and query, in CORS mode and without cookies', async () => {
  const world = mirrored({ [CDN]: 503, [A]: 503 });
  const outcome = world.fetch(`${CDN}/lib/a.js?v=1`, { mode: 'no-cors', credentials: 'include' });
  await world.advance(30);
  expect(outcome.body).toBe(BODY);
  expect(world.hits().map(({ url }) => url)).toEqual([CDN, A, B].map((origin) => `${origin}/lib/a.js?v=1`));
  expect(world.hits()[2]!.request).toMatchObject({ mode: 'cors', credentials: 'omit' });
});

test('the page sees the URL that it asked for', async () => {
  const world = mirrored({ [CDN]: 503 });
  const answer = world.send(new Request(`${CDN}/a.js`), new AbortController().signal);
  await world.advance(100);
  expect((await answer).response.url).toBe(`${CDN}/a.js`);
});

test.each(HOSTS.flatMap((host) => (['down', 'silent'] as const).map((fault) => [fault, host] as const)))(
  'a host that is %s is passed over, and tried again after a minute (%s)',
  async (fault, host) => {
    const world = mirrored({}, {}, host);
    world.deadOrigins.set(CDN, fault);
    await world.inTurn(3, (index) => `${CDN}/${index}`);
    expect(world.origins()).toEqual([CDN, A, A, A]);
    expect(world.clock.elapsed).toBeLessThan(fault === 'down' ? 100 : 2100);

    world.deadOrigins.clear();
    await world.advance(60_000);
    await world.inTurn(2, (index) => `${CDN}/${index}`);
    expect(world.origins().slice(4)).toEqual([CDN, CDN]);
    expect([world.states, world.leftovers()]).toEqual([[], NO_LEFTOVERS]);
  },
);

test('requests that wait for a slot at a silent host move to the mirror that answered', async () => {
  const world = mirrored({ [CDN]: HANG });
  const outcomes = range(30).map((index) => world.fetch(`${CDN}/${index}`));
  await world.advance(2200);
  expect(outcomes.filter(({ body }) => body === BODY)).toHaveLength(30);
  expect(world.leftovers()).toEqual(NO_LEFTOVERS);
});

test.each(['authorization', 'x-api-key', 'x-anything'])('a request with %s goes to no other origin', async (name) => {
  const world = mirrored({ [CDN]: 503 });
  world.fetch(`${CDN}/a`, { headers: { [name]: 'secret' } });
  await world.advance(5000);
  expect(world.origins()).toEqual([CDN, CDN, CDN, CDN]);
});

test('such a request keeps its header on a second connection to its own origin', async () => {
  const world = mirrored({}, { mirrors: [A, HOME] });
  world.on('/a', HANG, 200);
  world.fetch('/a', { headers: { authorization: 'secret' } });
  await world.advance(2100);
  const { url, headers, request } = world.hits()[1]!;
  expect([url, headers.get('authorization'), request.credentials]).toEqual([`${HOME}/a`, 'secret', 'omit']);
});

test.each(['PUT', 'DELETE', 'POST'])('a %s never goes to a mirror', async (method) => {
  const world = mirrored({ [CDN]: 503 }, { idempotent: true });
  world.fetch(`${CDN}/a`, { method });
  await world.advance(5000);
  expect(new Set(world.origins())).toEqual(new Set([CDN]));
});

test("a mirror's refusal beats neither a slow answer nor the host's own error", async () => {
  const slow = mirrored({ [CDN]: { delay: 9000 }, [A]: 404, [B]: 403 });
  const failing = mirrored({ [CDN]: 503, [A]: 404, [B]: 403 });
  const dead = mirrored({ [A]: 404, [B]: 403 });
  dead.deadOrigins.set(CDN, 'down');
  const outcomes = [slow, failing, dead].map((world) => world.fetch(`${CDN}/a`));
  for (const world of [slow, failing, dead]) await world.advance(10_000);
  expect(outcomes.map(({ status, error }) => status ?? error?.code)).toEqual([200, 503, 'network']);
});

test("the host's own 404 is an answer, also where requests start at a mirror", async () => {
  const steps: Record<string, number> = { [CDN]: 503 };
  const world = mirrored(steps);
  await world.inTurn(1, () => `${CDN}/a`);
  Object.assign(steps, { [CDN]: 404, [A]: 404 });
  const outcome = world.fetch(`${CDN}/missing`);
  await world.advance(100);
  expect([outcome.status, world.origins().slice(2)]).toEqual([404, [A, CDN]]);
});

test.each(HOSTS)('in a gap a read tries each host once, and then waits (%s)', async (host) => {
  const world = mirrored({}, {}, host);
  world.gap('down', 8000);
  world.fetch(`${CDN}/first`);
  await world.advance(1000);
  const outcome = world.fetch(`${CDN}/a`);
  await world.advance(50);
  expect(world.sends.filter(({ id }) => id === '1').map(({ url }) => url)).toEqual([CDN, A, B].map((at) => `${at}/a`));
  await world.advance(8950);
  expect([outcome.body, world.leftovers()]).toEqual([BODY, NO_LEFTOVERS]);
});

test('while the site itself is down, its files come from a mirror', async () => {
  const world = mirrored({});
  world.deadOrigins.set(HOME, 'down');
  world.fetch('/api', {}, { mirrors: [] });
  await world.advance(1000);
  const file = world.fetch('/app.js');
  await world.advance(50);
  expect(file.body).toBe(BODY);
});

test('the sign-in page to which its own origin redirects a send without cookies is a refusal', async () => {
  const transport: Transport = async (call, init) =>
    call.request.credentials === 'omit'
      ? { response: Object.defineProperty(new Response('Sign in'), 'redirected', { value: true }) }
      : world.serve(call, init);
  const world: ReturnType<typeof createWorld> = createWorld({ mirrors: [HOME] }, { transport });
  world.on('/account', { delay: 3000 });
  const outcome = world.fetch('/account');
  await world.advance(3100);
  expect(outcome.body).toBe(BODY);
});

test('a cut download is resumed at the host that began it, whose ETag no other need share', async () => {
  const world = mirrored({}, { resume: true });
  world.on('*', { fault: 'cut', gap: 500 }, ({ url }) => (url.startsWith(CDN) ? 200 : { headers: { etag: '"2"' } }));
  const outcome = world.fetch(`${CDN}/big`);
  await world.advance(1000);
  expect([outcome.body, world.origins()]).toEqual([BODY, [CDN, CDN]]);
});

test.each<[string, string, RequestInit]>([
  ["redirect: 'error'", '/a', { redirect: 'error' }],
  ['a poll that consumes its messages', '/socket.io/?EIO=4', {}],
])('%s is not repeated after a refusal, so it starts at its own host', async (_, path, init) => {
  const steps: Record<string, number> = { [CDN]: 503 };
  const world = mirrored(steps);
  await world.inTurn(1, () => `${CDN}/first`);
  Object.assign(steps, { [CDN]: 200, [A]: 404 });
  const outcome = world.fetch(CDN + path, init);
  await world.advance(1000);
  expect(outcome.body).toBe(BODY);
});

test('a URL with a user name and password, as an XHR may have, goes to no mirror', async () => {
  const world = mirrored({ [CDN]: 503 });
  const request = Object.defineProperty(new Request(`${CDN}/a`), 'url', { value: 'https://u:p@cdn.test/a' });
  void world.send(request, new AbortController().signal);
  await world.advance(5000);
  expect(new Set(world.origins())).toEqual(new Set([CDN]));
});

test("a host's Retry-After still holds after its mirrors have refused", async () => {
  const world = mirrored({ [CDN]: { status: 429, headers: { 'retry-after': '60' } }, [A]: 404, [B]: 404 });
  const outcome = world.fetch(`${CDN}/a`);
  await world.advance(30_000);
  expect([outcome.status, world.origins()]).toEqual([429, [CDN, A, B]]);
});

test('a script that a mirror redirects to another path is refused, since its imports would go astray', async () => {
  const moved = { redirected: { value: true }, url: { value: `${A}/lit@3/index.js` } };
  const transport: Transport = async (call, init) =>
    call.origin === A ? { response: Object.defineProperties(new Response('moved'), moved) } : world.serve(call, init);
  const world: ReturnType<typeof createWorld> = createWorld({ mirrors: [A] }, { transport });
  world.on('/lit', 503, 200);
  const script = Object.defineProperty(new Request(`${CDN}/lit`), 'destination', { value: 'script' });
  const answer = world.send(script, new AbortController().signal);
  await world.advance(5000);
  expect(await (await answer).response.text()).toBe(BODY);
});

test('a mirror of its own origin gets round a dead connection', async () => {
  const world = createGapWorld({ mirrors: [HOME] }, { http2: true });
  await world.inTurn(10, (index) => `/item/${index}`);
  world.setLink('stalled');
  for (const index of range(8)) {
    const [outcome, madeAt] = [world.fetch(`/item/${index}`), world.clock.elapsed];
    await world.advance(2000);
    expect(outcome.body).toBe(BODY);
    expect(outcome.time).toBeLessThanOrEqual(madeAt + 500);
  }
});
