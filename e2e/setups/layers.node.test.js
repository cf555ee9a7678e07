import { ESLint } from 'eslint';
import { expect, test } from 'vitest';
import { root } from '../../scripts/shell.js';

const eslint = new ESLint({ cwd: root });

test.each([
  ['src/core/call.ts', './config/options.js', 'src/core/ may not import src/core/config/'],
  ['src/core/http/body.ts', '../network/gaps.js', 'src/core/http/ may not import src/core/network/'],
  ['src/page/api.ts', '../../sw/core/scope.js', 'src/page/ may not import sw/core/'],
  ['sw/index.ts', '../src/page/api.js', 'sw/ may not import src/page/'],
  ['src/core/policies/race.ts', './retry.js', 'No policy knows another'],
  ['src/core/pipeline.ts', '../features/cache/store.js', 'Only a list of features imports the feature cache'],
  ['src/page/api.ts', '../features/sign-in/account.js', 'Only a list of features imports the feature sign-in'],
  ['sw/core/runtime.ts', '../features/outbox/store.js', 'Only a list of features imports the feature outbox'],
  ['sw/core/runtime.ts', '../../src/features/index.js', 'sw/core/ may not import src/features/'],
  ['sw/features/outbox/store.ts', '../cache/store.js', 'The feature outbox imports cache, which is not in its needs'],
  ['sw/features/cache/store.ts', '../offline/build.js', 'The feature cache imports offline, which is not in its needs'],
  ['sw/features/outbox/store.ts', '../../../src/features/index.js', 'may not import the list of features'],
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
