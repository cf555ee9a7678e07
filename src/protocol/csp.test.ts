import { expect, test } from 'vitest';
import { mayConnect } from './csp.js';

test.each([
  ["script-src 'none'", 'https://api.test', true],
  ["default-src 'self'", 'https://app.test', true],
  ["default-src 'self'", 'https://api.test', false],
  ["default-src *; CONNECT-SRC 'none'", 'https://app.test', false],
  ["connect-src *, connect-src 'self'", 'https://api.test', false],
  ['connect-src https:', 'https://api.test', true],
  ['connect-src *.api.test', 'https://eu.api.test', true],
  ['connect-src *.api.test', 'https://myapi.test', false],
  ['connect-src https://api.test', 'https://api.test:8443', false],
  ['connect-src https://api.test/only/', 'https://api.test', false],
])('under %j a worker may connect to %s: %s', (policy, url, expected) => {
  expect(mayConnect(policy, new URL(url), 'https://app.test')).toBe(expected);
});
