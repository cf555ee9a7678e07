// Type-checks every ts and js sample of README.md and docs/, against the built package.
//
// - Each sample is a module of its own, so it may use `await` at the top level.
// - It may use the names in AMBIENT without importing them. To give samples another name, add it there.
// - One that imports from 'steadyfetch/sw' is checked as a service worker; any other with the DOM's and Node's types.
// - An import of a relative path stands for the reader's own file, and is `any`. A package must be a devDependency.
// - For text that is not a whole program, use another fence, such as `text` or `jsonc`.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { root } from '../../../scripts/shell.js';
import { builtRelease, RELEASES } from '../../compat/releases/build.js';

const AMBIENT = {
  page: `
    declare const steady: import('steadyfetch').Steady;
    declare const register: typeof import('steadyfetch').register;
    declare const fromCache: typeof import('steadyfetch').fromCache;
    declare const createFetch: typeof import('steadyfetch/fetch').createFetch;
    declare const defineNuxtPlugin: (setup: () => void) => unknown;
    declare const token: string;`,
  worker: '',
};

const ENVIRONMENTS = {
  page: { lib: ['ES2023', 'DOM'], types: ['node'] },
  worker: { lib: ['ES2023', 'WebWorker'], types: [] },
};
const COMMON = { strict: true, checkJs: true, skipLibCheck: true, noEmit: true, target: 'ES2022', module: 'Preserve' };
const FENCE = /^ *```(ts|typescript|js|javascript|mjs)\b.*\n([^]*?)^ *```/gm;

function samplesIn(page, markdown) {
  return [...markdown.matchAll(FENCE)].map(({ 1: language, 2: code, index }) => ({
    page,
    code: `${code}\nexport {};`,
    line: markdown.slice(0, index).split('\n').length,
    extension: language[0] === 't' ? 'ts' : 'js',
    environment: code.includes("from 'steadyfetch/sw'") ? 'worker' : 'page',
  }));
}

function faultsIn(environment, samples) {
  // They exist in memory only. From the root, 'steadyfetch' resolves through the package's own exports.
  const files = new Map(samples.map((sample, index) => [join(root, `sample-${index}.${sample.extension}`), sample]));
  const code = `${AMBIENT[environment]}\ndeclare module 'reader:own';`;
  files.set(join(root, 'ambient.ts'), { page: 'AMBIENT', line: 0, code });

  const { options } = ts.convertCompilerOptionsFromJson({ ...COMMON, ...ENVIRONMENTS[environment] }, root);
  const host = ts.createCompilerHost(options);
  host.getCurrentDirectory = () => root;
  host.readFile = (name) =>
    files.get(name)?.code.replace(/\b(from |import |import\()'\.\.?\/[^']*'/g, "$1'reader:own'") ??
    ts.sys.readFile(name);

  return ts
    .getPreEmitDiagnostics(ts.createProgram([...files.keys()], options, host))
    .map(({ file, start, messageText }) => {
      const { page = file?.fileName, line = 0 } = files.get(file?.fileName) ?? {};
      const offset = file ? file.getLineAndCharacterOfPosition(start).line + 1 : 0;
      return `${page}:${line + offset}: ${ts.flattenDiagnosticMessageText(messageText, ' ')}`;
    });
}

const faultsOf = (samples) =>
  Object.entries(ENVIRONMENTS).flatMap(([name]) =>
    faultsIn(
      name,
      samples.filter(({ environment }) => environment === name),
    ),
  );

function samplesOfManual(folder, label = '') {
  const pages = readdirSync(folder)
    .filter((name) => name === 'README.md')
    .concat(readdirSync(join(folder, 'docs'), { recursive: true }).map((name) => `docs/${name}`))
    .filter((name) => name.endsWith('.md'));
  const samples = pages.flatMap((page) => samplesIn(label + page, readFileSync(join(folder, page), 'utf8')));
  expect(samples.length).toBeGreaterThan(0);
  return samples;
}

test("the docs' samples type-check", () => {
  expect(faultsOf(samplesOfManual(root))).toEqual([]);
});

// In one program, since loading the libraries is most of the time.
test("the samples of the earlier releases' manuals type-check against today's types", () => {
  const samples = RELEASES.flatMap((release) => samplesOfManual(builtRelease(release), `${release}:`));
  expect(faultsOf(samples)).toEqual([]);
});

test('a wrong sample is reported with its page and line', () => {
  const markdown = [
    ['```js', "import start from './app.js';", 'await register({ atempts: start });', '```'],
    ['```ts', "import { install } from 'steadyfetch/sw';", 'install(document);', '```'],
  ];
  expect(faultsOf(samplesIn('page.md', markdown.flat().join('\n')))).toEqual([
    expect.stringMatching(/^page.md:3: .*atempts/),
    expect.stringMatching(/^page.md:7: .*document/),
  ]);
});
