// Finds the test files that are tagged `slow` as a whole.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './shell.js';

function testFilesIn(folder) {
  return readdirSync(join(root, folder), { withFileTypes: true }).flatMap((entry) => {
    const path = `${folder}/${entry.name}`;
    if (entry.isDirectory()) return entry.name === 'node_modules' ? [] : testFilesIn(path);
    return path.endsWith('.test.js') ? [path] : [];
  });
}

export const slowFiles = () =>
  testFilesIn('e2e').filter((path) => /^\/\/ @module-tag slow$/m.test(readFileSync(join(root, path), 'utf8')));
