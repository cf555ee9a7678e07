// @module-tag slow
// All that a program written for an earlier release can name is still there. release.test.js runs its page and worker.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { beforeAll, expect, test } from 'vitest';
import { root } from '../../../scripts/shell.js';
import { archiveOf, builtRelease, RELEASES } from './build.js';
import { folder, version } from '../../setups/project.js';

const folders = {};
beforeAll(() => RELEASES.forEach((commit) => (folders[commit] = builtRelease(commit))));

const manifestOf = (path) => JSON.parse(readFileSync(join(path, 'package.json'), 'utf8'));
const missing = (released, today) => released.filter((name) => !today.includes(name));
const MODULES = ['.', './fetch', './sw', './vite'];

test.for(RELEASES)('the entries, commands and files of %s are there, on the same Node', (commit) => {
  const release = folders[commit];
  const namesIn = ({ exports, bin }) => [
    ...Object.entries(exports).flatMap(([entry, target]) =>
      typeof target === 'string' ? entry : Object.keys(target).map((condition) => `${entry} ${condition}`),
    ),
    ...Object.keys(bin),
  ];
  const [released, today] = [release, root].map(manifestOf);
  expect(missing(namesIn(released), namesIn(today))).toEqual([]);
  // A site with no bundler copies these by path.
  const files = Object.values(released.exports).map((target) => target.default ?? target);
  expect(files.filter((file) => !existsSync(join(root, file)))).toEqual([]);
  expect(today.engines).toEqual(released.engines);
});

test.for(RELEASES)('the exports of %s are there at run time', async (commit) => {
  const release = folders[commit];
  const source = `for (const entry of ${JSON.stringify(MODULES)})
    for (const [name, value] of Object.entries(await import('steadyfetch' + entry.slice(1))))
      console.log(entry, name, typeof value);`;
  const exportsIn = async (path) => (await folder(path).run('node', '--input-type=module', '-e', source)).split('\n');
  const [released, today] = await Promise.all([release, root].map(exportsIn));
  expect(released).toContain('./sw createHandler function');
  expect(missing(released, today)).toEqual([]);
});

/** Every name that these entries give a program, such as `. Config.retry.backoff` and `. ErrorCode "timeout"`. */
function namesInTypes(files, isOurs) {
  const program = ts.createProgram(files, { strict: true, module: ts.ModuleKind.NodeNext, types: [] });
  const checker = program.getTypeChecker();

  function namesIn(type, path, above) {
    if (above.includes(type)) return [];
    const within = (inner, name = '') => namesIn(inner, path + name, [...above, type]);
    if (type.isStringLiteral()) return [`${path} "${type.value}"`];
    if (type.isUnion()) return type.types.flatMap((choice) => within(choice));
    if (checker.isArrayType(type)) return within(checker.getTypeArguments(type)[0]);
    const parameters = type.getCallSignatures().flatMap((signature) => [...signature.parameters.entries()]);
    const members = type
      .getProperties()
      .filter(({ declarations }) => isOurs(declarations?.[0].getSourceFile().fileName ?? ''));
    return [
      ...parameters.map(([index, symbol]) => [`(${index})`, symbol]),
      ...members.map((symbol) => [`.${symbol.name}`, symbol]),
    ].flatMap(([name, symbol]) => [path + name, ...within(checker.getTypeOfSymbol(symbol), name)]);
  }

  return files.flatMap((file, index) =>
    checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file))).flatMap((exported) => {
      const symbol = exported.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(exported) : exported;
      const isType = symbol.flags & ts.SymbolFlags.Type;
      const path = `${MODULES[index]} ${exported.name}`;
      return [
        path,
        ...namesIn(isType ? checker.getDeclaredTypeOfSymbol(symbol) : checker.getTypeOfSymbol(symbol), path, []),
      ];
    }),
  );
}

let todaysNames;

test.for(RELEASES)('the types of %s are there, with every option, member and literal', (commit) => {
  const release = folders[commit];
  const typesOf = (path) => MODULES.map((entry) => manifestOf(path).exports[entry].types);
  // The release is built with no declarations, so its sources stand in.
  const sources = typesOf(release).map((file) =>
    join(release, file.replace('dist/types/', '').replace('.d.ts', '.ts')),
  );
  const released = namesInTypes(sources, (file) => file.startsWith(release));
  todaysNames ??= namesInTypes(
    typesOf(root).map((file) => join(root, file)),
    (file) => file.startsWith(join(root, 'dist')),
  );
  expect(released).toEqual(
    expect.arrayContaining([
      '. register(0).routes.retry.maxBackoff',
      '. Steady.outbox.setHeaders(1)',
      '. ErrorCode "outbox-full"',
      './fetch createFetch(0).maxRedirects',
      './sw Handler.handle',
      './vite steadyfetch(0).exclude',
    ]),
  );
  expect(missing(released, todaysNames)).toEqual([]);
});

test.for(RELEASES)('the CLI takes the flags of %s, and replaces the worker files that it wrote', async (commit) => {
  const release = folders[commit];
  const app = folder();
  const cli = (path, ...args) => app.run('node', join(path, manifestOf(path).bin.steadyfetch), ...args);
  const built = (name) => readFileSync(join(root, 'dist', name), 'utf8');
  const help = await cli(root, '--help');
  const printed = { '--remove': expect.any(String), '-h': help, '--help': help, '-v': version, '--version': version };
  expect(new Set((await cli(release, '--help')).match(/(?<=\s)--?[a-z]+/g))).toEqual(new Set(Object.keys(printed)));
  for (const [flag, text] of Object.entries(printed)) expect(await cli(root, 'init', 'flags', flag)).toEqual(text);
  expect(app.read('flags/steadyfetch-sw.js')).toBe(built('removal-worker.js'));

  for (const flags of [[], ['--remove']]) {
    const destination = `public${flags.length}`;
    await cli(release, 'init', destination, ...flags);
    await cli(root, 'init', destination);
    expect(app.read(`${destination}/steadyfetch-sw.js`)).toBe(built('worker.js'));
  }
});

test('a clone with no history is told how to get it', async () => {
  const clone = folder();
  await clone.run('git', 'init');
  expect(() => archiveOf(clone.path, RELEASES[0])).toThrow(/c4f57b9[^]*Fix: .*git fetch --unshallow/);
});
