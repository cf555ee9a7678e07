// One Vite app, built with our plugin and with Workbox's `generateSW`: how soon it opens offline, and what a deploy costs.
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { extname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { root } from '../../../scripts/shell.js';
import { stopWorkers } from '../../rig/devtools.js';
import { page } from '../../rig/server.js';
import { atMost, duration, figure, median, upTo } from '../figures.js';
import { LINKS } from './links.js';
import { inRounds } from './rounds.js';

const NETWORK_TIMEOUT_MS = 3000;
/** For what a worker still stores after a visit, and for its stop. */
const SETTLE_MS = 1500;
const TYPES = { '.js': 'text/javascript', '.css': 'text/css', '.html': 'text/html', '.json': 'application/json' };

const prose = (seed) =>
  Array.from({ length: 4000 }, (_, index) =>
    Math.sin(seed + index)
      .toString(36)
      .slice(3, 9),
  ).join(' ');

/** React, a style, and three lazy routes, of which the app opens one. A release changes that one. */
const sourcesOf = (release) => ({
  'index.html': page('</head><body><div id="app"></div><script type="module" src="/main.js"></script>').body.replace(
    '<meta',
    '<head><meta',
  ),
  'style.css': 'body { margin: 0 }',
  'main.js': `
    import './style.css';
    import { createRoot } from 'react-dom/client';
    const routes = { home: () => import('./home.js'), list: () => import('./list.js'), help: () => import('./help.js') };
    const shown = routes[location.hash.slice(1) || 'home']().then(({ text }) => createRoot(document.querySelector('#app')).render(text));
    window.openedAt = shown.then(() => performance.now());`,
  'home.js': `export const text = '${release} ${prose(0)}';`,
  'list.js': `export const text = '${prose(1e4)}';`,
  'help.js': `export const text = '${prose(2e4)}';`,
});

const PLUGINS = {
  workbox: async () =>
    (await import('vite-plugin-pwa')).VitePWA({
      registerType: 'autoUpdate',
      manifest: false,
      injectRegister: 'inline',
    }),
  steadyfetch: async () => (await import('../../../dist/vite.js')).steadyfetch({ register: { offline: true } }),
};

/** The built site, as a host serves it: compressed, with hashed files cached for good. */
async function buildSite(subject, release) {
  const folder = mkdtempSync(join(tmpdir(), 'steadyfetch-bench-'));
  try {
    mkdirSync(join(folder, 'dist'));
    for (const [name, text] of Object.entries(sourcesOf(release))) writeFileSync(join(folder, name), text);
    const { build } = await import('vite');
    await build({
      root: folder,
      configFile: false,
      logLevel: 'error',
      plugins: [await PLUGINS[subject]()],
      resolve: {
        alias: { steadyfetch: join(root, 'dist/index.js'), 'react-dom': join(root, 'node_modules/react-dom') },
      },
      build: {
        rolldownOptions: { output: { codeSplitting: { groups: [{ name: 'vendor', test: /node_modules|dist/ }] } } },
      },
    });
    const at = (name) => join(folder, 'dist', name);
    const names = readdirSync(at(''), { recursive: true }).filter((name) => statSync(at(name)).isFile());
    const served = (name) => ({
      type: TYPES[extname(name)],
      body: gzipSync(readFileSync(at(name))),
      headers: {
        'content-encoding': 'gzip',
        'cache-control': /^(assets|workbox-)/.test(name) ? 'max-age=31536000' : 'no-cache',
        // The one file that is revalidated and has not changed.
        ...(name === 'steadyfetch-sw.js' && { etag: '"1"' }),
      },
    });
    return { ...Object.fromEntries(names.map((name) => [`/${name}`, served(name)])), '/': served('index.html') };
  } finally {
    rmSync(folder, { recursive: true });
  }
}

const sites = {};
const siteOf = (subject, release) => (sites[subject + release] ??= buildSite(subject, release));

async function untilQuiet(site) {
  for (let seen; seen !== site.arrivals.length; await sleep(SETTLE_MS)) seen = site.arrivals.length;
}

async function visitOnce(stage, subject) {
  const visit = await stage.arrive(LINKS['4G'], '/', await siteOf(subject, 1));
  await visit.tab.run(() => navigator.serviceWorker.ready.then(() => {}));
  await untilQuiet(visit.site);
  return visit;
}

const opening =
  (state, times) =>
  async (stage, subject, { browser }) => {
    const { tab, order } = await visitOnce(stage, subject);
    await order({ state });
    const opened = [];
    while (opened.length < times) {
      await sleep(SETTLE_MS);
      await stopWorkers(browser.profile);
      await sleep(SETTLE_MS / 3);
      await tab.goto(`/?utm_source=${opened.length}`);
      opened.push(
        await tab.run(async () => {
          while (!window.openedAt) await app.sleep(5);
          return window.openedAt;
        }),
      );
    }
    return { opened: median(opened) };
  };

async function secondDeploy(stage, subject) {
  const { tab, site, order } = await visitOnce(stage, subject);
  const unchanged = Object.keys(site.pages).filter((path) => path.startsWith('/assets'));
  site.pages = await siteOf(subject, 2);
  site.arrivals.length = 0;
  const before = await order();
  await tab.goto('/');
  await sleep(SETTLE_MS);
  await untilQuiet(site);
  const fetched = site.arrivals.filter((path) => path.startsWith('/assets'));
  const changed = Object.keys(site.pages).filter((path) => path.startsWith('/assets') && !unchanged.includes(path));
  if (changed.some((path) => !fetched.includes(path))) throw new Error(`${subject} did not fetch the new build.`);
  return { bytes: (await order()).bytes - before.bytes, needless: fetched.length - changed.length };
}

const scenario = (title, play, ...figures) => ({
  title,
  engines: ['chromium'],
  figures: () => figures,
  measure: inRounds(1, play, Object.keys(PLUGINS)),
});

export const OFFLINE = {
  'offline-open': scenario(
    'A stored app, with no network',
    opening('refused', 9),
    figure(
      'opened',
      'open',
      duration,
      atMost('1.1 × Workbox', (of) => 1.1 * of('workbox')),
    ),
  ),
  'offline-silent': scenario(
    'A stored app, on a silent link',
    opening('dark', 1),
    figure(
      'opened',
      'open',
      duration,
      atMost('4.5 s', () => NETWORK_TIMEOUT_MS + 1500),
    ),
  ),
  'offline-deploy': scenario(
    'A second deploy, which changes one route',
    secondDeploy,
    figure('bytes', 'bytes carried', (bytes) => `${(bytes / 1000).toFixed(1)} kB`),
    figure('needless', 'unchanged or repeated files', String, upTo(0)),
  ),
};
