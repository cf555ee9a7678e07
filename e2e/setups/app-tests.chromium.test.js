// @module-tag slow
// The recipes of docs/testing.md, under the tools that they are for.
import { execFile } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { build } from 'esbuild';
import { chromium } from 'playwright-core';
import { onTestFinished } from 'vitest';
import { findBrowser } from '../../scripts/browsers.js';
import { root } from '../../scripts/shell.js';
import { deploy, devtools, expect, ok, script, takenOver, test } from '../rig/index.js';
import { sampleUnder } from '../rig/recipe.js';

const standingOf = (tab) => tab.run(() => [steady.active, steady.reason ?? null]);

test.for(['jsdom', 'happy-dom'])('the Vitest recipe passes under %s', async (environment) => {
  const folder = mkdtempSync(join(tmpdir(), 'steadyfetch-recipe-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const sample = (await sampleUnder('testing.md', 'Vitest with jsdom')).replace(/^.*@vitest-environment.*/, '');
  writeFileSync(join(folder, 'app.test.js'), sample.replace('/steadyfetch.js', join(root, 'dist/index.js')));
  const args = [join(root, 'node_modules/vitest/vitest.mjs'), 'run', '--environment', environment];
  const { stdout } = await promisify(execFile)(process.execPath, args, {
    cwd: folder,
    env: { ...process.env, NO_COLOR: '1' },
  });
  expect(stdout).toMatch(/Tests +1 passed/);
});

test("Playwright's context.route sees the worker's requests, and page.route does not", async ({ server, tab }) => {
  server.on('/api/prices', 'real');
  await tab.register();
  await tab.page.route('**/api/prices', (route) => route.fulfill({ body: 'by the page' }));
  expect(await tab.fetch('/api/prices')).toEqual(ok('real'));
  const { mockPrices } = await import(
    `data:text/javascript,${encodeURIComponent(await sampleUnder('testing.md', 'Playwright'))}`
  );
  await mockPrices(tab.page);
  const answer = await tab.fetch('/api/prices');
  await tab.page.context().unrouteAll();
  expect(answer).toEqual(ok('[7]'));
});

test('where Playwright blocks workers, the reason is unsupported', async ({ server }) => {
  const browser = await chromium.launch({ executablePath: findBrowser('chromium') });
  onTestFinished(() => browser.close());
  const page = await browser.newPage({ serviceWorkers: 'block' });
  server.on('/blocked', { type: 'text/html', body: '<!doctype html>' });
  await page.goto(`${server.origin}/blocked`);
  const registering = "import('/steadyfetch.js').then(({ register }) => register()).then(({ reason }) => reason)";
  expect(await page.evaluate(registering)).toBe('unsupported');
});

test.for([
  ['switched off', (sample) => sample],
  ['left on', (sample) => sample.replace('enabled: false', '')],
])("MSW's worker takes over from one that is %s", async ([, edit], { server, tab }) => {
  const contents = edit(await sampleUnder('testing.md', 'MSW'));
  const stdin = { contents, resolveDir: root };
  const { outputFiles } = await build({
    stdin,
    bundle: true,
    format: 'esm',
    write: false,
    external: ['/steadyfetch.js'],
  });
  server.on('/recipe.js', script(outputFiles[0].text));
  server.on(
    '/mockServiceWorker.js',
    script(readFileSync(join(root, 'node_modules/msw/lib/mockServiceWorker.js'), 'utf8')),
  );
  await tab.register();
  await tab.run(() => import('/recipe.js').then(() => {}));
  await expect.poll(() => standingOf(tab)).toEqual([false, 'unregistered']);
  expect(await tab.fetch('/api/prices')).toEqual(ok('[7]'));
  expect(await tab.run(() => steady.outbox.list())).toEqual([]);
});

test.for([
  [false, [true, null]],
  [true, [false, 'bypassed']],
])('after an update that the browser bypasses (%s), active is %j', async ([bypass, standing], { server, tab }) => {
  await tab.register();
  await devtools(tab, 'Network.enable');
  await devtools(tab, 'Network.setBypassServiceWorker', { bypass });
  const pinged = tab.page.waitForEvent(bypass ? 'requestfailed' : 'requestfinished', (request) =>
    /ping$/.test(request.url()),
  );
  await deploy(server, tab);
  await takenOver(tab);
  await pinged;
  await tab.run(() => steady.stats());
  await expect.poll(() => standingOf(tab)).toEqual(standing);
  expect(server.hits(/ping/)).toEqual([]);
});
