// Holds the sizes of the two files that a site ships, minified and gzipped.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { root } from './shell.js';

// A ceiling keeps a file from growing unnoticed, whether or not it meets its budget.
const FILES = [
  { name: 'index.js', budget: 13_000, ceiling: 15_400 },
  { name: 'worker.js', budget: 60_000, ceiling: 57_000 },
];

for (const { name, budget, ceiling } of FILES) {
  const { length } = gzipSync(readFileSync(join(root, 'dist', name)), { level: 9 });
  const verdict = length > budget ? `${length - budget} OVER its budget of ${budget}` : 'within its budget';
  console.log(`${name}: ${length} bytes gzipped, ${verdict}.`);
  if (length <= ceiling) continue;
  console.error(`${name} has grown past its ceiling of ${ceiling} bytes. Make it smaller.`);
  process.exitCode = 1;
}
