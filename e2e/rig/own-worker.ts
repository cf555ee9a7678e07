// Workers of an app's own, bundled from the built package as the app's bundler would.
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { build, type Rolldown } from 'vite';
import type { RegisterOptions } from '../../src/index.js';
import { script, type Server } from './server.js';
import type { Tab } from './tab.js';

const root = fileURLToPath(new URL('../../', import.meta.url));
/** It exists in memory only. From the root, 'steadyfetch' resolves through the package's own exports. */
const ENTRY = `${root}own-worker.ts`;
const bundles = new Map<string, string>();

export async function bundle(source: string): Promise<string> {
  if (!bundles.has(source)) {
    const [{ output }] = (await build({
      root,
      configFile: false,
      publicDir: false,
      logLevel: 'warn',
      plugins: [
        {
          name: 'own-worker',
          enforce: 'pre',
          resolveId: (id) => (id === ENTRY ? id : null),
          load: (id) => (id === ENTRY ? source : null),
        },
      ],
      build: { write: false, minify: false, target: 'es2022', lib: { entry: ENTRY, formats: ['iife'], name: 'own' } },
    })) as [Rolldown.RolldownOutput];
    bundles.set(source, output[0].code);
  }
  return bundles.get(source)!;
}

/** The first sample under this heading of the manual. */
export function recipeWorker(heading: string, page = 'docs/plugins.md'): Promise<string> {
  const [, section = ''] = readFileSync(`${root}${page}`, 'utf8').split(`## ${heading}\n`);
  const sample = /```ts\n([^]*?)```/.exec(section)?.[1];
  if (!sample) throw new Error(`${page} has no sample under "${heading}".`);
  return bundle(sample);
}

/** Runs in the worker, so it sees only its argument: the exports of `steadyfetch/plugins`. */
type PluginList = (features: never) => unknown[];

/** The core with these plugins. */
export async function coreWorker(plugins: PluginList): Promise<string> {
  const library = await bundle(`
    export * as features from 'steadyfetch/plugins';
    export { install } from 'steadyfetch/sw/core';`);
  return `${library}\nown.install({ plugins: (${plugins})(own.features) });`;
}

/** Serves the worker where `register` looks for it, and registers it. */
export async function registerWorker(
  server: Server,
  tab: Tab,
  worker: Promise<string>,
  options?: RegisterOptions,
): Promise<void> {
  server.on('/steadyfetch-sw.js', script(await worker));
  const { active, reason } = await tab.register(options);
  if (!active) throw new Error(`The worker is not active: ${reason}`);
}

/** Serves the worker in place of the one that controls the tab, and waits until it has taken over. */
export async function replaceWorker(server: Server, tab: Tab, worker: Promise<string> | string): Promise<void> {
  server.on('/steadyfetch-sw.js', script(await worker));
  await tab.run(async () => {
    const takenOver = new Promise((done) => navigator.serviceWorker.addEventListener('controllerchange', done));
    await (await navigator.serviceWorker.getRegistration())?.update();
    await takenOver;
  });
}
