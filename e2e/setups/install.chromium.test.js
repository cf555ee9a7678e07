// @module-tag slow
// From a fresh clone to a protected page, with no bundler. Each way builds the package anew.
import { cpSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { beforeAll } from 'vitest';
import { root } from '../../scripts/shell.js';
import { createProject, folder, installScriptsIn, npmInstall, pack, version } from './project.js';
import { built, expect, script, test } from '../rig/index.js';
import { expectProtected, pageWith, started } from './app.js';

const repository = folder();

// The checkout's files as they are now, whether committed or not.
beforeAll(async () => {
  const listed = await folder(root).run('git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard');
  for (const name of listed.split('\0').filter((name) => name && existsSync(join(root, name)))) {
    cpSync(join(root, name), join(repository.path, name));
  }
  await repository.run('git', 'init');
  await repository.run('git', 'add', '.');
  const identity = ['-c', 'user.name=test', '-c', 'user.email=test@localhost', '-c', 'commit.gpgsign=false'];
  await repository.run('git', ...identity, 'commit', '--no-verify', '-m', 'Snapshot');
});

const SOURCES = {
  'a git URL': () => `git+${pathToFileURL(repository.path)}`,
  async "a fresh clone's tarball"() {
    const clone = folder();
    await clone.run('git', 'clone', repository.path, '.');
    await npmInstall(clone, '--ignore-scripts');
    return pack(clone);
  },
};

for (const [name, source] of Object.entries(SOURCES)) {
  test(
    `installed from ${name}, a plain module script survives a 503`,
    { timeout: 600_000 },
    async ({ server, browser }) => {
      const project = await createProject({ from: await source() });
      expect(installScriptsIn(project)).toEqual([]);
      const resolve = `
      await Promise.all(['', '/sw', '/fetch', '/vite'].map((entry) => import('steadyfetch' + entry)));
      const require = (await import('node:module')).createRequire(process.cwd() + '/');
      console.log(require('node:fs').readFileSync(require.resolve('steadyfetch/worker.js'), 'utf8'));`;
      const worker = await project.run('node', '--input-type=module', '--eval', resolve);
      await project.run('npx', '--no', 'steadyfetch', 'init', 'public');
      expect(project.read('public/steadyfetch-sw.js').trim()).toBe(worker);
      expect(project.read('node_modules/steadyfetch/dist/types/src/index.d.ts')).toContain('register');

      server.on('/', { type: 'text/html', body: pageWith('/main.js') });
      server.on('/main.js', script("import { register } from '/steadyfetch.js'; window.steady = await register();"));
      server.on('/steadyfetch.js', script(project.read('node_modules/steadyfetch/dist/index.js')));
      server.on('/steadyfetch-sw.js', script(worker));
      await expectProtected(server, await started(await browser.open(server.origin)));
    },
  );
}

test.for([
  ['0.0.1', [expect.stringMatching(/worker 0\.0\.1 is older.*npx steadyfetch init/)]],
  [version, []],
])('register() with a copied worker of %s warns only if that is older', async ([copied, warnings], { server, tab }) => {
  server.on('/steadyfetch-sw.js', script(built('worker.js').replaceAll(version, copied)));
  await tab.run(() => void (console.warn = Array.prototype.push.bind((window.warnings = []))));
  expect(await tab.register()).toEqual({ active: true });
  expect(await tab.run(() => window.warnings)).toEqual(warnings);
});
