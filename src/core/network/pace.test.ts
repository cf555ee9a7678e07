import { describe, expect, test } from 'vitest';
import { createClient, HOME } from '../../testing/client.js';
import { FakeClock } from '../../testing/fake-clock.js';
import { createFakeLink, LINKS, type LinkShape, type Reply } from '../../testing/fake-link.js';
import { seededRandom } from '../../testing/random.js';
import { range } from '../../testing/world.js';
import type { Config, RequestOptions } from '../config/options.js';

const DATA: Reply = { bytes: 2000 };
const PHOTO: Reply = { bytes: 30_000 };
/** It arrives in one piece, so the link never looks busy with it. */
const THUMBNAIL: Reply = { bytes: 12_000 };
const LONGEST_VISIT = 300_000;

/** A page whose API has answered once, by default on HTTP/2. */
async function openPage(link: LinkShape, config: Config = {}, hasWorkerFile = true, usesHttp1 = false) {
  const clock = new FakeClock();
  const scripts = new Map<string, Reply[]>();
  const { transport, sent, probe, probes } = createFakeLink(clock, link, (path) => {
    const replies = scripts.get(path)!;
    return replies.length > 1 ? replies.shift()! : replies[0]!;
  });
  const client = createClient(config, {
    clock,
    transport,
    probe,
    hasWorkerFile,
    random: seededRandom(1),
    home: HOME,
    usesHttp1: () => usesHttp1,
  });

  /** Resolves with the ms until the last byte. Each attempt meets the next reply; the last one repeats. */
  async function load(kind: string, replies: Reply[], options?: RequestOptions) {
    const path = `/${kind}/${scripts.size}`;
    const startedAt = clock.elapsed;
    scripts.set(path, replies);
    const { response } = await client.send(new Request(HOME + path), new AbortController().signal, { options });
    await response.arrayBuffer();
    return clock.elapsed - startedAt;
  }

  async function finish<Value>(work: Promise<Value>) {
    let isOver = false;
    void Promise.allSettled([work]).then(() => (isOver = true));
    while (!isOver && clock.elapsed < LONGEST_VISIT) await clock.advance(100);
    expect(isOver, 'every request ends').toBe(true);
    return work;
  }

  await finish(load('api', [DATA]));
  return {
    clock,
    load,
    finish,
    probes,
    stats: client.pipeline.stats,
    mostOpen: () => Math.max(...sent.map(({ alongside }) => alongside + 1)),
    /** Resolves with the ms until the last image is whole. */
    show: async (images: Reply[], priority: RequestOptions['priority'] = 'low') =>
      Math.max(...(await Promise.all(images.map((image) => load('image', [image], { priority }))))),
  };
}

const times = (count: number, reply: Reply) => range(count).map(() => reply);

/** The same gallery and API call, through the window and with all requests sent at once. */
async function compare(link: LinkShape, images: Reply[], callAfter = 0) {
  async function visit(priority: RequestOptions['priority'], config?: Config) {
    const page = await openPage(link, config);
    const gallery = page.show(images, priority);
    await page.clock.advance(callAfter);
    const [lastImage, call] = await page.finish(Promise.all([gallery, page.load('api', [DATA])]));
    return { lastImage, call };
  }
  return { paced: await visit('low'), unpaced: await visit('auto', { race: false, concurrency: 1000 }) };
}

const littleLaterThan = (ms: number) => ms * 1.15 + 80;

describe('the window', () => {
  test.each([0, 2000, 4000])('lets a call made %i ms after 60 images pass them on a slow link', async (callAfter) => {
    const { paced, unpaced } = await compare(LINKS.slow, times(60, PHOTO), callAfter);
    expect(paced.call).toBeLessThan(unpaced.call / 4);
    expect(paced.lastImage).toBeLessThan(littleLaterThan(unpaced.lastImage));
  });

  describe.each(Object.entries(LINKS))('keeps a %s link full', (_, link) => {
    test.each([
      { name: 'photos', images: times(60, PHOTO) },
      { name: 'small icons', images: times(300, { bytes: 2000 }) },
      { name: 'large images', images: times(8, { bytes: 900_000 }) },
      { name: 'images too large to be held', images: times(6, { bytes: 1_500_000 }) },
      { name: 'icons behind a large image', images: [{ bytes: 900_000 }, ...times(100, { bytes: 2000 })] },
    ])('with $name', async ({ images }) => {
      const { paced, unpaced } = await compare(link, images);
      expect(paced.lastImage).toBeLessThan(littleLaterThan(unpaced.lastImage));
    });
  });

  test("sends the first image alone beside a page's script, and the rest once it has come", async () => {
    const page = await openPage(LINKS.slow);
    const script = page.load('script', [{ bytes: 60_000, think: 2000 }]);
    const images = range(20).map(() => page.show([PHOTO]));
    await page.clock.advance(LINKS.slow.roundTrip);
    expect(page.stats).toMatchObject({ inFlight: 2, queued: 19 });
    await page.clock.advance(LINKS.slow.roundTrip);
    expect(page.stats.inFlight).toBeGreaterThan(3);
    await page.finish(Promise.all([script, ...images]));
  });

  test('does not keep the images back when both the first one and another request hang', async () => {
    const page = await openPage(LINKS.middling, { race: false });
    const usual = await page.finish(page.show(times(40, PHOTO)));
    void page.load('api', [{ ...DATA, think: Infinity }]);
    void page.show([{ ...PHOTO, think: Infinity }]);
    expect(await page.finish(page.show(times(40, PHOTO)))).toBeLessThan(usual * 1.5);
  });

  test('narrows for large images, so that a call does not wait for them all', async () => {
    const { paced, unpaced } = await compare(LINKS.slow, times(30, { bytes: 200_000 }), 10_000);
    expect(paced.call).toBeLessThan(unpaced.call / 4);
  });

  test.each([300, 1500])('opens for a server that takes %i ms on a fast link', async (think) => {
    const { paced, unpaced } = await compare(LINKS.fast, times(60, { ...PHOTO, think }));
    expect(paced.lastImage).toBeLessThan(littleLaterThan(unpaced.lastImage));
  });

  test('opens for a server that answers some images at once and thinks about the others', async () => {
    const images = range(40).map((index) => ({ ...PHOTO, think: ((index * 7) % 10) * 100 }));
    const { paced, unpaced } = await compare({ rate: 6250, roundTrip: 40 }, images);
    expect(paced.lastImage).toBeLessThan(littleLaterThan(unpaced.lastImage));
  });

  test('does not take the answers that a lost packet held up for a faster link', async () => {
    async function mostOpenOn(link: LinkShape) {
      const page = await openPage(link);
      await page.finish(page.show(times(200, PHOTO)));
      return page.mostOpen();
    }
    const lossy = { ...LINKS.middling, loss: { from: 1500, until: 2500 } };
    expect(await mostOpenOn(lossy)).toBeLessThan((await mostOpenOn(LINKS.middling)) * 1.5);
  });

  test('is not held shut by images that hang', async () => {
    const page = await openPage(LINKS.middling, { race: false });
    const usual = await page.finish(page.show(times(40, PHOTO)));
    void page.show(times(10, { ...PHOTO, think: Infinity }));
    expect(await page.finish(page.show(times(40, PHOTO)))).toBeLessThan(usual * 2);
  });

  describe.each([PHOTO, THUMBNAIL])('with images of $bytes bytes', (image) => {
    test.each([1, 15])('neither stalls nor floods a slow link when %i of them hang', async (hung) => {
      const count = (60 * PHOTO.bytes) / image.bytes;
      const page = await openPage(LINKS.slow, { race: false });
      const usual = await page.finish(page.show(times(count, image)));
      const images = range(count).map((index) => {
        if (index % 4 === 3 && index < hung * 4) void page.show([{ ...image, think: Infinity }]);
        return page.show([image]);
      });
      await page.clock.advance(usual / 3);
      const [call, ...shown] = await page.finish(Promise.all([page.load('api', [DATA]), ...images]));
      expect(call).toBeLessThan(usual / 6);
      expect(Math.max(...shown)).toBeLessThan(littleLaterThan(usual));
    });
  });

  test("does not take answers from the browser's cache for a fast link", async () => {
    const images = [...times(30, { ...PHOTO, isCached: true }), ...times(60, PHOTO)];
    const { paced, unpaced } = await compare(LINKS.slow, images, 200);
    expect(paced.call).toBeLessThan(unpaced.call / 4);
    expect(paced.lastImage).toBeLessThan(littleLaterThan(unpaced.lastImage));
  });

  test("does not hold up a gallery that is all in the browser's cache", async () => {
    const { paced, unpaced } = await compare(LINKS.slow, times(60, { ...PHOTO, isCached: true }));
    expect(paced.lastImage).toBeLessThan(littleLaterThan(unpaced.lastImage));
  });

  test.each([1, 2, 8])('never opens past a concurrency of %i', async (concurrency) => {
    const page = await openPage(LINKS.fast, { concurrency });
    const gallery = page.show(times(40, { ...PHOTO, think: 300 }));
    await page.clock.advance(500);
    await page.finish(Promise.all([gallery, ...range(10).map(() => page.load('api', [DATA]))]));
    expect(page.mostOpen()).toBe(concurrency);
  });
});

describe('a silence', () => {
  const STALLING = { rate: 600, roundTrip: 70, stalls: { after: 1500, lasts: 600 } };
  const DEAD = { ...LINKS.middling, stalls: { after: 100, lasts: LONGEST_VISIT } };

  describe.each([PHOTO, THUMBNAIL])('among images of $bytes bytes', (image) => {
    test.each([0, 1300])('is no reason to flood a link that stalls, %i ms into its first good spell', async (start) => {
      const page = await openPage(STALLING);
      await page.clock.advance(start);
      const gallery = page.show(times(4_500_000 / image.bytes, image));
      await page.clock.advance(4500 - start);
      expect(await page.finish(page.load('api', [DATA]))).toBeLessThan(STALLING.stalls.lasts);
      expect(page.stats).toMatchObject({ races: 0, retries: 0 });
      await page.finish(gallery);
    });

    test('costs no more than a little of the good spells', async () => {
      const { paced, unpaced } = await compare(STALLING, times(4_500_000 / image.bytes, image));
      expect(paced.lastImage).toBeLessThan(littleLaterThan(unpaced.lastImage));
    });

    test.each(Object.entries(LINKS))('is not suspected on a steady %s link', async (_, link) => {
      const page = await openPage(link);
      await page.finish(page.show(times(100, image)));
      expect(page.probes).toEqual([]);
    });
  });

  test('of many seconds is no reason either, on a link that has just been full', async () => {
    const page = await openPage({ rate: 60, roundTrip: 100, stalls: { after: 4000, lasts: 12_000 } });
    await page.finish(page.show(times(30, PHOTO)));
    expect(page.mostOpen()).toBeLessThanOrEqual(5);
    expect(page.stats).toMatchObject({ races: 0, retries: 0 });
  });

  test('of a slow server takes one probe to find', async () => {
    const page = await openPage(LINKS.middling);
    await page.finish(page.show(times(30, { ...PHOTO, think: 1000 })));
    expect(page.mostOpen()).toBe(30);
    expect(page.probes).toHaveLength(1);
  });

  test.each([
    { probeThink: 300, rounds: 1.6 },
    { probeThink: 1000, rounds: 2.6 },
  ])('is still found where a probe takes that server $probeThink ms', async ({ probeThink, rounds }) => {
    const think = 1000;
    const page = await openPage({ ...LINKS.fast, probeThink });
    expect(await page.finish(page.show(times(40, { ...PHOTO, think })))).toBeLessThan(think * rounds);
    expect(page.probes).toHaveLength(1);
  });

  test("is taken for the server's where there is no worker file to probe", async () => {
    const page = await openPage(LINKS.middling, {}, false);
    await page.finish(page.show(times(30, { ...PHOTO, think: 1000 })));
    expect(page.mostOpen()).toBe(30);
    expect(page.probes).toEqual([]);
  });

  test('that turns out to be a gap keeps no image behind the window', async () => {
    const page = await openPage(DEAD, { race: false, waitForNetwork: false });
    await page.clock.advance(100);
    void page.show(times(30, PHOTO));
    await page.clock.advance(2000);
    expect(page.stats.inFlight).toBe(5);
    await page.clock.advance(4000);
    expect(page.stats.inFlight).toBe(30);
  });

  test('in which images time out does not have them do so five at a time', async () => {
    const page = await openPage(DEAD, { timeout: 500, attempts: 1 });
    await page.clock.advance(100);
    const outcomes = range(30).map(() => page.show([PHOTO]).catch(({ code }) => code));
    await page.clock.advance(1100);
    expect(page.stats.failed).toBe(30);
    expect(new Set(await Promise.all(outcomes))).toEqual(new Set(['timeout']));
  });
});

describe('on HTTP/1.1', () => {
  const openHttp1 = (link: LinkShape) => openPage(link, {}, true, true);

  test.each([
    { bytes: 1500, connections: 6 },
    { bytes: 30_000, connections: 5 },
  ])('images of $bytes bytes take $connections connections', async ({ bytes, connections }) => {
    const page = await openHttp1(LINKS.middling);
    await page.finish(page.show(times(60, { bytes })));
    expect(page.mostOpen()).toBe(connections);
  });

  test('a congested link carries two images at a time', async () => {
    const page = await openHttp1({ rate: 15, roundTrip: 100 });
    const gallery = page.show(times(20, PHOTO));
    await page.clock.advance(20_000);
    expect(page.stats.inFlight).toBe(2);
    await page.finish(gallery);
  });

  test('no copy goes into a stall of a link that was full', async () => {
    const page = await openHttp1({ rate: 100, roundTrip: 100, stalls: { after: 4000, lasts: 3500 } });
    await page.finish(page.show(times(8, PHOTO)));
    for (let call = 0; call < 3; call++) await page.finish(page.load('api', [DATA]));
    await page.clock.advance(4100 - page.clock.elapsed);
    await page.finish(Promise.all([page.load('api', [DATA]), page.load('api', [DATA])]));
    expect(page.stats.races).toBe(0);
  });
});

describe('racing on a full link', () => {
  const LARGE = times(10, { bytes: 400_000 });

  test.each(['low', 'auto'] as const)('copies nothing that waits behind our own %s requests', async (priority) => {
    const page = await openPage(LINKS.slow);
    const gallery = page.show(LARGE, priority);
    await page.clock.advance(500);
    const [, call] = await page.finish(Promise.all([gallery, page.load('api', [DATA])]));
    expect(call).toBeGreaterThan(10 * LINKS.slow.roundTrip);
    expect(page.stats).toMatchObject({ races: 0, retries: 0 });
  });

  test.each([
    { kind: 'api', reply: DATA, priority: 'auto' },
    { kind: 'image', reply: PHOTO, priority: 'low' },
  ] as const)('copies a hung $kind request before the gallery is over', async ({ kind, reply, priority }) => {
    const page = await openPage(LINKS.slow);
    const hung = page.load(kind, [{ ...reply, think: Infinity }, reply], { priority });
    const [healed, lastImage] = await page.finish(Promise.all([hung, page.show(times(100, PHOTO))]));
    expect(page.stats).toMatchObject({ races: 1, retries: 0 });
    expect(healed).toBeLessThan(lastImage / 2);
  });

  test('copies a hung request once the link has emptied', async () => {
    const page = await openPage(LINKS.slow);
    const gallery = page.show(LARGE.slice(0, 2));
    const hung = page.load('api', [{ ...DATA, think: Infinity }, DATA]);
    const [lastImage, healed] = await page.finish(Promise.all([gallery, hung]));
    expect(page.stats).toMatchObject({ races: 1, retries: 0 });
    expect(healed).toBeLessThan(lastImage + 10 * LINKS.slow.roundTrip);
  });
});
