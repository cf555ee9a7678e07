// A drive on a recorded mobile link: an app that calls its API all the time, and shows a screen of images now and then.
import { readFileSync } from 'node:fs';
import { duration, figure, median, timesNative } from '../figures.js';
import { images } from './pages.js';
import { inRounds } from './rounds.js';

const DRIVE = { ms: 50_000, callEvery: 500, screenEvery: 10_000, imagesPerScreen: 30 };
const PACKET_BITS = 12_000;

/** The buffer holds `buffer` ms of the trace's mean rate. */
function linkOf({ trace, from = 0, buffer = 1500 }) {
  const times = readFileSync(trace, 'utf8').trim().split('\n');
  return { rtt: 100, down: (times.length * PACKET_BITS * 1000) / Number(times.at(-1)), up: 1e6, buffer, trace, from };
}

/** Runs in the page. */
async function drive(sources, { ms, callEvery, screenEvery, imagesPerScreen }) {
  const startedAt = performance.now();
  const load = (src) => new Promise((onload, onerror) => Object.assign(new Image(), { src, onload, onerror }));
  async function call(number) {
    const calledAt = performance.now();
    await (await fetch(`/api/${number}`)).json();
    return performance.now() - calledAt;
  }
  const [calls, loads] = [[], []];
  for (let time = 0; time < ms; time += callEvery) {
    await app.sleep(startedAt + time - performance.now());
    if (time % screenEvery === 0) loads.push(...sources.splice(0, imagesPerScreen).map(load));
    calls.push(call(calls.length + 1));
  }
  await Promise.all(loads);
  const image = performance.now() - startedAt;
  return { calls: await Promise.all(calls), image };
}

export const RECORDED = {
  recorded: {
    title: 'API calls beside images, recorded link',
    needs: 'trace',
    figures: (protocol) => [
      figure('call', 'median API call', duration, timesNative(protocol === 'h2' ? 0.5 : 1.1)),
      figure('image', 'last image', duration, timesNative(1.15, 80)),
      figure('arrivals', 'requests at the server', String),
    ],
    measure: inRounds(
      1,
      async (stage, subject, flags) => {
        const link = linkOf(flags);
        const { tab, site, visit, order } = await stage.open(subject, { ...link, trace: undefined });
        await visit([]);
        await order(link);
        const before = site.arrivals.length;
        const sources = images((DRIVE.ms / DRIVE.screenEvery) * DRIVE.imagesPerScreen, 30_000);
        const { calls, image } = await tab.run(drive, sources, DRIVE);
        return { call: median(calls), image, arrivals: site.arrivals.length - before };
      },
      ['fetch', 'steadyfetch'],
    ),
  },
};
