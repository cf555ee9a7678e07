import { ESLint } from 'eslint';
import { expect, test } from 'vitest';
import { root } from '../../scripts/shell.js';

const eslint = new ESLint({ cwd: root });

test.each([
  ['src/core/call.ts', '../config/options.js', 'src/core/ may not import src/config/'],
  ['src/cache/store.ts', '../network/gaps.js', 'src/cache/ may not import src/network/'],
  ['src/page/api.ts', '../../sw/scope.js', 'src/page/ may not import sw/'],
  ['src/policies/race.ts', './retry.js', 'No policy knows another'],
  ['sw/pages/pages.ts', '../runtime.js', 'Only the entries import sw/runtime.ts'],
  [
    'src/core/attempts.ts',
    './call.js',
    'closes a circle: src/core/attempts.ts > src/core/call.ts > src/core/attempts.ts',
  ],
  ['src/new/file.ts', '../core/call.js', 'src/new/file.ts is in no layer'],
])('lint keeps %s from importing %s', async (filePath, specifier, message) => {
  const [{ messages }] = await eslint.lintText(`export type { Any } from '${specifier}';\n`, { filePath });
  expect(messages).toEqual([expect.objectContaining({ message: expect.stringContaining(message) })]);
});
