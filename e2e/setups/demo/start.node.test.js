// @module-tag slow
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdtempSync, rmSync, symlinkSync, utimesSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { root } from '../../../scripts/shell.js';

const SOURCES = ['demo', 'scripts', 'src', 'sw', 'package.json', 'package-lock.json', 'tsconfig.json'];

test('the start script builds, steps past a busy port and prints a URL that serves the demo', async () => {
  // A copy, because the build empties dist/, which other tests read.
  const copy = mkdtempSync(join(tmpdir(), 'steadyfetch-start-'));
  onTestFinished(() => rmSync(copy, { recursive: true, force: true }));
  for (const name of SOURCES) cpSync(join(root, name), join(copy, name), { recursive: true });
  symlinkSync(join(root, 'node_modules'), join(copy, 'node_modules'), 'junction');
  // An old lock file keeps the script from installing over the shared packages.
  utimesSync(join(copy, 'package-lock.json'), 0, 0);

  const busy = createServer();
  await once(busy.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void busy.close());
  const firstPort = busy.address().port - 1;

  const env = { ...process.env, PORT: `${firstPort}` };
  const child = spawn(process.execPath, ['scripts/start.js'], { cwd: copy, env, stdio: ['ignore', 'pipe', 'inherit'] });
  onTestFinished(() => void child.kill());
  let output = '';
  child.stdout.on('data', (chunk) => (output += chunk));
  await expect.poll(() => output, { timeout: 110_000 }).toMatch(/demo is at http:\/\/127\.0\.0\.1:\d+\//);

  const url = new URL(/demo is at (\S+)/.exec(output)[1]);
  expect(Number(url.port)).toBeGreaterThan(firstPort + 1);
  expect(await (await fetch(url)).text()).toContain('With steadyfetch');
  expect((await fetch(new URL('steadyfetch-sw.js', url))).headers.get('content-type')).toContain('javascript');
});

test('a bad PORT is named, with the fix', () => {
  const env = { ...process.env, PORT: 'eighty' };
  const { status, stderr } = spawnSync(process.execPath, ['scripts/start.js'], { cwd: root, env, encoding: 'utf8' });
  expect({ status, stderr }).toEqual({ status: 1, stderr: expect.stringContaining('got "eighty". Fix or unset it.') });
});
