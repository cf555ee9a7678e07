// What a visitor waits for on a healthy link. Every target is against the browser with no worker, in the same run.
import { decimal, duration, figure, median, timesEmpty, timesNative } from '../figures.js';
import { LINKS } from './links.js';
import { images } from './pages.js';
import { inRounds } from './rounds.js';

/** On a link that loses packets, one round says little. */
const ROUNDS = 3;
const LITTLE_LATER = timesNative(1.15, 80);
const BYTES = figure('bytes', 'bytes carried', (bytes) => `${decimal(bytes / 1e6)} MB`, timesNative(1.02));
const LAST_IMAGE = figure('image', 'last image', duration, LITTLE_LATER);
const DATA_TARGETS = {
  fibre: { h1: timesNative(1.1, 80), h2: timesNative(1.1, 80) },
  '4G': { h1: timesNative(1.1), h2: timesNative(0.8) },
  '3G': { h1: timesNative(1.1), h2: timesNative(0.55) },
};

/** With hundreds of tiny requests on one connection the processor sets the pace, and any worker costs some. */
const MANY_IMAGES = 300;
const LAST_OF_MANY = { ...LAST_IMAGE, target: timesEmpty(1.15) };

function pageScenario(title, link, sources, dataTargets, scripts) {
  return {
    title: `${title}, ${link}`,
    figures: (protocol) => [
      figure('data', 'data', duration, dataTargets?.[protocol] ?? timesNative(1.1, 80)),
      figure('paint', 'largest paint', duration, LITTLE_LATER),
      protocol === 'h2' && sources.length >= MANY_IMAGES ? LAST_OF_MANY : LAST_IMAGE,
      BYTES,
    ],
    measure: inRounds(ROUNDS, async (stage, subject) => {
      const { visit, bytes } = await stage.open(subject, LINKS[link]);
      return { ...(await visit(sources, scripts)), bytes: await bytes() };
    }),
  };
}

/** Runs in the page. It calls the API after a second, and then, given `every`, that often while images load. */
async function callBehind(sources, every) {
  const startedAt = performance.now();
  const load = (src) => new Promise((onload, onerror) => Object.assign(new Image(), { src, onload, onerror }));
  let image;
  const loading = Promise.all(sources.map(load)).finally(() => (image = performance.now() - startedAt));
  async function call(number) {
    const calledAt = performance.now();
    await (await fetch(`/api/${number}`)).json();
    return performance.now() - calledAt;
  }
  const calls = [];
  await app.sleep(1000);
  do {
    calls.push(call(calls.length + 1));
    await app.sleep(every);
  } while (every && !image);
  await loading;
  return { calls: await Promise.all(calls), image };
}

function callScenario(title, linkOf, sources, every, targets) {
  return {
    title,
    figures: (protocol) => [
      figure('call', every ? 'median API call' : 'API call', duration, targets[protocol]),
      LAST_IMAGE,
      BYTES,
    ],
    measure: inRounds(ROUNDS, async (stage, subject, flags) => {
      const { tab, visit, order, bytes } = await stage.open(subject, linkOf(flags));
      await visit([]);
      // A link that changes starts anew, so that every subject meets the same.
      await order(linkOf(flags));
      const { calls, image } = await tab.run(callBehind, sources, every);
      return { call: median(calls), image, bytes: await bytes() };
    }),
  };
}

const busyLink = (title, linkOf) =>
  callScenario(`API calls beside 300 images, ${title}`, linkOf, images(300, 30_000), 500, {
    h1: timesNative(1.15),
    h2: timesNative(0.5),
  });

function onEach(name, links, title, sources, dataTargets, scripts) {
  const entry = (link) => [`${name}-${link}`, pageScenario(title, link, sources, dataTargets?.[link], scripts)];
  return Object.fromEntries(links.map(entry));
}

const H2O_DATA = { h2: timesNative(1.1, 50) };

const behindH2o = (name, scenario) => ({
  [name]: {
    ...scenario,
    protocols: ['h2'],
    measure: (run) => scenario.measure({ ...run, stage: run.stage.behindH2o() }),
  },
});

const ALL = ['fibre', '4G', '3G'];

export const HEALTHY = {
  ...onEach('page', ALL, '40 images of 30 kB', images(40, 30_000), DATA_TARGETS),
  ...onEach('blocking', ['4G', '3G'], 'The same, with blocking scripts', images(40, 30_000), undefined, 'blocking'),
  ...onEach(
    'imported',
    ['4G', '3G'],
    'The same, with an imported module',
    images(40, 30_000),
    DATA_TARGETS,
    'imported',
  ),
  gallery: callScenario('An API call behind 60 images, 3G', () => LINKS['3G'], images(60, 30_000), undefined, {
    h1: timesNative(1, 300),
    h2: timesNative(0.2),
  }),
  swinging: busyLink('swinging link', () => LINKS.swinging),
  fading: busyLink('fading link', () => LINKS.fading),
  stalling: busyLink('stalling link', () => LINKS.stalling),
  ...behindH2o(
    'h2o-4G',
    pageScenario('40 images and blocking scripts, behind H2O', '4G', images(40, 30_000), H2O_DATA, 'blocking'),
  ),
  ...behindH2o(
    'h2o-3G',
    pageScenario('40 images and blocking scripts, behind H2O', '3G', images(40, 30_000), H2O_DATA, 'blocking'),
  ),
  ...behindH2o(
    'h2o-gallery',
    callScenario('An API call behind 60 images, behind H2O, 3G', () => LINKS['3G'], images(60, 30_000), undefined, {
      h2: timesNative(1.1, 50),
    }),
  ),
  ...onEach('hero', ALL, 'A 600 kB hero and 12 small images', [...images(1, 600_000), ...images(12, 20_000)]),
  ...onEach('photos', ALL, '4 photos of 1 MB', images(4, 1e6)),
  ...onEach('icons', ALL, '300 icons of 1.5 kB', images(300, 1500)),
  ...onEach(
    'slow',
    ['fibre'],
    '40 images that take the server 600 ms',
    images(40, 30_000, () => 600),
  ),
  ...onEach(
    'uneven',
    ['fibre'],
    '40 images that take it 0 to 900 ms',
    images(40, 30_000, (index) => ((index * 7) % 10) * 100),
  ),
};
