// @module-tag slow
import { mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { format } from 'prettier';
import { beforeAll, beforeEach, expect, test } from 'vitest';
import { createProject, version } from './project.js';

const FILE = 'public/steadyfetch-sw.js';
const SHIPPED = 'node_modules/steadyfetch/dist/worker.js';

let project;
let worker;
const cli = (...args) => project.attempt('node_modules/.bin/steadyfetch', ...args);
const at = (name) => join(project.path, name);

beforeAll(async () => {
  project = await createProject();
  worker = project.read(SHIPPED);
});
beforeEach(() => rmSync(at('public'), { recursive: true, force: true }));

test('init copies the worker, into a new folder too, and prints the line to add', async () => {
  const printed = await project.run('npx', '--no', 'steadyfetch', 'init', 'public');
  expect(printed).toContain(`Wrote ${FILE} (steadyfetch ${version}), in a new folder.`);
  expect(printed).toContain('\n  register();');
  expect(project.read(FILE)).toBe(worker);
  expect(readdirSync(at('public'))).toEqual(['steadyfetch-sw.js']);
  await cli('init', at('public/é and space/'));
  expect(project.read('public/é and space/steadyfetch-sw.js')).toBe(worker);
});

test('--remove replaces the worker, and init brings it back', async () => {
  await cli('init', 'public');
  expect((await cli('init', '--remove', 'public')).stdout).toContain('unregisters itself');
  expect(project.read(FILE)).toBe(project.read('node_modules/steadyfetch/dist/removal-worker.js'));
  await cli('init', 'public');
  expect(project.read(FILE)).toBe(worker);
});

const utf16 = (text) => Buffer.from(`\ufeff${text}`, 'utf16le');

test.for([
  ['from an older release', (text) => text.replace(version, '0.0.1')],
  ['with CRLF', (text) => `${text}\n`.replaceAll('\n', '\r\n')],
  ['with a byte-order mark', (text) => `\ufeff${text}`],
  ['as UTF-16', utf16],
  ['as big-endian UTF-16', (text) => utf16(text).swap16()],
  ['formatted', (text) => format(text, { parser: 'babel' })],
])('init updates our worker %s', async ([, alter]) => {
  project.write({ [FILE]: await alter(worker) });
  expect(await cli('init', 'public')).toMatchObject({ status: 0, stderr: '' });
  expect(project.read(FILE)).toBe(worker);
});

test.for([
  ['another worker', () => "// Not steadyfetch 1.0\naddEventListener('push', show);\n"],
  ['ours with code after it', (text) => `${text}\naddEventListener('push', show);`],
  ['ours with code before it', (text) => `importScripts('push.js');\n${text}`],
  ['an empty file', () => ''],
  ['a binary file', () => Buffer.from([0xff, 0xfe, 0, 0xd8, 0x80])],
])('init leaves %s as it is', async ([, contentOf]) => {
  const content = Buffer.from(contentOf(worker));
  project.write({ [FILE]: content });
  for (const flags of [[], ['--remove']]) {
    const { status, stderr } = await cli('init', 'public', ...flags);
    expect([status, stderr]).toEqual([1, expect.stringMatching(/steadyfetch-sw.js" is not a steadyfetch .*\nFix: /)]);
  }
  expect(readFileSync(at(FILE)).equals(content)).toBe(true);
});

test('--remove does not write through a link into the package', async () => {
  mkdirSync(at('public'));
  symlinkSync(at(SHIPPED), at(FILE));
  expect((await cli('init', 'public', '--remove')).status).toBe(0);
  expect([project.read(SHIPPED) === worker, project.read(FILE) === worker]).toEqual([true, false]);
});

test('init refuses a folder in the place of the file', async () => {
  project.write({ [`${FILE}/kept.txt`]: 'kept' });
  expect((await cli('init', 'public')).stderr).toContain('is not a file');
  expect(project.read(`${FILE}/kept.txt`)).toBe('kept');
});

test.for([
  [['init'], 'init needs the folder'],
  [['init', ''], 'init needs the folder'],
  [['init', 'my', 'site'], 'got "my", "site"'],
  [['init', 'package.json'], '"package.json" names a file'],
  [['init', FILE], 'such as "public"'],
  [['init', 'package.json/public'], 'Could not write'],
  [['init', 'public', '--remove=false'], 'Unknown option "--remove=false"'],
  [['init', 'public', '--force'], 'Unknown option "--force"'],
  [['install', 'public'], 'Unknown command "install"'],
  [['--remove'], 'The command is missing'],
])('%j is refused with a fix, and writes nothing', async ([args, problem]) => {
  const before = readdirSync(project.path);
  const { status, stdout, stderr } = await cli(...args);
  expect([status, stdout]).toEqual([1, '']);
  expect(stderr).toContain(problem);
  expect(stderr).toMatch(/^steadyfetch: .*\nFix: .*\n$/);
  expect(readdirSync(project.path)).toEqual(before);
});

test('--help and --version', async () => {
  expect(await cli('--version')).toEqual({ status: 0, stdout: `${version}\n`, stderr: '' });
  for (const args of [[], ['--help'], ['init', 'public', '-h']]) {
    expect(await cli(...args)).toMatchObject({ status: 0, stdout: expect.stringMatching(/^Usage: [^]*--remove/) });
  }
});
