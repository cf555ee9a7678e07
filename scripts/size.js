// Holds the sizes of the two files that a site ships, minified and gzipped.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { root } from './shell.js';

const BUDGETS = { 'index.js': 8000, 'worker.js': 32_000 };

for (const [name, budget] of Object.entries(BUDGETS)) {
  const { length } = gzipSync(readFileSync(join(root, 'dist', name)), { level: 9 });
  console.log(`${name}: ${length} bytes gzipped, of a budget of ${budget}.`);
  if (length <= budget) continue;
  console.error(`${name} is ${length - budget} bytes over its budget. Make it smaller.`);
  process.exitCode = 1;
}
