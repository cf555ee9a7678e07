// @module-tag slow
// Deploying less than the whole worker, from the packed package: the CLI, the types and the Vite plugin.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, rmSync } from 'node:fs';
import { SourceMap } from 'node:module';
import { join } from 'node:path';
import { runInNewContext } from 'node:vm';
import { beforeAll, beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { createProject, npmInstall, tool, userEnv, version } from './project.js';
import { freePort } from '../rig/free-port.js';

const WORKER = 'steadyfetch-sw.js';
const VITE = 'node_modules/vite/bin/vite.js';
const PATIENCE = { timeout: 30_000 };

let current;
let project;
beforeAll(async () => void (project = current = await createProject({ others: ['@types/node', 'vite'] })));

const remove = (...names) =>
  names.forEach((name) => rmSync(join(project.path, name), { recursive: true, force: true }));
const shipped = (name) => project.read(`node_modules/steadyfetch/dist/${name}`);
const cli = (...args) => project.attempt('node_modules/.bin/steadyfetch', ...args);

describe('init', () => {
  const FILE = `public/${WORKER}`;
  const init = async (...flags) => (await cli('init', 'public', ...flags)).stdout;
  beforeEach(() => remove('public'));

  test('--core writes the core worker, and the help says so', async () => {
    expect(await init('--core')).toContain(
      `Wrote ${FILE} (the core worker of steadyfetch ${version}), in a new folder.`,
    );
    expect(project.read(FILE)).toBe(shipped('core-worker.js'));
    expect(await init('--core')).not.toContain('Replaced');
    expect((await cli('--help')).stdout).toMatch(/^ {2}--core /m);
  });

  test('each kind of worker replaces each other kind, and names it', async () => {
    const whole = { flags: [], file: 'worker.js', name: 'the worker with every feature' };
    const core = { flags: ['--core'], file: 'core-worker.js', name: 'the core worker' };
    const removal = { flags: ['--remove'], file: 'removal-worker.js', name: 'the removal worker' };
    let previous = whole;
    await init();
    for (const kind of [core, removal, whole, removal, core, whole]) {
      expect(await init(...kind.flags)).toContain(`Replaced ${previous.name} by ${kind.name}.`);
      expect(project.read(FILE)).toBe(shipped(kind.file));
      previous = kind;
    }
  });

  test('the kind is known of a file saved as UTF-16, and of an earlier release with no mark', async () => {
    project.write({ [FILE]: Buffer.from(`\ufeff${shipped('core-worker.js')}`, 'utf16le') });
    expect(await init()).toContain('To go back, run init with --core.');
    project.write({ [FILE]: shipped('worker.js').replace('/*! kind: whole */', '') });
    expect(await init('--core')).toContain('Replaced the worker with every feature');
  });

  test('--core is refused with --remove, and over a worker of the app', async () => {
    project.write({ [FILE]: '// Mine' });
    expect(await cli('init', 'public', '--core', '--remove')).toEqual({
      status: 1,
      stdout: '',
      stderr: expect.stringMatching(/--core and --remove .*\nFix: /),
    });
    expect((await cli('init', 'public', '--core')).stderr).toContain('is not a steadyfetch worker');
    expect(project.read(FILE)).toBe('// Mine');
  });
});

describe('types', () => {
  const FEATURES = 'cache, compress, dedupe, mirrors, offline, outbox, resume, signIn, tus';
  const LIST = `
    import { ${FEATURES} } from 'steadyfetch/plugins';
    export const features = [${FEATURES.replace(/\w+/g, '$&()')}];
    // @ts-expect-error
    export const wrong: string = cache();`;
  const INSTALL = `
    import { createHandler, install } from 'steadyfetch/sw/core';
    install({ plugins: [...features, { name: 'own', request: (request, next) => next(request) }] });
    declare const event: FetchEvent;
    event.respondWith(createHandler().handle({ request: event.request, event }));
    // @ts-expect-error
    install({ plugins: ['cache'] });`;

  test.for([
    ['a worker', { lib: ['ES2022', 'WebWorker'], types: [] }, LIST + INSTALL],
    ['Node', { lib: ['ES2022'], types: ['node'] }, LIST],
  ])('the entries resolve in %s, with no lib but its own', async ([, options, source]) => {
    const compilerOptions = { strict: true, noEmit: true, module: 'NodeNext', skipDefaultLibCheck: true, ...options };
    project.write({ 'use.ts': source, 'check.json': JSON.stringify({ compilerOptions, files: ['use.ts'] }) });
    const loaded = await project.run(tool('tsc'), '-p', 'check.json', '--listFiles');
    const libs = [...loaded.matchAll(/lib\.(dom|webworker)\.d\.ts/g)].map(([, lib]) => lib);
    expect(libs).toEqual(options.lib.slice(1).map((lib) => lib.toLowerCase()));
  });

  test('Node imports both entries', async () => {
    const source = `for (const entry of ['sw/core', 'plugins']) console.log(Object.keys(await import('steadyfetch/' + entry)).join(', '))`;
    const [core, plugins] = (await project.run('node', '--input-type=module', '--eval', source)).split('\n');
    expect([core, plugins]).toEqual(['SteadyError, createHandler, install', `SteadyError, ${FEATURES}`]);
  });
});

const setLabel = (text) => project.write({ 'app/lib/label.ts': `export const label: string = '${text}';` });

/** An app in a folder of its own, whose worker reports what it was built with. */
function writeApp(options = "{ worker: './sw.ts' }", config = '') {
  project.write({
    'vite.config.js': `
      import { steadyfetch } from 'steadyfetch/vite';
      const plugins = () => [[steadyfetch(${options})], {
        name: 'virtual',
        resolveId: (id) => (id === 'virtual:word' ? '\\0word' : null),
        load: (id) => (id === '\\0word' ? 'export default "virtual"' : null),
      }];
      export default {
        root: 'app',
        base: '/shop/',
        envPrefix: 'SHOP_',
        resolve: { alias: { '@lib': ${JSON.stringify(join(project.path, 'app/lib'))} } },
        define: { __RELEASE__: '"r1"' },
        plugins: plugins(),
        worker: { plugins },
        ${config}
      };`,
    'app/.env': 'SHOP_NAME=corner\nVITE_OTHER=private',
    'app/index.html': '<script type="module" src="/main.js"></script>',
    'app/main.js': 'console.log("page");',
    'app/icon.png': Buffer.alloc(5000),
    'app/lazy.ts': 'export default "lazy";',
    'app/style.css': 'body { order: 7 }',
    'app/sw.ts': `
      import { label } from '@lib/label';
      import word from 'virtual:word';
      import icon from './icon.png';
      import './style.css';
      export function describeThisBuild(lazy: string): object {
        const { env, url } = { env: import.meta.env, url: import.meta.url };
        return { label, word, icon, lazy, env, url, release: __RELEASE__, nodeEnv: process.env.NODE_ENV };
      }
      self.report = import('./lazy').then((lazy) => describeThisBuild(lazy.default));`,
  });
  setLabel('first');
}

function reportOf(code) {
  const self = { location: { href: 'https://shop.test/sw.js' } };
  runInNewContext(code, { self });
  return self.report;
}

const expected = (mode) => ({
  label: 'first',
  word: 'virtual',
  icon: expect.stringMatching(/^data:image\/png/),
  lazy: 'lazy',
  env: {
    BASE_URL: '/shop/',
    MODE: mode,
    DEV: mode === 'development',
    PROD: mode === 'production',
    SSR: false,
    SHOP_NAME: 'corner',
  },
  url: 'https://shop.test/sw.js',
  release: 'r1',
  nodeEnv: mode,
});

const vite = (...args) => project.attempt(process.execPath, VITE, ...args);
const built = (name = WORKER) => project.read(`app/dist/${name}`);
const builtNames = () => readdirSync(join(project.path, 'app/dist')).filter((name) => name.startsWith(WORKER));

/** Runs Vite until the end of the test. Gives the function that returns what it has printed. */
function start(...args) {
  const child = spawn(process.execPath, [VITE, ...args], { cwd: project.path, env: { ...userEnv, NO_COLOR: '1' } });
  const exited = once(child, 'exit');
  onTestFinished(() => (child.kill('SIGKILL'), exited));
  let printed = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (printed += text));
  return () => printed;
}

async function startDev() {
  const port = await freePort();
  const printed = start('dev', '--host', '127.0.0.1', '--port', port, '--strictPort');
  await expect.poll(printed, PATIENCE).toContain('Local');
  async function get() {
    const response = await fetch(`http://127.0.0.1:${port}/shop/${WORKER}?any=query`);
    return { status: response.status, body: await response.text() };
  }
  return { printed, get };
}

const VERSIONS = {
  'the current Vite': () => current,
  async 'the oldest Vite supported'() {
    const app = await createProject();
    await npmInstall(app, 'vite@5.0.0');
    return app;
  },
};

describe.for(Object.keys(VERSIONS))("an app's own worker under %s", (name) => {
  beforeAll(async () => void (project = await VERSIONS[name]()));
  beforeEach(() => remove('app'));

  test("a build makes one minified script with the app's settings, which is not precached", async () => {
    writeApp();
    expect(await vite('build')).toMatchObject({ status: 0, stderr: '' });
    expect(await reportOf(built())).toEqual(expected('production'));
    expect(built()).not.toMatch(/function describeThisBuild/);
    expect(builtNames()).toEqual([WORKER]);
    expect(JSON.parse(built('steadyfetch-manifest.json')).files).toEqual([expect.stringMatching(/^assets\/index/)]);

    const page = { document: {}, self: {} };
    runInNewContext(built(), page);
    expect(page).toEqual({ document: {}, self: {} });
  });

  test('an app that is not minified and has source maps gets such a worker', async () => {
    writeApp(undefined, 'build: { minify: false, sourcemap: true }');
    await vite('build');
    expect(built()).toContain('function describeThisBuild');
    expect(built()).toContain(`\n//# sourceMappingURL=${WORKER}.map`);
    const lines = built().split('\n');
    const line = lines.findIndex((text) => /label = .first/.test(text));
    const origin = new SourceMap(JSON.parse(built(`${WORKER}.map`))).findEntry(line, lines[line].indexOf('label'));
    expect(origin).toMatchObject({ originalSource: '../lib/label.ts', originalLine: 0 });
  });

  test('a broken worker fails a build, but a server build does not build it', async () => {
    writeApp();
    setLabel("it's");
    expect(await vite('build')).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/could not build the worker .*sw\.ts:[^]*label\.ts/),
    });
    expect((await vite('build', '--ssr', 'main.js')).status).toBe(0);
    expect(builtNames()).toEqual([]);
  });

  test('in dev, the next request has each edit, and an error is shown until it is mended', async () => {
    writeApp();
    const { get, printed } = await startDev();
    const label = async () => (await reportOf((await get()).body)).label;
    expect(await reportOf((await get()).body)).toEqual(expected('development'));
    setLabel('other');
    expect(await label()).toBe('other');

    setLabel("it's");
    expect(await get()).toEqual({ status: 500, body: expect.stringContaining('label.ts') });
    await expect.poll(printed, PATIENCE).toMatch(/could not build the worker .*sw\.ts:[^]*label\.ts/);
    project.write({ 'app/sw.ts': 'import label from "./new"; self.report = { label };' });
    expect(await get()).toEqual({ status: 500, body: expect.stringContaining('./new') });
    project.write({ 'app/new.ts': 'export default "mended";' });
    expect(await label()).toBe('mended');
  });

  test('build --watch follows what the worker imports, also past an error', async () => {
    writeApp();
    const printed = start('build', '--watch');
    const label = async () => (await reportOf(built())).label;
    // A watcher starts some time after its build, and says nothing when it does.
    const edited = (text, read) => expect.poll(() => (setLabel(text), read()), { ...PATIENCE, interval: 500 });
    await expect.poll(label, PATIENCE).toBe('first');
    await edited("it's", printed).toContain('could not build the worker');
    await edited('mended', label).toBe('mended');
  });
});

describe('the worker option', () => {
  beforeEach(() => {
    project = current;
    remove('app');
  });

  test("'core' emits the core worker", async () => {
    writeApp("{ worker: 'core', register: { attempts: 2, cache: false } }");
    await vite('build');
    expect(built()).toBe(shipped('core-worker.js'));
  });

  test.for(['dev', 'build'])('a missing file stops %s at its start', async (command) => {
    writeApp("{ worker: './app/sw.ts' }");
    expect(await vite(command)).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/worker must name a file; got "\.\/app\/sw\.ts".*\s+Fix: .*Vite's root/),
    });
  });

  test('the removal worker in the public folder wins, even once the source is gone', async () => {
    writeApp();
    remove('app/sw.ts');
    await cli('init', 'app/public', '--remove');
    expect(await vite('build')).toMatchObject({ status: 0, stderr: '' });
    expect(built()).toBe(shipped('removal-worker.js'));
    expect((await (await startDev()).get()).body).toBe(shipped('removal-worker.js'));
  });

  test('any other file there wins with a warning', async () => {
    writeApp("{ worker: 'core' }");
    await cli('init', 'app/public');
    expect((await vite('build')).stderr).toContain('takes the place of worker: "core"');
    expect(built()).toBe(shipped('worker.js'));
  });
});
