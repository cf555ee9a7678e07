// What becomes of the calls that an app makes while its 4G link is gone.
import { setTimeout as sleep } from 'node:timers/promises';
import { atLeast, atMost, decimal, duration, figure, percent, upTo } from '../figures.js';
import { LINKS } from './links.js';
import { inRounds } from './rounds.js';

const OWN_MIRROR = (origin) => ({ mirrors: [origin] });

/** Runs in the page. Some calls one after another, and then three at once, which leave as many connections open. */
async function warmUp() {
  const call = async (number) => (await window.request(`/api/${number}`)).json();
  for (let number = 1000; number < 1010; number++) await call(number);
  await Promise.all([1010, 1011, 1012].map(call));
}

/** Runs in the page. Gives the times at which each call was made and answered. It waits no longer than `limit`. */
async function makeCalls(count, every, limit) {
  const calls = [];
  const pending = [];
  const timeUp = app.sleep(limit);
  for (let number = 0; number < count; number++) {
    const call = (calls[number] = { madeAt: Date.now() });
    const reading = window.request(`/api/${number}?gap`).then((response) => response.json());
    pending.push(reading.then(() => (call.answeredAt = Date.now())));
    pending.at(-1).catch(() => {});
    await app.sleep(every);
  }
  await Promise.race([Promise.allSettled(pending), timeUp]);
  return calls;
}

/** `fault` is the emulator's order. With no `length` the link stays up, and a call's time counts from its start. */
function gapScenario({ title, fault, length = 0, count = 10, every, limit = 12_000, options, targets, protocols }) {
  const within = (ms) => atMost(duration(ms), () => ms);
  return {
    title,
    protocols,
    figures(protocol) {
      const { ms, perCall, sends } = targets[protocol] ?? targets;
      return [
        figure('answered', 'answered', percent, atLeast(1)),
        figure('last', length ? 'last answer after the return' : 'slowest answer', duration, ms && within(ms)),
        figure('perCall', 'arrivals a call', decimal, perCall && upTo(perCall)),
        ...(sends ? [figure('sends', 'sends into the gap', String, upTo(sends))] : []),
      ];
    },
    measure: inRounds(
      1,
      async (stage, subject) => {
        const { tab, site, order } = await stage.open(subject, LINKS['4G'], options);
        await tab.run(warmUp);
        await sleep(500);
        const before = await order(fault);
        const calling = tab.run(makeCalls, count, every, length + limit);
        await sleep(length);
        const after = await order({ state: 'up' });
        const returnedAt = Date.now();
        const answered = (await calling).filter(({ answeredAt }) => answeredAt);
        const waits = answered.map(({ madeAt, answeredAt }) => answeredAt - Math.max(madeAt, returnedAt));
        return {
          answered: answered.length / count,
          last: waits.length ? Math.max(...waits) : NaN,
          perCall: site.arrivals.filter((path) => /^\/api\/\d\d?$/.test(path)).length / count,
          // The connections that the link reset, so the browser's own resends count too.
          sends: after.refusals - before.refusals,
        };
      },
      ['fetch', 'ky', 'steadyfetch'],
    ),
  };
}

const SILENT = { fault: { state: 'dark' }, length: 12_000, every: 1100 };
const DEAD = { fault: { strand: true }, every: 300 };

export const GAPS = {
  offline: gapScenario({
    title: 'No network for 12 s, 10 calls meanwhile',
    fault: { state: 'refused' },
    length: 12_000,
    every: 1100,
    targets: { ms: 2000, perCall: 1 },
  }),
  spread: gapScenario({
    title: '20 calls spread over a 9 s gap',
    fault: { state: 'refused' },
    length: 9000,
    count: 20,
    every: 430,
    targets: { ms: 2000, perCall: 1, sends: 45 },
  }),
  silent: gapScenario({ title: 'A silent 12 s', ...SILENT, targets: { h1: { ms: 2000 }, h2: { perCall: 1.3 } } }),
  dead: gapScenario({
    title: 'The open connections die in silence',
    ...DEAD,
    limit: 60_000,
    targets: { h1: { ms: 2000 }, h2: { ms: 60_000 } },
  }),
  'silent-mirror': gapScenario({
    title: 'A silent 12 s, with the own origin as a mirror',
    ...SILENT,
    protocols: ['h2'],
    options: OWN_MIRROR,
    targets: { ms: 2000 },
  }),
  'dead-mirror': gapScenario({
    title: 'A dead connection, with the own origin as a mirror',
    ...DEAD,
    protocols: ['h2'],
    options: OWN_MIRROR,
    targets: { ms: 2000 },
  }),
};
