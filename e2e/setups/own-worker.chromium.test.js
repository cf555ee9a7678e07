// @module-tag slow
// createHandler as one route of a worker that is built on another library.
import { beforeAll } from 'vitest';
import { createProject } from './project.js';
import { arrived, expect, HANG, ok, test, write } from '../rig/index.js';
import { build, expectProtected, pageWith, started } from './app.js';

const HANDLER = `
  import { createHandler } from 'steadyfetch/sw';
  const { match, handle } = createHandler({
    routes: [{ match: '/api/list', cache: true }, { match: '/api/orders', outbox: true }],
  });`;

const WORKBOX_ROUTES = `
  import { registerRoute } from 'workbox-routing';
  import { CacheFirst } from 'workbox-strategies';
  registerRoute(/theirs/, new CacheFirst());
  for (const method of ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE']) registerRoute(match, handle, method);`;

const BY_HAND = {
  main: "navigator.serviceWorker.register('/sw.js');",
  config: `export default { build: { rolldownOptions: {
    input: { index: 'index.html', sw: 'sw.js' }, output: { entryFileNames: '[name].js' } } } };`,
};

const SETUPS = {
  Workbox: { ...BY_HAND, worker: HANDLER + WORKBOX_ROUTES },
  Serwist: {
    ...BY_HAND,
    worker: `${HANDLER}
      import { CacheFirst, Serwist } from 'serwist';
      const serwist = new Serwist({ runtimeCaching: [{ matcher: /theirs/, handler: new CacheFirst() }] });
      for (const method of ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE']) serwist.registerCapture(match, handle, method);
      serwist.addEventListeners();`,
  },
  'vite-plugin-pwa': {
    main: '',
    config: `
      import { VitePWA } from 'vite-plugin-pwa';
      export default { plugins: [VitePWA({ strategies: 'injectManifest', srcDir: '.', filename: 'sw.js' })] };`,
    worker: `${HANDLER}
      import { precacheAndRoute } from 'workbox-precaching';
      precacheAndRoute(self.__WB_MANIFEST);
      ${WORKBOX_ROUTES}`,
  },
};

const TYPES = { js: 'text/javascript', html: 'text/html', webmanifest: 'application/json' };

let project;
beforeAll(async () => {
  const workbox = ['routing', 'strategies', 'precaching'].map((name) => `workbox-${name}`);
  project = await createProject({ others: ['vite', 'vite-plugin-pwa', 'serwist', ...workbox] });
});

for (const [name, { main, config, worker }] of Object.entries(SETUPS)) {
  test(`${name}: attach gives events, stats, aborts, cache and outbox`, async ({ server, browser }) => {
    project.write({
      'vite.config.js': config,
      'sw.js': worker,
      'index.html': pageWith('/main.js'),
      'main.js': `
        import { register } from 'steadyfetch';
        ${main}
        register({ attach: true }).then((steady) => (window.steady = steady));`,
    });
    await build(project);
    server.on('/', { type: TYPES.html, body: project.read('dist/index.html') });
    server.on('*', ({ path }) => ({ type: TYPES[path.split('.').at(-1)], body: project.read(`dist${path}`) }));
    const tab = await started(await browser.open(server.origin));

    await tab.run(() => {
      window.heard = [];
      steady.on('*', ({ type, url }) => url.endsWith('flaky') && window.heard.push(type));
    });
    await expectProtected(server, tab);
    await expect
      .poll(() => tab.run(() => window.heard))
      .toEqual(['queued', 'attempt', 'retry', 'attempt', 'done', 'ended']);
    expect(await tab.run(() => steady.stats())).toMatchObject({ retries: 1, recovered: 1 });

    server.on('/api/slow', HANG);
    await tab.run(() => void app.outcome(fetch('/api/slow', { signal: (window.stop = new AbortController()).signal })));
    const [slow] = await arrived(server, '/api/slow');
    await tab.run(() => window.stop.abort());
    await expect.poll(() => slow.closed).toBe(true);

    server.on('/theirs', 'theirs');
    server.on('/api/list', 'ours');
    server.on('/api/orders', 201);
    await Promise.all([tab.fetch('/theirs'), tab.fetch('/api/list')]);
    await expect.poll(() => tab.run(async () => !!(await caches.match('/theirs')))).toBe(true);
    await server.down();
    expect([await tab.fetch('/theirs'), await tab.fetch('/api/list')]).toEqual([ok('theirs'), ok('ours')]);
    expect(await tab.run(() => steady.cache.stats())).toMatchObject({ entries: 1, hits: 1 });
    expect((await tab.fetch('/api/orders', write('POST', '{"n":1}'))).status).toBe(202);
    await server.up();
    await tab.run(() => steady.outbox.flush());
    expect(server.hits('/api/orders').map(({ body }) => body)).toEqual(['{"n":1}']);
  });
}
