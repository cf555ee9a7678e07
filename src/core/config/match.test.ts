import fc from 'fast-check';
import { expect, test } from 'vitest';
import { check, matchRule } from './check.js';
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
  ['*', '/a/b', true],
  ['*', 'https://other.test/a', true],
  ['**', 'https://other.test/a', false],
  ['*.png', '/a.png', true],
  ['*.png', '/img/deep/a.png', true],
  ['*.png', '/a.png/edit', false],
  ['*.png', 'https://other.test/a.png', false],
  ['/*.png', '/img/a.png', false],
  ['/api/**', '/api', true],
  ['/api/*', '/api', false],
  ['/users/:id', '/users/7', true],
  ['/users/:id', '/users/', false],
  ['/users/:id', '/users/7/posts', false],
  ['/users/:id.json', '/users/7.json', true],
  ['/users/{id}/posts', '/users/7/posts', true],
  ['/flights/:from-:to', '/flights/AMS-LIS', true],
  ['/docs/:path*', '/docs', true],
  ['/docs/:path*', '/docs/a/b', true],
  ['/docs/:path+', '/docs/a/b', true],
  ['/docs/:path+', '/docs', false],
  ['/v1/items:batch', '/v1/items:batch', true],
  ['/v1/items:batch', '/v1/items7', false],
  ['*.{js,css}', '/a/b.css', true],
  ['*.{js,css}', '/a/b.json', false],
  ['/{api/v1,v2}/**', '/api/v1/a', true],
  ['/a{,.html}', '/a', true],
  ['/{img/*,:id}', '/img/a', true],
  ['https://other.test', 'https://other.test/a/b', true],
  ['https://other.test', 'https://other.test.example/', false],
  ['https://other.test', 'https://other.test:8443/', false],
  ['https://other.test', 'http://other.test/', false],
  ['https://other.test/', 'https://other.test/a', false],
  ['HTTPS://Other.Test:443/a', 'https://other.test/a', true],
  ['https://other.test/A', 'https://other.test/a', false],
  ['https://other.test:80/**', 'https://other.test/a', false],
  ['http://localhost:*', 'http://localhost:3000/a', true],
  ['http://localhost:*', 'http://localhost/a', true],
  ['http://[::1]:80', 'http://[::1]/a', true],
  ['https://*.bücher.test', 'https://eu.bücher.test/a', true],
  ['https://{eu,us}.cdn.test', 'https://us.cdn.test/a', true],
  ['https://**.cdn.test/**', 'https://a.b.cdn.test/a', true],
  ['https://**.cdn.test/**', 'https://other.test/a.cdn.test/a', false],
  ['https://**.cdn.test', 'https://other.test/a.cdn.test', false],
  ['https://**/*.png', 'https://other.test/img/a.png', true],
  [/live=1/, 'https://other.test/a?live=1', true],
])('%s on %s is %s', (match, url, expected) => {
  check(match, 'match', matchRule);
  expect(urlTest(match, HOME)(new URL(url, HOME))).toBe(expected);
});

test('a global RegExp gives the same answer every time', () => {
  const covers = urlTest(/api/g, HOME);
  expect([1, 2, 3].map(() => covers(new URL('/api', HOME)))).toEqual([true, true, true]);
});

test('with no home, a path glob covers every origin', () => {
  expect(urlTest('/api/**')(new URL('https://other.test/api/a'))).toBe(true);
});

test.each([
  '',
  'api/**',
  'cdn.test/**',
  '//cdn.test/**',
  '*.cdn.test/**',
  '*://cdn.test/**',
  '**://cdn.test/**',
  'wss://cdn.test',
  'https://',
  'https:///a',
  'https://ada@cdn.test',
  'https://cdn.test:port/a',
  'https://{a.test/x,b.test}',
  '{/a,/b}',
  '/{a,b',
  '/{a,{b,c}}',
  '/{a?,b}',
  '/users/:id?',
  '/users/:id(\\d+)',
  '/api/(.*)',
  '/(a|b)/**',
  '/a/../b',
  '/a#b',
])('%j could match nothing, and is refused with the fix', (match) => {
  expect(() => check(match, 'match', matchRule)).toThrow(/Fix: Set match to a glob like "\/api\/\*\*"/);
});

/** How the earliest 0.1.0 read a glob. */
function matchedAtFirst(glob: string, url: URL): boolean {
  const wildcards: Record<string, string> = { '/**': '(?:/.*)?', '**': '.*', '*': '[^/]*' };
  const source = glob.replace(/\/\*\*(?=\/)|\*\*|[^\w/]/g, (token) => wildcards[token] ?? `\\${token}`);
  const origin = glob.startsWith('http') ? url.origin : '';
  return new RegExp(`^${source}$`).test(origin + decodeURI(url.pathname));
}

test('what matched in the earliest 0.1.0 still does', () => {
  const filler = fc.string({ unit: fc.constantFrom(...'ab./'), maxLength: 4 });
  const words = ['/', '/', '/', 'a', 'b.', '-', 'é', ':id', '{a,b}', '{id}', '+', '*', '**', '/**'];
  const parts = fc.array(fc.tuple(fc.constantFrom(...words), filler), { maxLength: 6 });
  const starts = fc.constantFrom(
    '/',
    '*',
    '**',
    ...['app.test/', '*.test/', '**/', '**', 'app.**'].map((host) => `https://${host}`),
  );
  let matched = 0;
  const property = fc.property(starts, parts, (start, all) => {
    const glob = start + all.map(([word]) => word).join('');
    const url = new URL(`${HOME}/${all.map(([word, text]) => (word.includes('*') ? text : word)).join('')}`);
    const reachesIntoPath = /^https:\/\/[^/]*\*\*[^/]/.test(glob);
    // After "https://**/" the next folder could stand for the host.
    const reachesIntoHost = /^https:\/\/\*\*\/\*/.test(glob);
    if (reachesIntoPath || reachesIntoHost || !matchedAtFirst(glob, url)) return;
    matched++;
    expect(urlTest(glob, HOME)(url)).toBe(true);
  });
  fc.assert(property, { seed: 1, numRuns: 5000 });
  expect(matched).toBeGreaterThan(1000);
});

test('wildcards within a path match exactly what they did', () => {
  const text = (...units: string[]) => fc.string({ unit: fc.constantFrom(...units), maxLength: 6 });
  const property = fc.property(text('a', '/', '*', '/**/'), text('a', 'b', '/'), (middle, path) => {
    const [glob, url] = [`/${middle}a`, new URL(`${HOME}/${path}a`)];
    expect(urlTest(glob, HOME)(url)).toBe(matchedAtFirst(glob, url));
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
});

// A matcher that backtracks would not finish these in a lifetime.
test.each(['*a', '**/a/', '{a,aa}'])('forty times %s is decided on a long URL', (part) => {
  const glob = `/${part.repeat(40)}b`;
  const paths = ['a'.repeat(20_000), 'a/'.repeat(10_000)];
  expect(paths.map((path) => urlTest(glob, HOME)(new URL(path, HOME)))).toEqual([false, false]);
});
