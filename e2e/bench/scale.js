// Whether a cost stays the same as the amount stored or sent grows.
import { readdirSync, readFileSync } from 'node:fs';
import { atMost, decimal, duration, figure, median, upTo } from './figures.js';

const [FEW, MANY] = [1000, 10_000];
const DRAIN_ROUNDS = 3;
const MEGABYTE = 1e6;

const STORABLE = { headers: { 'cache-control': 'no-cache' } };

const cachedWith = (more) => ({
  cacheSize: 200e6,
  routes: [{ match: /\/cached\//, cache: { strategy: 'cache-first', ...more } }],
});

const perEntry = (key, label) => [
  figure(`${key}Few`, `${label} at 1,000`, duration),
  figure(`${key}Many`, `${label} at 10,000`, duration),
  figure(key, `${label}, ratio`, decimal, upTo(1.5)),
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
  const pass = async (write) => {
    const startedAt = performance.now();
    for (const url of urls) await (await fetch(write ?? url, write && { method: 'POST' })).arrayBuffer();
    await steady.cache.stats();
    return (performance.now() - startedAt) / urls.length;
  };
  const times = { store: await pass(), hit: await pass(), write: await pass(`${data}/cached/list?lang=en`) };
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

/** Runs in the page. */
const REPLAY = {
  steadyfetch: () => steady.outbox.flush(),
  workbox: () =>
    new Promise((done) => {
      navigator.serviceWorker.onmessage = () => done();
      navigator.serviceWorker.controller.postMessage('replay');
    }),
};

/** The time in ms to deliver so many writes, which were stored while the server failed. */
async function timeDrain(stage, subject, count) {
  let delivered;
  const behave = () => (delivered === undefined ? { status: 503 } : (delivered++, {}));
  const { tab, site } = await stage.open(
    subject,
    behave,
    subject === 'workbox' ? '/workbox-sync-sw.js' : { outbox: true },
  );
  await tab.run(inLanes, count, `${site.data}/orders`, { method: 'POST', body: 'x'.repeat(2000) });
  delivered = 0;
  const startedAt = performance.now();
  await tab.run(REPLAY[subject]);
  const took = performance.now() - startedAt;
  if (delivered !== count) throw new Error(`${subject} sent ${delivered} of ${count} writes.`);
  await stage.clear();
  return took;
}

/** Runs in the page. Gives the ms for each of 20 ranges of 64 kB, spread over the file. */
async function timeRanges(url, size) {
  const startedAt = performance.now();
  for (let start = 0; start < size; start += size / 20) {
    const response = await fetch(url, { headers: { range: `bytes=${start}-${start + 65_535}` } });
    if ((await response.arrayBuffer()).byteLength !== 65_536) throw new Error(`A range got ${response.status}.`);
  }
  return (performance.now() - startedAt) / 20;
}

async function storeFiles(stage, subject, sizes) {
  const body = Buffer.alloc(Math.max(...sizes));
  const behave = (path) => ({ ...STORABLE, type: 'video/webm', body: body.subarray(0, Number(path.split('/').pop())) });
  const { tab, site } = await stage.open(
    subject,
    behave,
    subject === 'workbox' ? '/workbox-range-sw.js' : cachedWith(),
  );
  const urls = sizes.map((size) => `${site.data}/cached/${size}`);
  await tab.run(async (list) => window.steady?.cache.add(list) ?? (await caches.open('files')).addAll(list), urls);
  return { subject, tab, urls, times: sizes.map(() => []) };
}

export const SCALE = {
  range: {
    title: 'A 64 kB range of a stored file',
    h1Only: true,
    figures: () => [
      figure('small', 'of 10 MB', duration),
      figure(
        'large',
        'of 100 MB',
        duration,
        atMost('Workbox', (of) => of('workbox')),
      ),
      figure('ratio', 'ratio', decimal, upTo(1.5)),
    ],
    async measure({ stage, subjects }) {
      const sizes = [10 * MEGABYTE, 100 * MEGABYTE];
      const players = [];
      for (const subject of subjects.filter((name) => /^(workbox|steadyfetch)$/.test(name)))
        players.push(await storeFiles(stage, subject, sizes));
      for (let round = 0; round < 3; round++)
        for (const { tab, urls, times } of players)
          for (const [index, size] of sizes.entries()) times[index].push(await tab.run(timeRanges, urls[index], size));
      const figuresOf = ([small, large]) => ({ small, large, ratio: large / small });
      return Object.fromEntries(players.map(({ subject, times }) => [subject, figuresOf(times.map(median))]));
    },
  },

  'cache-scale': ownScenario(
    'A growing cache',
    [...perEntry('hit', 'hit'), ...perEntry('write', 'write with a query'), ...perEntry('store', 'store')],
    async ({ stage }) => {
      const players = [];
      for (const count of [FEW, MANY]) {
        const { tab, site } = await stage.open('steadyfetch', () => STORABLE, cachedWith({ ignoreQuery: ['lang'] }));
        await tab.run(inLanes, count, `${site.data}/cached/list?q=`);
        const { entries } = await tab.run(() => steady.cache.stats());
        if (entries !== count) throw new Error(`The cache holds ${entries} entries, not ${count}.`);
        players.push({ tab, site, rounds: [] });
      }
      for (let round = 0; round < 9; round++) {
        for (const { tab, site, rounds } of players) rounds.push(await tab.run(timeCache, site.data, round));
      }
      const medians = (key) => players.map(({ rounds }) => median(rounds.map((times) => times[key])));
      return Object.assign({}, ...['store', 'hit', 'write'].map((key) => compared(key, ...medians(key))));
    },
  ),

  drain: {
    title: 'Draining the outbox',
    h1Only: true,
    figures: () => [
      figure(
        'few',
        '1,000 writes',
        duration,
        atMost('Workbox', (of) => of('workbox')),
      ),
      figure('many', '10,000 writes', duration),
      figure('ratio', 'ratio', decimal, upTo(11)),
    ],
    async measure({ stage, subjects }) {
      const times = Object.fromEntries(subjects.filter((subject) => subject in REPLAY).map((subject) => [subject, []]));
      for (let round = 0; round < DRAIN_ROUNDS; round++)
        for (const subject in times) times[subject].push(await timeDrain(stage, subject, MANY / 10));
      const results = Object.fromEntries(
        Object.entries(times).map(([subject, all]) => [subject, { few: median(all) }]),
      );
      const own = results.steadyfetch;
      if (!own) return results;
      const many = await timeDrain(stage, 'steadyfetch', MANY);
      return { ...results, steadyfetch: { ...own, many, ratio: many / own.few } };
    },
  },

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
