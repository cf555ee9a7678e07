// Every link of the manual leads somewhere, and the troubleshooting page knows every error code.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { expect, test } from 'vitest';
import { root } from '../../../scripts/shell.js';

const read = (path) => (existsSync(join(root, path)) ? readFileSync(join(root, path), 'utf8') : undefined);
const captured = (text, pattern) => [...text.matchAll(pattern)].map(([, found]) => found);
const proseOf = (markdown) => markdown.replace(/^ *```[^]*?^ *```/gm, '');

/** As GitHub makes it. */
const anchorOf = (heading) =>
  heading
    .toLowerCase()
    .replace(/[^\p{L}\p{N}_ -]/gu, '')
    .replaceAll(' ', '-');

const anchorsIn = (prose) => [...captured(prose, /^#+ (.*)/gm).map(anchorOf), ...captured(prose, /<a id="(.*?)">/g)];

function brokenLinksIn(page, markdown) {
  return captured(proseOf(markdown), /\]\((?!https?:)([^)]*)\)/g)
    .filter((link) => {
      const [path, anchor] = link.split('#');
      const target = path ? read(posix.join(posix.dirname(page), path)) : markdown;
      return target === undefined || (anchor !== undefined && !anchorsIn(proseOf(target)).includes(anchor));
    })
    .map((link) => `${page}: ${link}`);
}

const pagesIn = (folder) =>
  readdirSync(join(root, folder))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `${folder}/${name}`);
const pages = pagesIn('docs');
const contributorPages = pagesIn('docs/contributing');

test('every link leads to a file, and to an anchor that it has', () => {
  expect(
    ['README.md', 'CHANGELOG.md', 'CONTRIBUTING.md', ...pages, ...contributorPages].flatMap((page) =>
      brokenLinksIn(page, read(page)),
    ),
  ).toEqual([]);
});

test('a missing file and a missing anchor are reported', () => {
  const markdown = '## Say "hi"\n[a](#say-hi) [b](#bye) [c](gone.md) [d](../README.md#steadyfetch) [e](api.md#gone)';
  expect(brokenLinksIn('docs/page.md', markdown)).toEqual([
    'docs/page.md: #bye',
    'docs/page.md: gone.md',
    'docs/page.md: api.md#gone',
  ]);
});

test('the README links to every page, and CONTRIBUTING.md to each of its own', () => {
  expect(contributorPages.filter((page) => !read('CONTRIBUTING.md').includes(`](${page})`))).toEqual([]);
  expect(pages.filter((page) => !read('README.md').includes(`](${page})`))).toEqual([]);
});

test('troubleshooting has a row for each error code, and for no other', () => {
  const codes = captured(/type ErrorCode =[^;]*/.exec(read('src/core/error.ts'))[0], /'(.*)'/g);
  const [section] = /^## Look up an error code[^]*?^## /m.exec(read('docs/troubleshooting.md'));
  expect(captured(section, /^\| `(.*?)`/gm).sort()).toEqual(codes.sort());
});
