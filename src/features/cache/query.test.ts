import fc from 'fast-check';
import { expect, test } from 'vitest';
import { withoutParameters } from './query.js';

test.each<[string, true | string[], string]>([
  ['/a?x=1&y=2', true, '/a'],
  ['/a?', true, '/a'],
  ['/a?x=1#b?c', true, '/a#b?c'],
  ['/a#b?x=1', ['x'], '/a#b?x=1'],
  ['/a?utm_source=m&q=a%20b+c&utm_=&z', ['utm_*'], '/a?q=a%20b+c&z'],
  ['/a?v=1&v=2&vv=3&V=4', ['v'], '/a?vv=3&V=4'],
  ['/a?q=utm_x&xutm_y=1', ['utm_*'], '/a?q=utm_x&xutm_y=1'],
  ['/a?page%5Bt%5D=1&a+b=2&%zz=3', ['page[t]', 'a b'], '/a?%zz=3'],
  ['/a??v=1', ['v'], '/a??v=1'],
  ['/a?aba=1&abba=2', ['ab*ba'], '/a?aba=1'],
  ['/a?x=1&&y=2&', [], '/a?x=1&&y=2&'],
])('%s without %j is %s', (url, names, expected) => expect(withoutParameters(url, names)).toBe(expected));

test('a name fits a pattern just when it fits the same RegExp', () => {
  const text = (...letters: string[]): fc.Arbitrary<string> =>
    fc.string({ unit: fc.constantFrom(...letters), minLength: 1, maxLength: 7 });
  const agrees = (name: string, pattern: string): boolean =>
    (withoutParameters(`/?${name}=1`, [pattern]) === '/') ===
    new RegExp(`^${pattern.replaceAll('*', '.*')}$`).test(name);
  fc.assert(fc.property(text('a', 'b'), text('a', 'b', '*'), agrees), { seed: 1, numRuns: 2000 });
});

test('many wildcards and a long name do not backtrack', () => {
  const url = `/?${'a'.repeat(200_000)}`;
  expect(withoutParameters(url, [`${'*a'.repeat(30)}*b*`])).toBe(url);
});
