// What setting up a worker costs the visit that does it, and what starting it costs a later one.
import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { stopWorkers } from '../../rig/devtools.js';
import { built, script } from '../../rig/server.js';
import { duration, figure, timesEmpty, timesNative } from '../figures.js';
import { LINKS } from './links.js';
import { appPage, CALL_API, images } from './pages.js';
import { inRounds } from './rounds.js';

const STOP_MS = 500;

/** As any host serves them. */
const compressed = (text, headers) => script(gzipSync(text), { headers: { 'content-encoding': 'gzip', ...headers } });

/** An expression that sets the subject up, and resolves once it has. */
const SET_UP = {
  fetch: 'undefined',
  empty: `new Promise((done) => {
    navigator.serviceWorker.oncontrollerchange = done;
    navigator.serviceWorker.register('/empty-sw.js');
  })`,
  steadyfetch: 'register()',
};

/** The app's last script has the subject bundled in, and sets it up before it calls the API. */
function appFor(subject, isAwaited) {
  const [, code, name] = /^([^]*)export\s*\{.*?([\w$]+) as register\b/.exec(built('index.js'));
  const library = subject === 'steadyfetch' ? `const register = (() => { ${code}; return ${name}; })();` : '';
  const start = `${library}${isAwaited ? 'await ' : ''}${SET_UP[subject]};`;
  // Compression leaves this filler at about the 40 kB of the usual page's script.
  const filler = randomBytes(40_000).toString('base64');
  return compressed(`(async () => { ${start} ${CALL_API} })(); /*${filler}*/`);
}

function firstVisit(title, sources, isAwaited) {
  const play = async (stage, subject) => {
    const { tab } = await stage.arrive(LINKS['3G'], '/app', {
      '/app': appPage(sources, ''),
      '/app.js': appFor(subject, isAwaited),
      '/steadyfetch-sw.js': compressed(built('worker.js'), { etag: '"1"', 'cache-control': 'no-cache' }),
    });
    return { data: await tab.run(() => window.hasData) };
  };
  return {
    title: `A first visit, ${isAwaited ? 'awaiting the worker' : 'not awaiting it'}, ${title}, 3G`,
    figures: () => [figure('data', 'data', duration, isAwaited ? timesEmpty(1.15) : timesNative(1.1))],
    measure: inRounds(1, play, [isAwaited ? 'empty' : 'fetch', 'steadyfetch']),
  };
}

async function returnToStoppedWorker(stage, subject, { browser }) {
  const { tab, site } = await stage.open(subject, LINKS['3G']);
  site.pages['/app'] = appPage([], '');
  site.pages['/app.js'] = appFor(subject, false);
  await stopWorkers(browser.profile);
  await sleep(STOP_MS);
  await tab.goto('/app');
  return { data: await tab.run(() => window.hasData) };
}

async function followLinkToStoppedWorker(stage, subject, { browser }) {
  const { tab, visit } = await stage.open(subject, LINKS['4G']);
  await visit([]);
  await stopWorkers(browser.profile);
  await sleep(STOP_MS);
  await tab.goto('/app?again');
  // `responseStart` may be that of the preload, so this also counts any wait for the worker.
  return { byte: await tab.run(() => window.firstScriptAt) };
}

export const FIRST_VISIT = {
  first: firstVisit('no images', [], false),
  'first-images': firstVisit('40 images', images(40, 30_000), false),
  awaited: firstVisit('no images', [], true),
  'awaited-images': firstVisit('40 images', images(40, 30_000), true),
  returning: {
    title: 'A returning visitor whose worker was stopped, 3G',
    engines: ['chromium'],
    figures: () => [figure('data', 'data', duration, timesEmpty(1.15))],
    measure: inRounds(1, returnToStoppedWorker, ['empty', 'steadyfetch']),
  },
  link: {
    title: 'A link while the worker is stopped, 4G',
    engines: ['chromium'],
    figures: () => [figure('byte', 'first byte', duration, timesNative(1.05, 20))],
    measure: inRounds(7, followLinkToStoppedWorker, ['fetch', 'empty', 'steadyfetch']),
  },
};
