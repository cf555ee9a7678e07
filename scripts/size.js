// Holds the sizes of what a site ships, minified and gzipped.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { bundleWorker } from './bundle-worker.js';
import { allFeatures, exportOf } from './features.js';
import { root } from './shell.js';

const sizeOf = (code) => gzipSync(code, { level: 9 }).length;
const ofFile = (name) => sizeOf(readFileSync(join(root, 'dist', name)));
const ofCoreWith = async (...plugins) => sizeOf(await bundleWorker(plugins, { minify: true }));

const core = await ofCoreWith();
// A ceiling keeps a file from growing unnoticed, whether or not it meets its budget.
const FILES = [
  { name: 'index.js', size: ofFile('index.js'), budget: 13_000, ceiling: 19_300 },
  { name: 'worker.js', size: ofFile('worker.js'), budget: 60_000, ceiling: 85_000 },
  { name: 'core-worker.js', size: ofFile('core-worker.js'), budget: 32_000, ceiling: 44_000 },
  { name: 'first-load.js', size: ofFile('first-load.js'), budget: 1000, ceiling: 1300 },
  { name: 'steadyfetch/sw/core', size: core, budget: 32_000, ceiling: 50_500 },
];

for (const { name, size, budget, ceiling } of FILES) {
  const verdict = size > budget ? `${size - budget} OVER its budget of ${budget}` : 'within its budget';
  console.log(`${name}: ${size} bytes gzipped, ${verdict}.`);
  if (size <= ceiling) continue;
  console.error(`${name} has grown past its ceiling of ${ceiling} bytes. Make it smaller.`);
  process.exitCode = 1;
}
for (const name of allFeatures().map(exportOf)) console.log(`  ${name}() adds ${(await ofCoreWith(name)) - core}.`);
