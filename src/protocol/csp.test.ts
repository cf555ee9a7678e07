import { expect, test } from 'vitest';
import { mayConnect, sourcesBeyondReach } from './csp.js';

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

test.each([
  ["script-src 'nonce-a'", 'script', []],
  ["script-src 'nonce-a'; connect-src *", 'script', []],
  ["connect-src 'self'", 'image', ['*']],
  ["default-src 'self'", 'script', []],
  ["default-src 'self' 'nonce-a'", 'script', ["'nonce-a'"]],
  ["default-src 'self' 'nonce-a'", 'image', []],
  ["default-src 'self'; script-src 'sha256-a' 'unsafe-inline'", 'script', ["'sha256-a'"]],
  ["default-src 'self'; script-src 'strict-dynamic'", 'script', ["'strict-dynamic'"]],
  ["default-src 'self'; script-src cdn.test; script-src-elem 'self'", 'script', []],
  ["default-src 'self'; style-src-elem cdn.test", 'style', ['cdn.test']],
  ["default-src 'self'; manifest-src cdn.test", 'manifest', ['cdn.test']],
  ["default-src 'self' cdn.test; font-src cdn.test data:", 'font', []],
])('under %j a %s may come from these, which a worker cannot reach: %j', (policy, destination, expected) => {
  expect(sourcesBeyondReach(policy, destination)).toEqual(expected);
});
