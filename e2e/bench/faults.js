// The scenarios with faults. A fault depends on the seed, the URL and the attempt, so all subjects meet the same.
import { atLeast, atMost, decimal, duration, figure, percent, quantile, upTo } from './figures.js';
import { importTesting } from './load.js';

const { seededRandom } = await importTesting('random');

/** The pause keeps a subject from being limited by the machine. */
const BROWSING = { count: 600, lanes: 6, pause: 50 };

/** `fault({ path, chance, time, inSecond })` may change the normal answer, which takes 20 to 40 ms. */
function faultyServer(seed, fault) {
  const attempts = new Map();
  const perSecond = [];
  let startedAt;
  return (path) => {
    attempts.set(path, (attempts.get(path) ?? 0) + 1);
    const random = seededRandom(seed * 1_000_003 + Number(/\d+/.exec(path)) * 101 + attempts.get(path));
    const time = performance.now() - (startedAt ??= performance.now());
    const second = Math.floor(time / 1000);
    const inSecond = (perSecond[second] = (perSecond[second] ?? 0) + 1);
    return { delay: 20 + 20 * random(), ...fault({ path, chance: random(), time, inSecond }) };
  };
}

async function resultOf({ play, site }, plan) {
  const { times, failedTimes, total } = await play(plan);
  const all = [...times, ...failedTimes];
  const { count } = plan;
  return { times, count, total, answered: times.length / count, p99: quantile(all, 0.99), load: site.arrivals / count };
}

const scenario = (title, plan, fault, figures) => ({
  title,
  figures,
  charted: !!plan.pause,
  async measure({ stage, subjects, seed }) {
    const results = {};
    for (const subject of subjects) {
      results[subject] = await resultOf(await stage.open(subject, faultyServer(seed, fault)), plan);
      await stage.clear();
    }
    return results;
  },
});

const answered = (least) => figure('answered', 'answered', percent, least && atLeast(least));
const load = (most) => figure('load', 'load', decimal, most && upTo(most));
const p99 = (target) => figure('p99', 'p99', duration, target);
const downFor =
  (ms) =>
  ({ time }) =>
    time < ms && { status: 503 };

export const FAULTS = {
  healthy: scenario(
    'Healthy; 1 in 20 goes to a 1.2 s endpoint',
    { ...BROWSING, count: 400, slowEvery: 20 },
    ({ path }) => path.startsWith('/report') && { delay: 1200 },
    () => [answered(1), load(1.02)],
  ),
  stalls: scenario(
    '3% of attempts stall for 5 s',
    BROWSING,
    ({ chance }) => chance < 0.03 && { delay: 5000 },
    () => [p99(atMost('fetch / 25, tuned ky / 2', (of) => Math.min(of('fetch') / 25, of('tuned') / 2))), load(1.1)],
  ),
  errors: scenario(
    '20% of attempts get 503',
    { ...BROWSING, count: 800 },
    ({ chance }) => chance < 0.2 && { status: 503 },
    () => [answered(0.995), p99(atMost('ky / 2', (of) => of('ky') / 2))],
  ),
  blip: scenario('60 requests meet a 2 s outage', { count: 60 }, downFor(2000), () => [answered(1)]),
  lone: scenario('One request meets a 1.5 s outage', { count: 1 }, downFor(1500), () => [answered(1)]),
  outage: scenario('200 at once in a lasting outage', { count: 200 }, downFor(Infinity), () => [
    load(1.2),
    figure(
      'total',
      'all told in',
      duration,
      atMost('6 s', () => 6000),
    ),
  ]),
  limit: scenario(
    '150 at once; 25 a second allowed',
    { count: 150 },
    ({ inSecond }) => inSecond > 25 && { status: 429, headers: { 'retry-after': '1' } },
    (protocol) => [answered(1), load(protocol === 'h2' ? 1.7 : 1.3)],
  ),
};
