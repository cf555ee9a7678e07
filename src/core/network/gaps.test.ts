import { describe, expect, test } from 'vitest';
import { HOME } from '../../testing/client.js';
import { BODY, HANG, RESET } from '../../testing/fake-network.js';
import { createGapWorld, HOSTS } from '../../testing/gap-world.js';
import { NO_LEFTOVERS, type Outcome, range } from '../../testing/world.js';

type World = ReturnType<typeof createGapWorld>;

const POST = { method: 'POST', body: 'once' };
const OTHER = 'https://other.test';
const WAIT = 15_000;

async function spread(world: World, count: number, every: number, path = (index: number) => `/item/${index}`) {
  const outcomes: Outcome[] = [];
  for (const index of range(count)) {
    outcomes.push(world.fetch(path(index)));
    await world.advance(every);
  }
  return outcomes;
}

function expectAnsweredBy(outcomes: Outcome[], time: number) {
  expect(outcomes.map(({ body }) => body)).toEqual(outcomes.map(() => BODY));
  expect(Math.max(...outcomes.map((outcome) => outcome.time!))).toBeLessThanOrEqual(time);
}

const sendsOf = (world: World, path: string) => world.sends.filter(({ url }) => url.endsWith(path));

/** A world half a second into a gap, which one waiting read has shown. */
async function inGap(ms: number, ...given: Parameters<typeof createGapWorld>) {
  const world = createGapWorld(...given);
  world.gap('down', ms);
  const first = world.fetch('/first');
  await world.advance(500);
  return { world, first };
}

describe.each(HOSTS)('with no network (%s)', (host) => {
  test('calls made during 12 s are answered within 2 s of the return, once each and in order', async () => {
    const world = createGapWorld({}, { host });
    world.gap('down', 12_000);
    const outcomes = await spread(world, 10, 1100);
    await world.advance(5000);
    expectAnsweredBy(outcomes, 14_000);
    expect(world.hits().map(({ id }) => Number(id))).toEqual(range(10));
    expect(world.leftovers()).toEqual(NO_LEFTOVERS);
  });

  test('20 calls over a gap of 9 s make at most 45 sends into it, probes included', async () => {
    const world = createGapWorld({}, { host });
    world.gap('down', 9000);
    const outcomes = await spread(world, 20, 450);
    await world.advance(2000);
    expectAnsweredBy(outcomes, 11_000);
    expect([...world.sends, ...world.probes].filter(({ time }) => time < 9000).length).toBeLessThanOrEqual(45);
    expect(world.hits()).toHaveLength(20);
  });

  test('waiting uses no attempts', async () => {
    const { world, first } = await inGap(8000, {}, { host });
    world.on('/first', 503, 503, 503, 200);
    await world.advance(20_000);
    expect(first.status).toBe(200);
  });

  test('a plain POST that was not sent waits, and one that was sent is never sent again', async () => {
    const world = createGapWorld({}, { host });
    world.on('/sent', HANG);
    const sent = world.fetch('/sent', POST);
    await world.advance(100);
    world.gap('down', 5000);
    world.fetch('/read');
    await world.advance(500);
    const unsent = world.fetch('/unsent', POST);
    await world.advance(7000);
    expect([sent.error?.code, sent.time]).toEqual(['network', 100]);
    expectAnsweredBy([unsent], 7100);
    expect([sendsOf(world, '/sent').length, sendsOf(world, '/unsent').length]).toEqual([1, 1]);
  });

  test('an abort and a deadline do not wait, and what they ended is never sent', async () => {
    const { world } = await inGap(5000, {}, { host });
    const [aborted, limited] = [world.fetch('/a', POST), world.fetch('/b', POST, { deadline: 1000 })];
    world.clock.after(200, aborted.abort);
    await world.advance(10_000);
    expect([aborted.time, aborted.error?.name]).toEqual([700, 'AbortError']);
    expect([limited.time, limited.error?.code]).toEqual([1500, 'deadline']);
    expect(world.hits().map(({ path }) => path)).toEqual(['/first']);
  });

  test.each([{ retry: false }, { attempts: 1 }] as const)('nothing waits under %o', async (options) => {
    const { world } = await inGap(5000, {}, { host });
    const outcomes = [world.fetch('/a', {}, options), world.fetch('/b', POST, options)];
    await world.advance(10);
    expect(outcomes.map(({ error }) => error?.code)).toEqual(['network', 'network']);
  });

  test('with waitForNetwork off, a request ends with its attempts', async () => {
    const { world, first } = await inGap(10_000, { waitForNetwork: false }, { host });
    await world.advance(3000);
    expect([first.error?.code, world.sends.length]).toEqual(['network', 4]);
    expect(world.leftovers()).toEqual({ ...NO_LEFTOVERS, timers: 1 });
  });

  test('the wait counts from the start of the gap; then the waiting fail, and each new one gets one send', async () => {
    const { world, first } = await inGap(40_000, {}, { host });
    await world.advance(9500);
    const [later, write] = [world.fetch('/later'), world.fetch('/write', POST)];
    await world.advance(6000);
    for (const { error, time } of [first, later, write]) {
      expect(error?.code).toBe('network');
      expect(time).toBeGreaterThanOrEqual(WAIT);
    }
    expect(sendsOf(world, '/write')).toHaveLength(1);

    const before = world.sends.length;
    const fresh = [world.fetch('/new'), world.fetch('/new', POST), world.fetch('/put', { method: 'PUT' })];
    await world.advance(5);
    expect(fresh.map(({ error }) => error?.code)).toEqual(['network', 'network', 'network']);
    await world.advance(30_000);
    expect(world.sends).toHaveLength(before + 3);
    expect(world.leftovers()).toEqual(NO_LEFTOVERS);
  });

  test("a request's own longer wait is kept", async () => {
    const world = createGapWorld({}, { host });
    world.gap('down', 100_000);
    const patient = world.fetch('/a', {}, { waitForNetwork: 120_000 });
    await world.advance(102_000);
    expectAnsweredBy([patient], 102_000);
  });

  test('a gap of long ago costs a request neither its retries nor its wait', async () => {
    for (const isGapAgain of [false, true]) {
      const { world } = await inGap(20_000, {}, { host });
      await world.advance(300_000);
      if (isGapAgain) world.gap('down', 8000);
      else world.on('/a', RESET, 200);
      const outcome = world.fetch('/a');
      await world.advance(10_000);
      expect(outcome.body).toBe(BODY);
    }
  });

  test('a few resets are no gap, and get their quick retries', async () => {
    const world = createGapWorld({}, { host });
    world.on('/a', RESET, RESET, 200);
    world.on('/b', RESET, 200);
    const outcomes = [world.fetch('/a'), world.fetch('/b')];
    await world.advance(1000);
    expectAnsweredBy(outcomes, 300);
    expect(world.states).toEqual([]);
  });

  test('on a link that comes and goes, a request still ends', async () => {
    const world = createGapWorld({}, { host });
    world.on('/slow', { delay: 60_000 });
    const outcome = world.fetch('/slow', {}, { race: false });
    for (const index of range(12)) {
      world.gap('down', 4000);
      await world.advance(4100);
      world.fetch(`/item/${index}`);
      await world.advance(3000);
    }
    expect(outcome.error?.code).toBe('network');
  });
});

describe('the probe', () => {
  test('is one for all requests, and a read gets one try, which the browser may answer from its cache', async () => {
    const { world } = await inGap(10_000);
    range(50).forEach((index) => world.fetch(`/item/${index}`));
    await world.advance(9000);
    expect(world.sends).toHaveLength(51);
    const pauses = world.probes.slice(1).map(({ time }, index) => time - world.probes[index]!.time);
    expect(Math.min(...pauses)).toBeGreaterThan(1000);
  });

  test('is never sent on a healthy network, and the hint of an event only prompts it', async () => {
    const world = createGapWorld();
    await world.inTurn(20, (index) => `/item/${index}`);
    expect(world.probes).toEqual([]);
    world.network.gaps.prompt();
    await world.advance(60_000);
    expect([world.probes.length, world.states]).toEqual([1, []]);
  });

  test('is awaited by a plain POST to an origin that has just failed', async () => {
    const world = createGapWorld();
    world.on('/read', RESET, 200);
    world.fetch('/read');
    await world.advance(5);
    world.gap('silent', 6000);
    await world.advance(10);
    const write = world.fetch('/write', POST);
    await world.advance(10_000);
    expect([write.body, sendsOf(world, '/write').length]).toEqual([BODY, 1]);
  });

  test('any answer ends the gap, a 500 too', async () => {
    const { world, first } = await inGap(600);
    await world.advance(150);
    world.on('/broken', 500);
    world.fetch('/broken', {}, { retry: false });
    await world.advance(50);
    expect([first.body, world.states]).toEqual([BODY, ['reconnecting', 'online']]);
  });

  test("an answer that the browser's cache may have given does not", async () => {
    const { world } = await inGap(600);
    await world.advance(150);
    world.on('/file', { headers: { 'cache-control': 'max-age=600' } });
    const file = world.fetch('/file');
    await world.advance(50);
    expect([file.body, world.states]).toEqual([BODY, ['reconnecting']]);
  });

  test('stops past the wait if nobody watches, and goes on when somebody does', async () => {
    let isWatched = false;
    const { world } = await inGap(100_000, {}, { isWatched: () => isWatched });
    await world.advance(49_500);
    expect(world.states).toEqual(['reconnecting', 'offline']);
    expect(world.probes.at(-1)!.time).toBeLessThan(WAIT + 1500);

    isWatched = true;
    world.network.gaps.resumeProbing();
    await world.advance(100_000);
    const times = world.probes.map(({ time }) => time).filter((time) => time >= 50_000);
    expect(times).toEqual(range(6).map((index) => 50_000 + index * 10_000));
    expect(world.states).toEqual(['reconnecting', 'offline', 'online']);
    expect(world.leftovers()).toEqual(NO_LEFTOVERS);
  });

  test('speaks only for its own origin: another is tried by its oldest read while the site is down', async () => {
    const { world } = await inGap(3000);
    world.deadOrigins.set(HOME, 'down');
    const outcomes = await spread(world, 3, 10, (index) => `${OTHER}/item/${index}`);
    await world.advance(5000);
    expectAnsweredBy(outcomes, 5000);
    expect(world.hits().map(({ path }) => path)).toEqual(['/item/0', '/item/1', '/item/2']);
  });
});

describe('with no worker file', () => {
  test('only the oldest waiting read is sent again', async () => {
    const { world } = await inGap(10_000, {}, { host: 'node' });
    world.fetch('/second');
    world.fetch('/write', POST);
    await world.advance(9000);
    expect(['/second', '/write'].map((path) => sendsOf(world, path).length)).toEqual([1, 0]);
    expect(sendsOf(world, '/first').length).toBeGreaterThan(6);
  });

  test('a slow oldest read does not keep the others waiting for its answer', async () => {
    const { world } = await inGap(3000, { race: false }, { host: 'node' });
    world.on('/first', { delay: 30_000 });
    const second = world.fetch('/second');
    await world.advance(6000);
    expectAnsweredBy([second], 6000);
  });

  test('a read whose tries hang has only one more of them open than it has attempts', async () => {
    const { world } = await inGap(60_000, { race: 100 }, { host: 'node' });
    world.setLink('silent');
    await world.advance(14_000);
    expect(world.stats.inFlight).toBe(5);
  });

  test('a dead origin holds no other, and is no gap once another has answered', async () => {
    const world = createGapWorld({}, { host: 'node' });
    world.deadOrigins.set(OTHER, 'down');
    const dead = world.fetch(`${OTHER}/a`);
    await world.advance(500);
    const write = world.fetch('/write', POST);
    await world.advance(3000);
    expectAnsweredBy([write], 520);
    expect(dead.error?.code).toBe('network');
  });
});

describe.each(['worker', 'page'] as const)("another origin's fault (%s)", (host) => {
  test.each([1, 20])('fails %i requests within 3.5 s, then each at once, and holds nobody', async (count) => {
    const world = createGapWorld({}, { host });
    world.deadOrigins.set(OTHER, 'down');
    const failing = range(count).map((index) => world.fetch(`${OTHER}/item/${index}`));
    await world.advance(2);
    const own = [world.fetch('/read'), world.fetch('/write', POST)];
    await world.advance(3498);
    expect(failing.map(({ error }) => error?.code)).toEqual(failing.map(() => 'network'));
    expectAnsweredBy(own, 12);

    const probes = world.probes.length;
    const next = world.fetch(`${OTHER}/elsewhere`);
    await world.advance(1);
    expect([next.error?.code, world.probes.length, world.states]).toEqual(['network', probes, []]);
  });
});

describe('in silence', () => {
  test.each([1000, 3000, 4000, 5000])('HTTP/1.1: after a short silence of %i ms, copies rescue all', async (ms) => {
    for (const every of [0, 400]) {
      const world = createGapWorld();
      world.gap('silent', ms);
      const outcomes = await spread(world, 10, every);
      await world.advance(60_000);
      expectAnsweredBy(outcomes, 6000);
      expect(world.leftovers()).toEqual(NO_LEFTOVERS);
    }
  });

  test.each([7000, 8000, 12_000])(
    'HTTP/1.1: after %i ms all are answered as soon as a probe gets through',
    async (ms) => {
      for (const every of [0, 400]) {
        const world = createGapWorld();
        world.gap('silent', ms);
        const outcomes = await spread(world, 10, every);
        await world.advance(20_000);
        // A probe that was swallowed just before the return must first be given up.
        const foundAt = world.probes.find(({ time }) => time >= ms)!.time;
        expectAnsweredBy(outcomes, foundAt + 500);
        expect(world.states).toEqual(['reconnecting', 'online']);
        expect(world.leftovers()).toEqual(NO_LEFTOVERS);
      }
    },
  );

  test('a request whose copies were all swallowed before the gap was known gets another after it', async () => {
    const world = createGapWorld({ race: 100 });
    world.gap('silent', 8000);
    const outcome = world.fetch('/a');
    await world.advance(12_000);
    expect([outcome.body, world.sends.length]).toEqual([BODY, 5]);
  });

  test('only files, and one attempt for each origin, are sent', async () => {
    const world = createGapWorld();
    world.setLink('silent');
    world.fetch('/first');
    await world.advance(6000);
    const before = world.sends.length;
    for (const path of ['/data', `${OTHER}/a`, `${OTHER}/b`]) world.fetch(path);
    world.fetch('/app.js', { destination: 'script' });
    world.fetch('/write', POST);
    await world.advance(5000);
    expect(world.sends.slice(before).map(({ url }) => url)).toEqual([`${OTHER}/a`, `${HOME}/app.js`]);
  });

  test('no request fails, and a live attempt may yet be answered', async () => {
    const world = createGapWorld();
    world.on('/a', { delay: 50_000 });
    const outcome = world.fetch('/a');
    await world.advance(1);
    world.setLink('silent');
    await world.advance(50_000);
    expect([outcome.body, world.states]).toEqual([BODY, ['reconnecting', 'offline', 'online']]);
  });

  test('HTTP/2: 12 s cost at most 1.3 sends a call', async () => {
    const world = createGapWorld({}, { http2: true });
    world.setLink('silent');
    await spread(world, 10, 1200);
    expect(world.sends.length).toBeLessThanOrEqual(13);
  });

  test('a dead HTTP/2 connection gets probes and no copies, until the browser gives it up', async () => {
    const world = createGapWorld({}, { http2: true });
    world.setLink('stalled');
    const outcomes = await spread(world, 10, 3000);
    expect(world.sends.length).toBeLessThanOrEqual(11);
    expect(world.probes.findLast(({ isSeparate }) => !isSeparate)!.time).toBeGreaterThan(24_000);
    expect(world.states).toEqual(['reconnecting']);

    world.gap('down', 0);
    await world.advance(5000);
    expectAnsweredBy(outcomes, 32_000);
    expect(world.states.at(-1)).toBe('online');
  });

  test('probing ends when a dead HTTP/2 connection is followed by HTTP/1.1, as behind a proxy', async () => {
    const world = createGapWorld({}, { http2: true });
    world.setLink('stalled');
    const outcome = world.fetch('/a');
    await world.advance(6000);
    outcome.abort();
    world.setLink('up');
    world.network.noteProtocol(HOME, true);
    await world.advance(10_000);
    expect(world.probes.length).toBeLessThan(10);
    expect([world.states, world.leftovers()]).toEqual([['reconnecting', 'online'], NO_LEFTOVERS]);
  });
});

describe('5,000 waiting requests', () => {
  const many = (world: World) => range(5000).map((index) => world.fetch(`/item/${index}`));

  test('all fail when the wait is over, though they stood in line for a slot', async () => {
    const world = createGapWorld({ waitForNetwork: 3000, race: false, timeout: 20_000 }, { http2: true });
    world.setLink('down');
    const outcomes = many(world);
    await world.advance(1000);
    world.on('*', HANG);
    world.configure({ concurrency: 1 });
    world.setLink('up');
    await world.advance(1500);
    expect(world.stats).toMatchObject({ inFlight: 1, queued: 4999 });
    world.setLink('silent');
    await world.advance(20_000);
    expect(outcomes.filter(({ error }) => error?.name === 'SteadyError')).toHaveLength(5000);
    expect(world.stats).toMatchObject({ inFlight: 0, queued: 0 });
  }, 30_000);
});

describe.each(['worker', 'page'] as const)('while only our own host is out of reach (%s)', (host) => {
  /** The other origin has answered once, and then a file of our own has failed. */
  async function withoutHome(kind: 'down' | 'silent') {
    const world = createGapWorld({}, { host });
    await world.inTurn(1, () => `${OTHER}/earlier`);
    world.deadOrigins.set(HOME, kind);
    world.fetch('/logo.png', { destination: 'image' });
    if (host === 'page') world.network.gaps.prompt();
    await world.advance(kind === 'down' ? 500 : 8000);
    expect(world.network.gaps.isOpen).toBe(true);
    return world;
  }

  test.each(['down', 'silent'] as const)(
    'an origin that has been answering gets each first send (%s)',
    async (kind) => {
      const world = await withoutHome(kind);
      const methods = ['GET', 'GET', 'POST', 'PUT', 'PATCH', 'DELETE'];
      methods.forEach((method, index) => world.fetch(`${OTHER}/api/${index}`, { method }));
      await world.advance(1);
      expect(world.hits().map(({ method }) => method)).toEqual(['GET', ...methods]);
    },
  );

  test('once that origin has failed too, its writes wait', async () => {
    const world = await withoutHome('down');
    world.deadOrigins.clear();
    world.gap('down', 5000);
    world.fetch(`${OTHER}/read`);
    await world.advance(10);
    const write = world.fetch(`${OTHER}/write`, POST);
    await world.advance(8000);
    expect([write.body, sendsOf(world, '/write').length]).toEqual([BODY, 1]);
  });

  test('which origins have answered is kept across a restart', async () => {
    const learned = (await withoutHome('down')).network.snapshot();
    const { world } = await inGap(10_000);
    world.network.restore(structuredClone(learned));
    for (const origin of [HOME, OTHER, 'https://unheard.test']) world.fetch(`${origin}/write`, POST);
    await world.advance(100);
    expect(sendsOf(world, '/write').map(({ url }) => url)).toEqual([`${OTHER}/write`]);
  });
});

test('no copy follows a half-delivered body into a link that the probe cannot cross', async () => {
  const world = createGapWorld({ race: 1000 });
  world.on('/a', { fault: 'silent', headers: { 'content-type': 'application/json' } });
  world.fetch('/a');
  await world.advance(20);
  world.setLink('silent');
  world.network.gaps.prompt();
  await world.advance(2400);
  expect(world.sends).toHaveLength(1);
});

test('where nothing is heard, a copy gives way to a first send once the probe has been answered', async () => {
  const world = createGapWorld();
  world.on('/hung', HANG);
  range(5).forEach((index) => world.fetch(`/hung?${index}`));
  await world.advance(2100);
  world.fetch('/quick');
  await world.advance(200);
  expect(world.times('/quick')).toEqual([world.probes[0]!.time + 10]);
});
