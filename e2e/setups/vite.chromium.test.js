// @module-tag slow
import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, beforeEach, describe } from 'vitest';
import { createProject, npmInstall } from './project.js';
import { expect, script, sleep, test } from '../rig/index.js';
import { build, expectProtected, pageWith, serve, started } from './app.js';

const VERSIONS = {
  'the current Vite': { create: () => createProject({ others: ['vite'] }) },
  'the oldest Vite supported': {
    // Its default target has no top-level await.
    build: { target: 'es2022' },
    async create() {
      const app = await createProject();
      await npmInstall(app, 'vite@5.0.0');
      return app;
    },
  },
};

let project;
let vite;

const at = (name) => join(project.path, name);
const setLabel = (text) => project.write({ 'label.js': `export default '${text}';` });
const setLazy = (text) => project.write({ 'lazy.js': `import './lazy.css'; export default '${text}';` });

function writeApp(server, { options = '', plugin = '', ...config } = {}) {
  const settings = {
    ...config,
    build: { ...vite.build, ...config.build },
    server: { proxy: { '/api': server.origin }, ...config.server },
  };
  project.write({
    'vite.config.js': `
      import { steadyfetch } from 'steadyfetch/vite';
      export default { ...${JSON.stringify(settings)}, plugins: [steadyfetch(${plugin})] };`,
    'index.html': pageWith('/main.js'),
    'lazy.css': 'body { order: 7 }',
    'main.js': `
      import { register } from 'steadyfetch';
      import label from './label.js';
      window.label = label;
      window.openLazy = async () => [(await import('./lazy.js')).default, getComputedStyle(document.body).order];
      import.meta.hot?.accept('./label.js', (module) => (window.label = module.default));
      window.steady = await register(${options});`,
  });
  setLabel('first');
  setLazy('lazy 1');
}

const scopeOf = (tab) => tab.run(async () => new URL((await navigator.serviceWorker.ready).scope).pathname);
const manifest = () => JSON.parse(project.read('dist/steadyfetch-manifest.json'));

async function expectHotUpdates(tab) {
  // A reload would lose this, and the test's hold on the tab.
  await tab.run(() => (window.sameDocument = true));
  for (let edit = 1; edit <= 5; edit++) {
    // Vite's watcher drops a change that comes within 50 ms of the file's last one.
    await sleep(100);
    setLabel(`edit ${edit}`);
    await expect.poll(() => tab.run(() => window.sameDocument && window.label)).toBe(`edit ${edit}`);
  }
}

/** `register` waits only so long for the files. The worker notes the time once it has the whole of this build. */
async function precached(tab) {
  const read = async () => {
    const [{ name }] = await indexedDB.databases();
    const resultOf = (request) => new Promise((done) => (request.onsuccess = () => done(request.result)));
    const database = await resultOf(indexedDB.open(name));
    const pinned = await resultOf(database.transaction('state').objectStore('state').get('precache'));
    database.close();
    return pinned?.refreshedAt && pinned.build;
  };
  await expect.poll(() => tab.run(read)).toBe(manifest().version);
}

describe.for(Object.keys(VERSIONS))('%s', (name) => {
  beforeAll(async () => {
    vite = VERSIONS[name];
    project = await vite.create();
  }, 300_000);
  beforeEach(() => ['dist', 'public'].forEach((folder) => rmSync(at(folder), { recursive: true, force: true })));

  for (const base of ['/', '/shop/']) {
    test(`dev works under ${base}, with the page module pre-bundled`, async ({ server, browser }) => {
      writeApp(server, { base });
      const { origin } = await serve(project, 'dev');
      const tab = await started(await browser.open(`${origin}${base}deep/link`));
      await expectProtected(server, tab);
      expect(await scopeOf(tab)).toBe(base);
      const loaded = await tab.run(() => performance.getEntriesByType('resource').map(({ name }) => name));
      expect(loaded).toContainEqual(expect.stringContaining('/deps/steadyfetch.js'));
      await tab.run(() => window.openLazy());
      expect(await tab.run(async () => (await steady.stats()).requests)).toBe(1);
    });

    test(`a build works in preview under ${base}, and precaches nothing unasked`, async ({ server, browser }) => {
      writeApp(server, { base });
      await build(project);
      const { origin } = await serve(project, 'preview');
      const tab = await started(await browser.open(`${origin}${base}deep/link`));
      await expectProtected(server, tab);
      expect(await scopeOf(tab)).toBe(base);
      expect(await tab.run(async () => (await steady.cache.stats()).entries)).toBe(0);
    });
  }

  test('under firstLoad, a first visit whose entry fails is loaded again', async ({ server, tab }) => {
    writeApp(server, { plugin: '{ firstLoad: true }' });
    await build(project);
    const entry = `/assets/${readdirSync(at('dist/assets')).find((file) => /^index.*js$/.test(file))}`;
    server.on('/app', { type: 'text/html', body: project.read('dist/index.html') });
    server.on(entry, 503, script(project.read(`dist${entry}`)));
    await tab.goto('/app');
    await tab.leave(() => {});
    await expectProtected(server, await started(tab));
    expect(server.hits('/app')).toHaveLength(2);
  });

  test('a build with a relative base works in whatever folder it is put', async ({ server, browser }) => {
    writeApp(server, { base: './' });
    await build(project, '--outDir', 'dist/any/folder');
    const tab = await started(await browser.open(`${(await serve(project, 'preview')).origin}/any/folder/`));
    await expectProtected(server, tab);
    expect(await scopeOf(tab)).toBe('/any/folder/');
  });

  test('under a relative base, a page in a subfolder finds the worker at the root of the build', async ({
    server,
    browser,
  }) => {
    writeApp(server, { base: './', build: { rollupOptions: { input: 'a/b/page.html' } } });
    project.write({ 'a/b/page.html': pageWith('/main.js') });
    await build(project, '--outDir', 'dist/shop');
    const tab = await started(await browser.open(`${(await serve(project, 'preview')).origin}/shop/a/b/page.html`));
    await expectProtected(server, tab);
    expect(await scopeOf(tab)).toBe('/shop/');
  });

  test('under a relative base, a page outside the build finds the worker beside itself', async ({
    server,
    browser,
  }) => {
    writeApp(server, { base: './' });
    await build(project);
    server.on('/shop/', {
      type: 'text/html',
      body: project.read('dist/index.html').replace('./assets', '/built/assets'),
    });
    server.on('*', ({ path }) => ({ type: 'text/javascript', body: project.read(path.replace(/^\/\w+/, 'dist')) }));
    const tab = await started(await browser.open(`${server.origin}/shop/`));
    await expectProtected(server, tab);
    expect(await scopeOf(tab)).toBe('/shop/');
  });

  test("with a CDN as base, the worker comes from the page's origin", async ({ server, other, browser }) => {
    writeApp(server, { base: `${other.origin}/static/` });
    await build(project);
    other.on('*', ({ path }) => ({ type: 'text/javascript', body: project.read(path.replace('/static', 'dist')) }));
    server.on('/', { type: 'text/html', body: project.read('dist/index.html') });
    await expectProtected(server, await started(await browser.open(server.origin)));
  });

  test("a base that is a full URL on the page's own origin is not taken for a CDN", async ({ server, browser }) => {
    writeApp(server, { base: `${server.origin}/shop/`, options: '{ offline: true }' });
    await build(project);
    server.on('/shop/', { type: 'text/html', body: project.read('dist/index.html') });
    server.on('/steadyfetch-sw.js', 404);
    const typeOf = (path) => (path.endsWith('.js') ? 'text/javascript' : 'text/plain');
    server.on('*', ({ path }) => ({ type: typeOf(path), body: project.read(path.replace('/shop', 'dist')) }));
    const tab = await started(await browser.open(`${server.origin}/shop/`));
    await expectProtected(server, tab);
    expect(await scopeOf(tab)).toBe('/shop/');
    await precached(tab);
  });

  test.for(['dev', 'preview'])(
    'with register, the plugin is the whole set-up in %s',
    async (command, { server, browser }) => {
      const user = '</script><!-- $& "%MODE%"';
      const options = `{ user: ${JSON.stringify(user)}, routes: [{ match: /\\/api\\/TWICE/i, attempts: 2 }] }`;
      writeApp(server, { base: '/shop/', plugin: `{ register: ${options} }`, build: { target: undefined } });
      project.write({
        'main.js': `
        import { steady } from 'steadyfetch';
        window.first = app.outcome(fetch('/api/first'));
        window.steady = steady;`,
      });
      server.on('/api/first', 503, 'fine');
      server.on('/api/twice', 503);
      if (command === 'preview') await build(project);
      const tab = await started(await browser.open(`${(await serve(project, command)).origin}/shop/`));
      expect(await tab.run(() => window.first)).toEqual({ status: 200, body: 'fine' });
      await expectProtected(server, tab);
      await tab.fetch('/api/twice');
      expect(server.hits('/api/twice')).toHaveLength(2);
      const storedUser = async () => {
        const resultOf = (request) => new Promise((done) => (request.onsuccess = () => done(request.result)));
        const database = await resultOf(indexedDB.open('steadyfetch /shop/'));
        return resultOf(database.transaction('state').objectStore('state').get('user'));
      };
      expect(await tab.run(storedUser)).toBe(user);
    },
  );

  test('HMR works from another port, under a CSP that keeps the worker to its own origin', async ({
    server,
    browser,
  }) => {
    writeApp(server, { options: "{ cache: 'cache-first' }", server: { cors: true } });
    const dev = await serve(project, 'dev');
    const worker = await (await fetch(`${dev.origin}/steadyfetch-sw.js`)).text();
    const headers = { 'content-security-policy': "default-src 'self'" };
    server.on('/steadyfetch-sw.js', { type: 'text/javascript', body: worker, headers });
    const client = `<script type="module" src="${dev.origin}/@vite/client"></script>`;
    server.on('/', {
      type: 'text/html',
      body: pageWith(`${dev.origin}/main.js`).replace('<script type=', `${client}$&`),
    });

    const tab = await started(await browser.open(server.origin));
    await tab.reload();
    await expectProtected(server, await started(tab));
    await expectHotUpdates(tab);
  });

  test('a dev server takes the port of a build, and every edit appears', async ({ server, browser }) => {
    writeApp(server, { options: "{ offline: true, cache: 'cache-first', concurrency: 1 }" });
    await build(project);
    const preview = await serve(project, 'preview');
    const tab = await started(await browser.open(preview.origin));
    await preview.stop();

    setLabel('in dev');
    await serve(project, 'dev', preview.port);
    await tab.goto(`${preview.origin}/`);
    expect(await (await started(tab)).run(() => window.label)).toBe('in dev');
    await expectHotUpdates(tab);
    await tab.reload();
    expect(await (await started(tab)).run(() => window.label)).toBe('edit 5');
    await expectProtected(server, tab);
    await expect.poll(() => tab.run(() => steady.stats())).toMatchObject({ queued: 0, inFlight: 0 });
  });

  test('offline, a lazy route that was never visited opens', async ({ server, browser }) => {
    writeApp(server, { base: '/shop/', options: "{ offline: { fallback: 'index.html' } }" });
    await build(project);
    const { origin, stop } = await serve(project, 'preview');
    const tab = await started(await browser.open(`${origin}/shop/`));
    await precached(tab);
    await stop();
    for (const path of ['/shop/', '/shop/never/visited']) {
      await tab.goto(origin + path);
      expect(await (await started(tab)).run(() => window.openLazy())).toEqual(['lazy 1', '7']);
    }
  });

  test('after a deploy, a tab on the previous build still loads its chunks', async ({ server, browser }) => {
    writeApp(server, { options: '{ offline: true }' });
    await build(project);
    const { origin } = await serve(project, 'preview');
    const old = await started(await browser.open(origin));
    await precached(old);
    const oldChunk = manifest().files.find((name) => /lazy.*js$/.test(name));

    setLazy('lazy 2');
    await build(project);
    expect(() => project.read(`dist/${oldChunk}`)).toThrow('ENOENT');
    const fresh = await started(await browser.open(origin));
    await precached(fresh);
    expect(await fresh.run(() => window.openLazy())).toEqual(['lazy 2', '7']);
    expect(await old.run(() => window.openLazy())).toEqual(['lazy 1', '7']);
  });

  test('inspect: true adds the inspector in dev, and nothing to a build', async ({ browser, server }) => {
    writeApp(server, { plugin: '{ inspect: true }' });
    const tab = await browser.open((await serve(project, 'dev')).origin);
    await tab.page.getByRole('button', { name: 'steadyfetch' }).click();
    await expect.poll(() => tab.page.getByRole('status').innerText()).toBe('online');
    await build(project);
    const built = manifest().files.map((name) => project.read(`dist/${name}`));
    expect(built.filter((code) => code.includes('steadyfetch-inspector'))).toEqual([]);
  });

  test("a Web Worker's file counts as hashed, unless its name is fixed", async ({ server }) => {
    const unhashedWith = async (worker) => {
      writeApp(server, { worker });
      project.write({
        'work.js': 'postMessage(1)',
        'label.js': "export default new Worker(new URL('./work.js', import.meta.url));",
      });
      await build(project);
      expect(manifest().files).toContainEqual(expect.stringMatching(/work.*\.js$/));
      return manifest().unhashed;
    };
    expect(await unhashedWith({})).toEqual([]);
    expect(await unhashedWith({ rollupOptions: { output: { entryFileNames: 'work-Version2.js' } } })).toEqual([
      'work-Version2.js',
    ]);
  });

  test('the manifest lists what was built, but for maps and what is excluded', async ({ server }) => {
    writeApp(server, { build: { sourcemap: true, manifest: true }, plugin: '{ exclude: /\\.css$/g }' });
    await build(project);
    const scripts = readdirSync(at('dist/assets')).filter((name) => name.endsWith('.js'));
    expect(manifest().files).toEqual(scripts.map((name) => `assets/${name}`));
    expect(scripts).toHaveLength(2);

    await build(project, '--ssr', 'label.js');
    expect(readdirSync(at('dist')).filter((name) => name.startsWith('steadyfetch'))).toEqual([]);
    writeApp(server, { plugin: '{ offline: true }' });
    await expect(build(project)).rejects.toThrow('Unknown option "offline"');
  });

  test("the removal worker in the public folder takes the place of the plugin's", async ({ server }) => {
    writeApp(server);
    await project.run('node_modules/.bin/steadyfetch', 'init', 'public', '--remove');
    const removal = project.read('public/steadyfetch-sw.js');
    await build(project);
    expect(project.read('dist/steadyfetch-sw.js')).toBe(removal);
    const { origin } = await serve(project, 'dev');
    expect(await (await fetch(`${origin}/steadyfetch-sw.js`)).text()).toBe(removal);
  });
});
