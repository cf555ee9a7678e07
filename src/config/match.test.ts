import { expect, test } from 'vitest';
import { urlTest } from './match.js';

const HOME = 'https://app.test';

test.each([
  ['/api/*', '/api/a', true],
  ['/api/*', '/api/a/b', false],
  ['/api/**', '/api/a/b', true],
  ['/api/**', '/apiary', false],
  ['/api/**/edit', '/api/edit', true],
  ['/api/**/edit', '/api/a/b/edit', true],
  ['/api/**/edit', '/api/credit', false],
  ['**/*.png', '/img/a.png', true],
  ['/*.png', '/a-png', false],
  ['/api', '/api?page=2', true],
  ['/api', '/api/a', false],
  ['/api', '/v1/api', false],
  ['/a+(b)[c]$', '/a+(b)[c]$', true],
  ['/café/*', '/café/menu', true],
  ['/a%20b', '/a b', true],
  ['/bad/*', '/bad/%E0%A4%A', true],
  ['/api/**', 'https://other.test/api/a', false],
  ['https://other.test/**', 'https://other.test/a?b', true],
  ['https://other.test/**', 'https://other.test.example/a', false],
  ['https://*.cdn.test/**', 'https://eu.cdn.test/a', true],
  ['https://*.cdn.test/**', 'https://other.test/.cdn.test/a', false],
  [/live=1/, 'https://other.test/a?live=1', true],
])('%s on %s is %s', (match, url, expected) => {
  expect(urlTest(match, HOME)(new URL(url, HOME))).toBe(expected);
});

test('a global RegExp gives the same answer every time', () => {
  const covers = urlTest(/api/g, HOME);
  expect([1, 2, 3].map(() => covers(new URL('/api', HOME)))).toEqual([true, true, true]);
});

test('with no home, a path glob covers every origin', () => {
  expect(urlTest('/api/**')(new URL('https://other.test/api/a'))).toBe(true);
});
