// A small Vite app, and the servers that run it.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { onTestFinished } from 'vitest';
import { userEnv } from './project.js';
import { freePort } from '../rig/free-port.js';
import { expect, ok, page } from '../rig/index.js';

/** The app's own, whichever version it installed. */
const VITE = 'node_modules/vite/bin/vite.js';

export const pageWith = (entry) => page(`<script type="module" src="${entry}"></script></head><body>`).body;

/** Waits until the app's own entry has set `window.steady`. */
export async function started(tab) {
  await expect.poll(() => tab.run(() => !!window.steady), { timeout: 40_000 }).toBe(true);
  return tab;
}

export async function expectProtected(server, tab) {
  expect(await tab.run(() => [steady.active, steady.reason ?? 'no reason'])).toEqual([true, 'no reason']);
  server.on('/api/flaky', 503, 'fine');
  expect(await tab.fetch('/api/flaky')).toEqual(ok('fine'));
}

/** Runs `vite dev` or `vite preview` until `stop`, or the end of the test. */
export async function serve(project, command, port) {
  port ??= await freePort();
  const args = [VITE, command, '--host', '127.0.0.1', '--port', port, '--strictPort'];
  const child = spawn(process.execPath, args, { cwd: project.path, env: userEnv });
  const exited = once(child, 'exit');
  const stop = () => (child.kill('SIGKILL'), exited);
  onTestFinished(stop);

  let printed = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (printed += text));
  await expect.poll(() => printed, { timeout: 40_000 }).toContain('Local');
  return { origin: `http://127.0.0.1:${port}`, port, stop };
}

export const build = (project, ...flags) => project.run(process.execPath, VITE, 'build', ...flags);
