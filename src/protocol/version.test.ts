import { expect, test } from 'vitest';
import manifest from '../../package.json' with { type: 'json' };
import { isOlder, VERSION } from './version.js';

test("VERSION is package.json's", () => {
  expect(VERSION).toBe(manifest.version);
});

test('versions compare by number, not by text', () => {
  expect([isOlder('0.9.0', '0.10.0'), isOlder('0.10.0', '0.9.0'), isOlder('1.0.0', '1.0.0')]).toEqual([
    true,
    false,
    false,
  ]);
});
