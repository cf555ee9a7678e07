// Builds dist/: one self-contained file per entry, and the type declarations.
// package.json runs this as `prepack` for a tarball, and as `postprepare` for the `npm install` that npm runs in its
// clone of a git URL. `prepare` would serve both, but npm 11 warns everyone who installs the package about it.
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'vite';
import { root, run } from './shell.js';

const BUNDLES = [
  { entry: 'src/index.ts', file: 'index.js', minify: true },
  { entry: 'src/fetch.ts', file: 'fetch.js' },
  { entry: 'sw/index.ts', file: 'sw.js' },
  { entry: 'sw/worker.ts', file: 'worker.js', minify: true, format: 'iife' },
  { entry: 'sw/removal-worker.ts', file: 'removal-worker.js', minify: true, format: 'iife' },
  { entry: 'src/tooling/vite.ts', file: 'vite.js' },
  { entry: 'src/tooling/cli.ts', file: 'cli.js' },
];

const { version } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
/** By these the CLI knows a worker file that it may overwrite. */
const WORKER_MARKS = {
  postBanner: `/*! steadyfetch ${version}. Do not edit. */\n/* eslint-disable */`,
  postFooter: '/*! end of steadyfetch */',
};

rmSync(join(root, 'dist'), { recursive: true, force: true });

for (const { entry, file, minify = false, format = 'es' } of BUNDLES) {
  await build({
    root,
    configFile: false,
    publicDir: false,
    logLevel: 'warn',
    // For workbox-core.
    define: { 'process.env.NODE_ENV': '"production"' },
    build: {
      target: 'es2022',
      emptyOutDir: false,
      // Terser and then the bundler's own minifier give a smaller file than either alone.
      minify: minify && 'terser',
      terserOptions: { compress: { passes: 3 } },
      lib: { entry, formats: [format], name: 'steadyfetch', fileName: () => file },
      rolldownOptions: { external: [/^node:/], output: { minify, ...(format === 'iife' && WORKER_MARKS) } },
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
