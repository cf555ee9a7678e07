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
  ['connect-src https://api.test:443', 'https://api.test', true],
  ['connect-src http://api.test', 'https://http', false],
  ['connect-src https://api.test/only/', 'https://api.test', false],
  ['connect-src HTTPS://API.test/Only/', 'https://api.test/Only/a?b', true],
  ['connect-src https://api.test/Only/', 'https://api.test/only/a', false],
  ['connect-src https://api.test/one', 'https://api.test/one', true],
  ['connect-src https://api.test/one', 'https://api.test/one/more', false],
])('under %j a worker may connect to %s: %s', (policy, url, expected) => {
  expect(mayConnect(policy, new URL(url), 'https://app.test')).toBe(expected);
});
