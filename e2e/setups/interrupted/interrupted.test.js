// @module-tag slow
// However a test run ends, its browsers, their display and their profiles go with it. Reads Linux's /proc.
import { spawn } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { root } from '../../../scripts/shell.js';

const PROGRAMS = {
  chromium: [/chrom/],
  firefox: [/firefox/],
  webkit: [/MiniBrowser/, /WebKit/, /Xvfb/],
}[process.env.STEADY_ENGINE];

function livingProcesses() {
  return readdirSync('/proc')
    .filter(Number)
    .flatMap((pid) => {
      const read = (name) => readFileSync(`/proc/${pid}/${name}`, 'utf8');
      try {
        const [, name, state, session] = /\((.*)\) (\S) \d+ \d+ (\d+)/s.exec(read('stat'));
        return state === 'Z' ? [] : { name, session, text: read('cmdline') + read('environ') };
      } catch {
        // It has ended meanwhile, or is another user's.
        return [];
      }
    });
}

/** Gives a function that names the processes which were told of the folder, and all that share a session with one. */
function watchProcessesOf(folder) {
  const sessions = new Set();
  return () => {
    const living = livingProcesses();
    for (const { session, text } of living) if (text.includes(folder)) sessions.add(session);
    return living.filter(({ session }) => sessions.has(session)).map(({ name }) => name);
  };
}

test.for([
  ['SIGINT', 'group'],
  ['SIGKILL', 'group'],
  ['SIGTERM', 'Vitest'],
  ['SIGKILL', 'Vitest'],
  ['SIGTERM', 'worker'],
  ['SIGKILL', 'worker'],
])("%s to a run's %s leaves no process and no profile", { timeout: 120_000 }, async ([signal, target]) => {
  const folder = mkdtempSync(join(tmpdir(), 'steady-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true, maxRetries: 10 }));
  const processes = watchProcessesOf(folder);
  const profiles = () => readdirSync(folder).filter((name) => /steadyfetch|playwright|chromium/.test(name));

  const vitest = spawn(process.execPath, [join(root, 'node_modules/vitest/vitest.mjs'), 'run'], {
    cwd: join(root, 'e2e/setups/interrupted'),
    env: { ...process.env, TMPDIR: folder },
    detached: true,
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  onTestFinished(() => void vitest.kill('SIGKILL'));
  let output = '';
  for (const stream of [vitest.stdout, vitest.stderr]) stream.on('data', (chunk) => (output += chunk));
  await expect.poll(() => output, { timeout: 80_000 }).toMatch(/Waiting in process \d+\./);
  expect(processes()).toEqual(expect.arrayContaining(PROGRAMS.map((name) => expect.stringMatching(name))));
  expect(profiles()).not.toEqual([]);

  const worker = Number(/Waiting in process (\d+)/.exec(output)[1]);
  process.kill({ group: -vitest.pid, Vitest: vitest.pid, worker }[target], signal);

  await expect.poll(processes, { timeout: 30_000, interval: 200 }).toEqual([]);
  expect(profiles()).toEqual([]);
});
