// Builds dist/: the package's entries, the files that a site may copy, and the type declarations.
// package.json runs this as `prepack` for a tarball, and as `postprepare` for the `npm install` that npm runs in its
// clone of a git URL. `prepare` would serve both, but npm 11 warns everyone who installs the package about it.
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'vite';
import { root, run } from './shell.js';

const BUNDLES = [
  // These share chunks, so that an app that imports several has one copy of each class.
  {
    entries: { fetch: 'src/fetch.ts', sw: 'sw/index.ts', 'sw-core': 'sw/core.ts', plugins: 'sw/plugins.ts' },
    folder: 'modules/',
  },
  // Each of the rest is whole by itself.
  { entries: { index: 'src/index.ts' }, minify: true },
  { entries: { inspect: 'src/inspect/index.ts' }, minify: true },
  { entries: { report: 'src/report/index.ts' }, minify: true },
  { entries: { fetch: 'src/fetch.ts' } },
  { entries: { sw: 'sw/index.ts' } },
  { entries: { worker: 'sw/worker.ts' }, minify: true, format: 'iife', kind: 'whole' },
  { entries: { 'core-worker': 'sw/core-worker.ts' }, minify: true, format: 'iife', kind: 'core' },
  { entries: { 'removal-worker': 'sw/removal-worker.ts' }, minify: true, format: 'iife', kind: 'removal' },
  { entries: { 'first-load': 'src/first-load.ts' }, minify: true, format: 'iife' },
  { entries: { vite: 'src/tooling/vite.ts' } },
  { entries: { cli: 'src/tooling/cli.ts' } },
];

const { version } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
/** By these the CLI knows a worker file that it may overwrite, and which kind it is. */
const workerMarks = (kind) => ({
  postBanner: `/*! steadyfetch ${version}. Do not edit. */\n/*! kind: ${kind} */\n/* eslint-disable */`,
  postFooter: '/*! end of steadyfetch */',
});

rmSync(join(root, 'dist'), { recursive: true, force: true });

for (const { entries, folder = '', minify = false, format = 'es', kind } of BUNDLES) {
  await build({
    root,
    configFile: false,
    publicDir: false,
    logLevel: 'warn',
    build: {
      target: 'es2022',
      emptyOutDir: false,
      // Terser and then the bundler's own minifier give a smaller file than either alone.
      minify: minify && 'terser',
      terserOptions: { compress: { passes: 3 } },
      lib: { entry: entries, formats: [format], name: 'steadyfetch', fileName: (_, name) => `${folder}${name}.js` },
      rolldownOptions: {
        external: [/^node:/, 'vite'],
        checks: { pluginTimings: false },
        output: { minify, chunkFileNames: `${folder}shared-[hash].js`, ...(kind && workerMarks(kind)) },
      },
    },
  });
}

for (const project of ['.', 'sw']) {
  run('npx', [
    'tsc',
    '-p',
    project,
    '--noEmit',
    'false',
    '--declaration',
    '--emitDeclarationOnly',
    '--outDir',
    'dist/types',
  ]);
}
