// Whether a cost stays the same as the amount stored or sent grows.
import { readdirSync, readFileSync } from 'node:fs';
import { decimal, duration, figure, median } from './figures.js';

const [FEW, MANY] = [100, 10_000];
const DRAIN_ROUNDS = 10;
const MEGABYTE = 1e6;

const perEntry = (key, label) => [
  figure(`${key}Few`, `${label} at 100`, duration),
  figure(`${key}Many`, `${label} at 10,000`, duration),
  figure(key, `${label}, ratio`, decimal),
];
const compared = (key, few, many) => ({ [`${key}Few`]: few, [`${key}Many`]: many, [key]: many / few });

const ownScenario = (title, figures, measure) => ({
  title,
  h1Only: true,
  figures: () => figures,
  measure: async (run) => (run.subjects.includes('steadyfetch') ? { steadyfetch: await measure(run) } : {}),
});

/** The proportional set size of a process group, in bytes. Linux only. */
function memoryOfGroup(leader) {
  let kilobytes = 0;
  for (const pid of readdirSync('/proc').filter(Number)) {
    try {
      const [, , group] = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1].split(' ');
      if (Number(group) === leader)
        kilobytes += Number(/Pss: +(\d+)/.exec(readFileSync(`/proc/${pid}/smaps_rollup`))[1]);
    } catch {
      // It has ended meanwhile.
    }
  }
  return kilobytes * 1024;
}

/** Runs in the page. Each hit is the first for its entry, so it comes from IndexedDB and not from memory. */
async function timeCache(data, round) {
  const urls = Array.from({ length: 40 }, (_, index) => `${data}/cached/probe/${round}-${index}`);
  const pass = async () => {
    const startedAt = performance.now();
    for (const url of urls) await (await fetch(url)).arrayBuffer();
    await steady.cache.stats();
    return (performance.now() - startedAt) / urls.length;
  };
  const times = { store: await pass(), hit: await pass() };
  await steady.cache.clear(/probe/);
  return times;
}

/** Runs in the page. */
async function inLanes(count, url, init) {
  let next = 0;
  const lane = async () => {
    while (next < count) await (await fetch(`${url}/${next++}`, init)).arrayBuffer();
  };
  await Promise.all(Array.from({ length: 20 }, lane));
}

/** Runs in the page. It reads into one buffer, or the page's own garbage would hide everything else. */
async function discard(url) {
  const reader = (await fetch(url)).body.getReader({ mode: 'byob' });
  for (let read = { value: new Uint8Array(1e6) }; !read.done;)
    read = await reader.read(new Uint8Array(read.value.buffer));
}

/** An outbox whose server fails, but for as many writes as `drain` lets through. */
async function openOutbox(stage) {
  let allowed = 0;
  const { tab, site } = await stage.open('steadyfetch', () => (allowed ? (allowed--, {}) : { status: 503 }));
  await tab.run(() => steady.configure({ outbox: true }));
  return {
    fill: (count) => tab.run(inLanes, count, `${site.data}/orders`, { method: 'POST', body: 'x'.repeat(2000) }),
    /** The time per write in ms. */
    async drain(count) {
      allowed = count;
      const startedAt = performance.now();
      await tab.run(() => steady.outbox.flush());
      if (allowed) throw new Error(`Only ${count - allowed} of ${count} writes were sent.`);
      return (performance.now() - startedAt) / count;
    },
  };
}

export const SCALE = {
  'cache-scale': ownScenario(
    'A growing cache',
    [...perEntry('store', 'store'), ...perEntry('hit', 'hit')],
    async ({ stage }) => {
      const players = [];
      for (const count of [FEW, MANY]) {
        const { tab, site } = await stage.open('steadyfetch', () => ({ headers: { 'cache-control': 'no-cache' } }));
        await tab.run(inLanes, count, `${site.data}/cached`);
        const { entries } = await tab.run(() => steady.cache.stats());
        if (entries !== count) throw new Error(`The cache holds ${entries} entries, not ${count}.`);
        players.push({ tab, site, rounds: [] });
      }
      for (let round = 0; round < 9; round++) {
        for (const { tab, site, rounds } of players) rounds.push(await tab.run(timeCache, site.data, round));
      }
      const medians = (key) => players.map(({ rounds }) => median(rounds.map((times) => times[key])));
      return { ...compared('store', ...medians('store')), ...compared('hit', ...medians('hit')) };
    },
  ),

  drain: ownScenario('Draining the outbox', perEntry('send', 'a write'), async ({ stage }) => {
    const [small, large] = [await openOutbox(stage), await openOutbox(stage)];
    await large.fill(MANY);
    const times = { few: 0, many: 0 };
    for (let round = 0; round < DRAIN_ROUNDS; round++) {
      await small.fill(FEW);
      times.few += (await small.drain(FEW)) / DRAIN_ROUNDS;
      times.many += (await large.drain(MANY / DRAIN_ROUNDS)) / DRAIN_ROUNDS;
    }
    return compared('send', times.few, times.many);
  }),

  download: {
    title: "Growth of the browser's memory during a download",
    h1Only: true,
    // WebKit cannot read a response into a buffer of the page's own.
    engines: ['chromium', 'firefox'],
    figures: () =>
      [100, 1000].map((size) =>
        figure(size, `${size.toLocaleString('en')} MB`, (bytes) => `${Math.round(bytes / MEGABYTE)} MB`),
      ),
    async measure({ stage, subjects, browser }) {
      const results = {};
      const body = Buffer.alloc(1000 * MEGABYTE);
      for (const subject of subjects.filter((name) => /^(fetch|empty|steadyfetch)$/.test(name))) {
        const { tab, site } = await stage.open(subject, (path) => ({
          type: 'application/octet-stream',
          body: body.subarray(0, path.slice(1) * MEGABYTE),
        }));
        results[subject] = {};
        const before = memoryOfGroup(browser.pid());
        for (const size of [100, 1000]) {
          let peak = before;
          const sampler = setInterval(() => (peak = Math.max(peak, memoryOfGroup(browser.pid()))), 200);
          await tab.run(discard, `${site.data}/${size}`).finally(() => clearInterval(sampler));
          results[subject][size] = peak - before;
        }
        await stage.clear();
      }
      return results;
    },
  },
};
