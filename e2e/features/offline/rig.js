// A small app with hashed files, served as a deploy of the Vite plugin's output would be.
import { manifestOf } from '../../../src/tooling/manifest.ts';
import { expect, HANG, page, script } from '../../rig/index.js';

const FACTS = { worker: '/steadyfetch-sw.js', manifest: '/steadyfetch-manifest.json' };

/** Three levels of modules, a style and a lazy chunk. Only `vendor` is the same in every release. */
export function filesOf(release, options) {
  return {
    [`main-${release}.js`]: `
      import { register, steady } from '/steadyfetch.js';
      import view from './view-${release}.js';
      window.steady = steady;
      window.lazy = async () => (await import('./lazy-${release}.js')).default;
      await register(${JSON.stringify(options)});
      window.shown = [view, getComputedStyle(document.documentElement).order];`,
    [`view-${release}.js`]: `import './vendor-0.js'; export default ${release};`,
    'vendor-0.js': '',
    [`lazy-${release}.js`]: `export default ${release};`,
    [`style-${release}.css`]: `html { order: ${release} }`,
  };
}

/** Serves a release in place of the one before. With `isBuilt` it has a manifest; `isSinglePage` gives that a shell. */
export function deployApp(server, release, { options = { offline: true }, isBuilt, isSinglePage, markup = '' } = {}) {
  const facts = isBuilt ? `<script>window.__STEADYFETCH__ = ${JSON.stringify(FACTS)}</script>` : '';
  const html = page(
    `${facts}${markup}<link rel="stylesheet" href="/style-${release}.css"><script type="module" src="/main-${release}.js"></script>`,
  );
  const files = Object.entries(filesOf(release, options));
  for (const name of Object.keys(filesOf(release - 1))) server.on(`/${name}`, 404);
  for (const [name, body] of files)
    server.on(`/${name}`, name.endsWith('.css') ? { type: 'text/css', body } : script(body));
  for (const path of ['/app', '/index.html']) server.on(path, html);
  const outputs = files.map(([fileName, code]) => ({ fileName, code, preliminaryFileName: '!~{0}~' }));
  const body = manifestOf([...outputs, { fileName: 'index.html', source: html.body }], undefined, isSinglePage);
  server.on(FACTS.manifest, { type: 'application/json', body });
  return html;
}

/** The server takes every request of that release and answers none. */
export function goSilent(server, release) {
  const names = [
    ...Object.keys(filesOf(release)),
    'app',
    'index.html',
    'steadyfetch.js',
    'steadyfetch-sw.js',
    'steadyfetch-manifest.json',
  ];
  for (const path of ['*', ...names.map((name) => `/${name}`)]) server.on(path, HANG);
}

export const expectShown = (tab, release) =>
  expect.poll(() => tab.run(() => window.shown ?? null)).toEqual([release, `${release}`]);

export const expectStatus = (tab, status) =>
  expect.poll(() => tab.run(() => window.steady?.status ?? {})).toMatchObject(status);

export async function visitApp(browser, server, path = '/app') {
  const tab = await browser.open(server.origin + path);
  await expectStatus(tab, { offlineReady: true });
  return tab;
}
