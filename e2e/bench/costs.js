// What a subject costs when all is well. The server answers at once, which is the worst case for a ratio.
import { setTimeout as sleep } from 'node:timers/promises';
import { workerHeap } from '../rig/devtools.js';
import { decimal, duration, figure, median, upTo } from './figures.js';

/** For what a subject still does after it has answered, which must not be charged to the next. */
const SETTLE_MS = 100;
/** Chromium and Firefox stop a worker after 30 s without an event. */
const IDLE_MS = 40_000;
const COLD_SAMPLES = 7;
const CORE = { worker: '/core-sw.js' };

const instant = () => () => ({});
const among = (subjects, ...wanted) => subjects.filter((subject) => wanted.includes(subject));
const ratios = (values, bases) => values.map((value, round) => value / bases[round]);

function serving(bytes, headers, type = 'application/octet-stream') {
  return () => {
    const answer = { headers, ...(bytes && { type, body: Buffer.alloc(bytes, 'x') }) };
    return () => answer;
  };
}

/** Each task runs once a round, in rotating order, so that noise hits all alike. The first round only warms up. */
async function interleave(tasks, rounds) {
  const times = tasks.map(() => []);
  for (let round = 0; round <= rounds; round++) {
    for (const offset of tasks.keys()) {
      const index = (round + offset) % tasks.length;
      const time = await tasks[index]();
      if (round) times[index].push(time);
      await sleep(SETTLE_MS);
    }
  }
  return times;
}

function comparison({ title, plan, rounds, limit, behaviour = instant, isHit = false }) {
  const [base, baseTitle] = isHit ? ['workbox', 'Workbox'] : ['empty', 'empty worker'];
  return {
    title,
    h1Only: isHit,
    figures: () => [figure('time', 'each', duration), figure('ratio', `× ${baseTitle}`, decimal, limit && upTo(limit))],
    async measure({ stage, subjects }) {
      const peers = isHit ? [base] : ['fetch', 'empty', 'workbox'];
      const players = await stage.openEach(among(subjects, ...peers, 'steadyfetch'), behaviour);
      const times = await interleave(
        players.map((player) => () => player.time(plan)),
        rounds,
      );
      const bases = times[players.findIndex(({ subject }) => subject === base)];
      return Object.fromEntries(
        players.map(({ subject, site }, index) => {
          if (isHit && site.arrivals > plan.count) throw new Error(`${subject} did not answer from its cache.`);
          return [subject, { time: median(times[index]), ratio: bases && median(ratios(times[index], bases)) }];
        }),
      );
    },
  };
}

const hit = (title, bytes, count, limit) =>
  comparison({
    title,
    limit,
    isHit: true,
    rounds: 11,
    plan: { count, lanes: 1, path: '/cached/file' },
    behaviour: serving(bytes, { 'cache-control': 'no-cache' }),
  });

/** Runs in the page, after one request. */
async function startedSince(time) {
  if (window.steady) return (await steady.stats()).requests === 1;
  const { port1, port2 } = new MessageChannel();
  navigator.serviceWorker.controller.postMessage('', [port2]);
  return new Promise((done) => (port1.onmessage = ({ data }) => done(data > time)));
}

export const COSTS = {
  turn: comparison({ title: '2 kB requests in turn', plan: { count: 50, lanes: 1 }, rounds: 21, limit: 1.2 }),
  post: comparison({
    title: 'Plain POSTs in turn',
    plan: { count: 50, lanes: 1, init: { method: 'POST', body: '{}' } },
    rounds: 11,
  }),
  burst: comparison({ title: '1,000 at once', plan: { count: 1000 }, rounds: 11, limit: 1.35 }),
  large: comparison({ title: '50 MB body', plan: { count: 1 }, rounds: 11, limit: 1.15, behaviour: serving(50e6) }),
  'large-json': comparison({
    title: '50 MB body labelled JSON',
    plan: { count: 1 },
    rounds: 11,
    limit: 1.15,
    behaviour: serving(50e6, {}, 'application/json'),
  }),
  'small-hit': hit('Cache hit, 2 kB', 0, 100, 0.7),
  'large-hit': hit('Cache hit, 2 MB', 2e6, 15, 1),

  builds: {
    title: 'The core alone, and a plugin',
    h1Only: true,
    figures: () => [
      figure('turn', 'core, in turn, × empty', decimal, upTo(1.2)),
      figure('burst', 'core, at once, × empty', decimal, upTo(1.35)),
      figure('unused', 'whole × core', decimal),
      figure('plugin', 'a plugin × none', decimal, upTo(1.05)),
    ],
    async measure({ stage, subjects }) {
      if (!subjects.includes('steadyfetch')) return {};
      const players = [await stage.open('empty', instant())];
      for (const options of [CORE, {}, { worker: '/no-plugin-sw.js' }, { worker: '/plugin-sw.js' }])
        players.push(await stage.open('steadyfetch', instant(), options));
      const timing = (plan) => (player) => () => player.time(plan);
      const [empty, core, whole, plain, plugged] = await interleave(players.map(timing({ count: 50, lanes: 1 })), 41);
      const [emptyBurst, coreBurst] = await interleave(players.slice(0, 2).map(timing({ count: 1000 })), 11);
      const ratio = (times, bases) => median(ratios(times, bases));
      return {
        steadyfetch: {
          turn: ratio(core, empty),
          burst: ratio(coreBurst, emptyBurst),
          unused: ratio(whole, core),
          plugin: ratio(plugged, plain),
        },
      };
    },
  },

  scaling: {
    title: 'A queue of 5,000 against one of 500',
    h1Only: true,
    figures: () => [figure('ratio', 'time each', decimal, upTo(1.2))],
    async measure({ stage, subjects }) {
      const [player] = await stage.openEach(among(subjects, 'steadyfetch'), instant);
      if (!player) return {};
      const [short, long] = await interleave(
        [500, 5000].map((count) => () => player.time({ count })),
        3,
      );
      return { steadyfetch: { ratio: median(ratios(long, short)) } };
    },
  },

  cold: {
    title: 'First request to a stopped worker',
    h1Only: true,
    engines: ['chromium', 'firefox'],
    figures: () => [
      figure('time', 'time', duration),
      figure('whole', '× empty worker', decimal, upTo(1.15)),
      figure('core', 'core, × empty', decimal, upTo(1.15)),
    ],
    async measure({ stage, subjects }) {
      if (!subjects.includes('steadyfetch')) return {};
      const workers = [['empty'], ['steadyfetch'], ['steadyfetch', CORE]];
      const players = [];
      for (const [subject, options] of Array(COLD_SAMPLES).fill(workers).flat())
        players.push(await stage.open(subject, instant(), options));
      for (const { time } of players) await time({ count: 20, lanes: 1 });
      const idleSince = Date.now();
      await sleep(IDLE_MS);
      const times = workers.map(() => []);
      for (const [index, { subject, tab, time }] of players.entries()) {
        times[index % workers.length].push(await time({ count: 1 }));
        if (!(await tab.run(startedSince, idleSince))) throw new Error(`The browser did not stop ${subject}'s worker.`);
        await sleep(3 * SETTLE_MS);
      }
      const [empty, whole, core] = times.map(median);
      return { empty: { time: empty }, steadyfetch: { time: whole, whole: whole / empty, core: core / empty } };
    },
  },

  memory: {
    title: "The worker's heap",
    h1Only: true,
    engines: ['chromium'],
    figures: () => [
      figure('early', 'after 5,000', (bytes) => `${decimal(bytes / 1e6)} MB`),
      figure('late', 'after 50,000', (bytes) => `${decimal(bytes / 1e6)} MB`),
      figure('growth', 'ratio', decimal, upTo(1.2)),
    ],
    async measure({ stage, subjects, browser }) {
      const [player] = await stage.openEach(among(subjects, 'steadyfetch'), instant);
      if (!player) return {};
      async function heapAfter(count) {
        await player.time({ count, lanes: 20 });
        return workerHeap(browser.profile, player.site.origin);
      }
      const [early, late] = [await heapAfter(5000), await heapAfter(45_000)];
      return { steadyfetch: { early, late, growth: late / early } };
    },
  },
};
