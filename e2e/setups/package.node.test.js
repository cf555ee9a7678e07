// @module-tag slow
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { beforeAll, expect, test } from 'vitest';
import { createProject, folder, installScriptsIn, packedCheckout, tool } from './project.js';

let project;
beforeAll(async () => void (project = await createProject({ others: ['@types/node', 'vite'] })));

const evaluate = (source) => project.run('node', '--input-type=module', '--eval', source);

test('publint and attw find nothing', async () => {
  const tarball = await packedCheckout();
  expect(await project.run(tool('publint'), '--strict', tarball)).toContain('All good');
  const report = await project.attempt(tool('attw'), tarball, '--profile', 'esm-only', '--no-definitely-typed');
  expect(report).toMatchObject({ status: 0, stdout: expect.stringContaining('steadyfetch/vite') });
});

test('the package holds no tests and no sources', () => {
  const files = readdirSync(join(project.path, 'node_modules/steadyfetch'), { recursive: true });
  expect(files.filter((name) => /\.test\.|(?<!\.d)\.ts$|^(e2e|demo)/.test(name))).toEqual([]);
});

test('the package has no install script, and npm warns of none', async () => {
  expect(installScriptsIn(project)).toEqual([]);
  const app = folder();
  app.write({ 'package.json': '{}' });
  const flags = ['--prefer-offline', '--no-audit', '--no-fund', '--loglevel=warn'];
  const { status, stderr } = await app.attempt('npm', 'install', ...flags, await packedCheckout());
  expect({ status, stderr }).toEqual({ status: 0, stderr: expect.not.stringMatching(/install.scripts/) });
});

test('each entry exports what is documented, and no more', async () => {
  const printed = await evaluate(`
    for (const entry of ['', '/sw', '/fetch', '/vite', '/inspect', '/report']) console.log(Object.keys(await import('steadyfetch' + entry)).join())`);
  expect(printed.split('\n')).toEqual([
    'SteadyError,fromCache,register,steady',
    'SteadyError,createHandler,install',
    'SteadyError,createFetch,fromCache',
    'steadyfetch',
    'inspect,simulate',
    'onReport',
  ]);
});

test('during server rendering register() resolves inactive, and leaves fetch alone', async () => {
  const printed = await evaluate(`
    const native = fetch;
    const { register } = await import('steadyfetch');
    const steady = await register({ user: 'a', routes: [{ match: '/api/**', cache: true }] });
    steady.on('*', console.log)();
    await steady.setUser(null);
    const body = await (await steady.fetch('data:,body')).text();
    console.log(steady.active, steady.reason, body, (await steady.stats()).requests, fetch === native);`);
  expect(printed).toBe('false unsupported body 0 true');
});

const USES = {
  page: {
    options: { lib: ['ES2022', 'DOM'] },
    source: `
      import { register } from 'steadyfetch';
      import { createFetch } from 'steadyfetch/fetch';
      export const response: Response = await (await register({ cache: 'http' })).fetch('/');
      export const standIn: typeof fetch = createFetch({ fetch });
      // @ts-expect-error
      await register({ concurrency: '6' });`,
  },
  worker: {
    options: { lib: ['ES2022', 'WebWorker'] },
    source: `
      import { createHandler, install } from 'steadyfetch/sw';
      declare const event: FetchEvent;
      event.respondWith(createHandler().handle({ request: event.request, event }));
      // @ts-expect-error
      install({ worker: '/sw.js' });`,
  },
  server: {
    options: { lib: ['ES2022'], types: ['node'] },
    source: `
      import { createFetch } from 'steadyfetch/fetch';
      export const standIn: typeof fetch = createFetch({ fetch, headers: { a: 'b' } }).extend({ attempts: 2 });
      // @ts-expect-error
      createFetch({ outbox: true });`,
  },
};

test.for(Object.keys(USES))('the types of a %s need no lib but its own', async (name) => {
  const { options, source } = USES[name];
  const compilerOptions = {
    strict: true,
    noEmit: true,
    target: 'ES2022',
    module: 'NodeNext',
    skipDefaultLibCheck: true,
    types: [],
    ...options,
  };
  project.write({ 'use.ts': source, 'tsconfig.json': JSON.stringify({ compilerOptions, files: ['use.ts'] }) });
  const loaded = await project.run(tool('tsc'), '--listFiles');
  const libs = [...loaded.matchAll(/lib\.(dom|webworker)\.d\.ts/g)].map(([, lib]) => lib);
  expect(libs).toEqual(options.lib.slice(1).map((lib) => lib.toLowerCase()));
});

test('every option, at any depth, has a doc comment that an editor shows', () => {
  const functions = {
    '': 'register',
    '/sw': 'install, createHandler',
    '/fetch': 'createFetch',
    '/vite': 'steadyfetch',
  };
  const lines = Object.entries(functions).map(([entry, names]) => `export { ${names} } from 'steadyfetch${entry}';`);
  project.write({ 'all.ts': lines.join('\n') });
  const file = join(project.path, 'all.ts');
  const program = ts.createProgram([file], { strict: true, module: ts.ModuleKind.NodeNext, types: [] });
  const checker = program.getTypeChecker();
  const isOurs = ({ declarations }) => declarations?.[0].getSourceFile().fileName.includes('/steadyfetch/dist/');
  const seen = new Set();

  function visit(type) {
    if (type.isUnion()) return type.types.forEach(visit);
    if (checker.isArrayType(type)) return checker.getTypeArguments(type).forEach(visit);
    for (const option of type.getProperties().filter((symbol) => isOurs(symbol) && !seen.has(symbol))) {
      seen.add(option);
      visit(checker.getTypeOfSymbol(option));
    }
  }
  for (const alias of checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)))) {
    const exported = checker.getAliasedSymbol(alias);
    seen.add(exported);
    visit(checker.getTypeOfSymbol(checker.getTypeOfSymbol(exported).getCallSignatures()[0].parameters[0]));
  }

  const names = (symbols) => symbols.map(({ name }) => name);
  expect(names([...seen])).toEqual(
    expect.arrayContaining(['maxAge', 'methods', 'precache', 'maxRedirects', 'exclude']),
  );
  expect(names([...seen].filter((symbol) => !symbol.getDocumentationComment(checker).length))).toEqual([]);
});
