// `npm run simulate`, for its tests. It needs a process of its own, since the model replaces some of Node's globals.
import { execFile } from 'node:child_process';
import { expect } from 'vitest';
import { root } from '../../scripts/shell.js';

/** About 20 s of runs, and about three minutes. */
export const QUICK_SEEDS = 120;
export const CI_SEEDS = 1200;

export const simulate = (...flags) =>
  new Promise((done) => {
    const args = ['run', '--silent', 'simulate', '--', ...flags.map(String)];
    execFile('npm', args, { cwd: root, maxBuffer: Infinity }, (error, stdout, stderr) =>
      done({ status: error ? error.code : 0, stdout, stderr }),
    );
  });

export function expectNoFailure({ status, stdout, stderr }) {
  expect(status, stdout + stderr).toBe(0);
  expect(stdout).toMatch(/^0 of [1-9]\d* failed/m);
}
