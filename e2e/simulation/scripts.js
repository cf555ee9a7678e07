// The real page module and the real worker, built so that each run of them gets its globals from the model.
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const root = fileURLToPath(new URL('../../', import.meta.url));

const MODELLED = `addEventListener BroadcastChannel caches clearInterval clearTimeout CompressionStream console crypto
  dispatchEvent document fetch HTMLImageElement indexedDB isSecureContext loadImage location MessageChannel navigator Navigator origin
  performance PerformanceObserver removeEventListener Request setInterval setTimeout window XMLHttpRequest
  XMLHttpRequestUpload`.split(/\s+/);
const OF_DATABASE = 'Cursor Database Index KeyRange ObjectStore Request Transaction'.split(' ');

const define = {
  ...Object.fromEntries(MODELLED.map((name) => [name, `__realm.${name}`])),
  ...Object.fromEntries(OF_DATABASE.map((name) => [`IDB${name}`, `__realm.idb.IDB${name}`])),
  globalThis: '__realm',
  self: '__realm',
  'Date.now': '__realm.dateNow',
  'Math.random': '__realm.random',
  'AbortSignal.timeout': '__realm.timeoutSignal',
  'process.env.NODE_ENV': '"production"',
};

const PAGE = `
  import * as steadyfetch from './src/index.ts';
  import { createApp } from './e2e/simulation/app.js';
  __realm.app = createApp(steadyfetch, __realm.report, loadImage);`;

function applying(edits) {
  const load = ({ path }) => {
    const own = edits.filter(({ file }) => path === root + file);
    if (!own.length) return undefined;
    let contents = readFileSync(path, 'utf8');
    for (const { file, from, to } of own) {
      if (!contents.includes(from)) throw new Error(`${file} no longer has "${from}". Update mutants.js.`);
      contents = contents.replace(from, to);
    }
    return { contents, loader: 'ts' };
  };
  return { name: 'mutant', setup: (builder) => builder.onLoad({ filter: /\.ts$/ }, load) };
}

async function compile(contents, edits) {
  const { outputFiles } = await build({
    stdin: { contents, resolveDir: root },
    bundle: true,
    write: false,
    format: 'iife',
    define,
    plugins: [applying(edits)],
  });
  return new Function('__realm', `'use strict';${outputFiles[0].text}return __realm.app;`);
}

/** `edits` change the source as it is read, to put a fault back. */
export async function buildScripts(edits = []) {
  const [page, worker] = await Promise.all([compile(PAGE, edits), compile(`import './sw/worker.ts';`, edits)]);
  return { page, worker };
}
