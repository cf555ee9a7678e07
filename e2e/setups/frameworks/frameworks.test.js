// Each app is set up by the code blocks of docs/setups.md, and then used in Chromium.
import { beforeAll, describe } from 'vitest';
import { expect, test } from '../../rig/index.js';
import { installApp } from './app.js';
import { edit, follow, snippetsOf } from './manual.js';
import { visit } from './visitor.js';

/**
 * By their headings in the manual. Every app has a home page whose button opens /items/7, which needs `data` and a
 * `chunk` of its own. Each sets `window.steady` once it is interactive.
 */
const FRAMEWORKS = {
  'React Router': {
    source: 'react-router',
    output: 'dist',
    home: 'src/Home.jsx',
    registersIn: 'vite.config.ts',
    data: /^\/api\/items/,
    chunk: /^\/assets\/Item.*\.js$/,
    isSinglePage: true,
  },
  SvelteKit: {
    source: 'sveltekit',
    output: 'build',
    home: 'src/routes/+page.svelte',
    registersIn: 'src/hooks.client.ts',
    data: /^\/items\/7\/__data\.json/,
    chunk: /^\/_app\/immutable\/nodes\/3\..*\.js$/,
  },
  Astro: {
    source: 'astro',
    output: 'dist',
    home: 'src/components/Home.jsx',
    registersIn: 'src/layouts/Layout.astro',
    data: /^\/items\/7/,
    chunk: /^\/_astro\/Basket.*\.js$/,
  },
  Nuxt: {
    source: 'nuxt',
    output: '.output',
    home: 'app/pages/index.vue',
    registersIn: 'app/plugins/steadyfetch.client.ts',
    data: /^\/api\/items/,
    chunk: /^\/_nuxt\/.*\.js$/,
  },
  'Next.js': {
    source: 'next',
    output: '.next',
    hostFlag: '--hostname',
    home: 'app/page.jsx',
    registersIn: 'instrumentation-client.ts',
    data: /^\/items\/7\?_rsc/,
    chunk: /^\/_next\/static\/chunks\/.*\.js/,
  },
};

const RESCUED = [503, 200];

describe.for(Object.keys(FRAMEWORKS))('%s', (heading) => {
  const framework = FRAMEWORKS[heading];
  const { home, registersIn, data, chunk, isSinglePage } = framework;
  let app;

  function turnOnOffline() {
    const [{ code }] = snippetsOf(isSinglePage ? 'A single-page app' : 'Pages from a server');
    const call = code.trimEnd().split('\n').at(-1);
    if (isSinglePage) return edit(app, registersIn, 'steadyfetch({ register: true })', call.replace(/;$/, ''));
    const [, options] = /^register\(\{ (.*) \}\);$/.exec(call);
    const [before, others = ''] = /register\((?:\{ (.*) \})?\);/.exec(app.read(registersIn));
    edit(app, registersIn, before, `register({ ${options}, ${others} });`);
    const folder = heading === 'SvelteKit' ? 'static' : 'public';
    app.write({ [`${folder}/offline.html`]: '<!doctype html><h1>You are offline</h1>' });
  }

  beforeAll(async () => {
    app = await installApp(framework);
    await follow(app, heading);
    await app.build('plain');
    turnOnOffline();
    await app.build('first');
    edit(app, home, 'first edition', 'second edition');
    await app.build('second');
  });

  test('the set-up is three steps at most, with the install', () => {
    expect(snippetsOf(heading).length).toBeLessThanOrEqual(2);
  });

  test('in dev, hot reload works, data is rescued, and scripts and pages are left alone', async ({ tab }) => {
    const visitor = await visit(tab, await app.dev());
    const { front, page } = visitor;
    // So that all has been compiled, and no new dependency makes the page reload.
    await visitor.openWithHotReload('/items/7');
    await visitor.usesItem();

    await visitor.openWithHotReload('/');
    await page.evaluate(() => steady.cache.clear());
    await visitor.emptyHttpCache();
    front.refuseTwice(data);
    await visitor.inSameDocument(async () => {
      await visitor.openItem();
      await visitor.usesItem();
    });
    expect(front.statusesOf(data)).toEqual(RESCUED);

    await visitor.emptyHttpCache();
    front.hits.length = 0;
    await visitor.openWithHotReload('/');
    // Whatever a worker fetches has the destination "empty".
    const destinations = front.hits.map(({ headers }) => headers['sec-fetch-dest']);
    expect(destinations).toEqual(expect.arrayContaining(['document', 'script']));
    await visitor.inSameDocument(async () => {
      edit(app, home, 'second edition', 'third edition');
      await visitor.shows('Shop, third edition');
    });

    await front.down();
    await expect(visitor.goto('/')).rejects.toThrow('ERR_CONNECTION_REFUSED');
  });

  test('a 503 on data and on a lazy chunk is rescued', async ({ tab }) => {
    const visitor = await visit(tab, await app.start('plain'));
    const { front } = visitor;
    await visitor.open('/');
    // Nuxt prefetches its chunks.
    await visitor.page.waitForLoadState('networkidle');
    await visitor.emptyHttpCache();
    front.refuseTwice(/./);
    await visitor.inSameDocument(async () => {
      await visitor.openItem();
      await visitor.usesItem();
    });
    expect([front.statusesOf(data), front.statusesOf(chunk)]).toEqual([RESCUED, RESCUED]);
  });

  test('after one visit to a deep link, it opens offline', async ({ tab }) => {
    const visitor = await visit(tab, await app.start('first'));
    await visitor.open('/items/7');
    await visitor.usesItem();
    expect(await visitor.page.evaluate(async () => (await navigator.serviceWorker.ready).scope)).toBe(
      `${visitor.front.origin}/`,
    );
    await visitor.goOffline();
    await visitor.open('/items/7');
    await visitor.usesItem();
  });

  test('after one visit the app opens offline, with the pages that its router showed', async ({ tab }) => {
    const visitor = await visit(tab, await app.start('first'));
    // Astro's router fetches whole pages.
    const opensAfterRouting = !!isSinglePage || heading === 'Astro';
    await visitor.open('/');
    await visitor.until(() => steady.status.offlineReady);
    await visitor.openItem();
    await visitor.usesItem();
    await visitor.goOffline(opensAfterRouting);
    expect(await visitor.page.evaluate(() => steady.status.offlineReady)).toBe(opensAfterRouting);

    await visitor.open('/');
    await visitor.shows('Shop, first edition');
    await visitor.inSameDocument(async () => {
      await visitor.openItem();
      await visitor.usesItem();
    });

    await visitor.goto('/items/7');
    if (opensAfterRouting) await visitor.usesItem();
    else await visitor.shows('You are offline');
  });

  test('offline, an address never visited gets the fallback, or the single-page app', async ({ tab }) => {
    const visitor = await visit(tab, await app.start('first'));
    await visitor.open('/');
    await visitor.goOffline();
    await visitor.goto('/items/7');
    // The single-page app has the route's chunk, though not its data.
    await visitor.shows(isSinglePage ? 'The item could not be loaded' : 'You are offline');
  });

  if (heading === 'Next.js') {
    test('offline, a dynamically rendered page gets the fallback, since it says no-store', async ({ tab }) => {
      const visitor = await visit(tab, await app.start('first'));
      await visitor.open('/');
      await visitor.open('/account');
      await visitor.shows('Your account');
      await visitor.open('/');
      await visitor.goOffline();
      await visitor.goto('/account');
      await visitor.shows('You are offline');
    });
  }

  test('a second deploy is picked up, and then opens offline', async ({ tab }) => {
    const first = await app.start('first');
    const visitor = await visit(tab, first);
    await visitor.open('/');
    await visitor.until(() => steady.status.offlineReady);

    await first.stop();
    visitor.front.forwardTo((await app.start('second')).port);
    await visitor.page.evaluate(() => steady.update());
    await visitor.until(() => steady.status.updateReady);
    await visitor.open('/');
    await visitor.shows('Shop, second edition');
    await visitor.goOffline();
    await visitor.open('/');
    await visitor.shows('Shop, second edition');
    expect(await visitor.page.evaluate(() => steady.status.updateReady)).toBe(false);
  });
});
