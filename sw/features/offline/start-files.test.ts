import fc from 'fast-check';
import { expect, test } from 'vitest';
import { importsOf, startFilesOf } from './start-files.js';

const SITE = 'https://app.test';
const paths = (urls: string[]) => urls.map((url) => url.replace(SITE, ''));

test.each([
  ['<script src=a.js></script><LINK REL="StyleSheet" href=\'/b.css?x=1&amp;y=2#z\'>', ['/in/a.js', '/b.css?x=1&y=2']],
  ['<link href="/m.js" rel="modulepreload"><link rel="icon" href="/i.png"><link rel=prefetch href=/p.js>', ['/m.js']],
  ['<base href="/other/"><script type="module" src="a.js"></script>', ['/other/a.js']],
  ['<script type="module">import { a } from "./a.js"; import("./lazy.js")</script>', ['/in/a.js']],
  ['<style>@import url(a.css);</style>', ['/in/a.css']],
  ['<script nomodule src="/old.js"></script><script type="text/plain" src="/consent.js"></script>', []],
  ['<!-- <script src="/a.js"></script> --><noscript><link rel="stylesheet" href="/b.css"></noscript>', []],
  ['<p title="<script src=/a.js>"></p><script>"<link rel=stylesheet href=/b.css>"</script>', []],
  ['<script src=""></script><script src="http://["></script>', []],
])('%s needs %j', (html, expected) => {
  expect(paths(startFilesOf(html, `${SITE}/in/page`))).toEqual(expected);
});

test('a Link header names modules too', () => {
  const header = '<./a.js>; rel="modulepreload"; nopush, </f.woff2>; rel=preload';
  expect(paths(startFilesOf('', `${SITE}/in/page`, header))).toEqual(['/in/a.js']);
});

test.each([
  [
    '"use strict";/* c */import"./a.js";import{b as c}from"../b.js"\n// d\nexport * from \'/c.js\'',
    ['/in/a.js', '/b.js', '/c.js'],
  ],
  ['import React from "react"; import x, {\n y\n} from "./a.js";', ['/in/a.js']],
  ['const text = `import "./a.js"`;', []],
  ['export default "./a.js"', []],
  ['import("./lazy.js")', []],
  [
    '@charset "utf-8"; @import "a.css" print; @import url("/b.css"); p { } @import "late.css";',
    ['/in/a.css', '/b.css'],
  ],
])('%s imports %j', (source, expected) => {
  expect(paths(importsOf(source, `${SITE}/in/file`))).toEqual(expected);
});

const PIECES = [
  '<script ',
  '<link ',
  '<!--',
  '<style>',
  '</',
  '>',
  '"',
  "'",
  '=',
  ' ',
  'src',
  'import ',
  'from',
  '@import ',
  '/*',
  '<a',
  '<base href=//[>',
];

test('no text makes them throw', () => {
  const texts = fc.array(fc.constantFrom(...PIECES), { maxLength: 40 }).map((pieces) => pieces.join(''));
  fc.assert(
    fc.property(texts, (text) =>
      [...startFilesOf(text, SITE, text), ...importsOf(text, SITE)].every((url) => URL.canParse(url)),
    ),
    { seed: 1 },
  );
});

// Anything worse than linear would outlast the test.
test.each(PIECES)('half a megabyte of %j is read', (piece) => {
  for (const start of ['', '<a ', '<a b', 'import', '@import ']) {
    const text = start + piece.repeat(5e5 / piece.length);
    expect([...startFilesOf(text, SITE, text), ...importsOf(text, SITE)]).toEqual([]);
  }
});
