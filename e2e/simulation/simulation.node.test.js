import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { root } from '../../scripts/shell.js';
import { MUTANTS } from './mutants.js';

/** About 20 s of runs, and about three minutes. */
const QUICK_SEEDS = 120;
const CI_SEEDS = 1400;

/** In a process of its own, since the model replaces some of Node's globals. */
function simulate(...flags) {
  const args = ['run', '--silent', 'simulate', '--', ...flags.map(String)];
  return spawnSync('npm', args, { cwd: root, encoding: 'utf8', maxBuffer: Infinity });
}

function expectNoFailure({ status, stdout, stderr }) {
  expect(stdout + stderr).toMatch(/^0 of \d+ failed/m);
  expect(status).toBe(0);
}

test('the first seeds keep every promise', () => expectNoFailure(simulate('--seeds', QUICK_SEEDS)));

test('so does each story that once broke one', () => expectNoFailure(simulate('--found', '--no-shrink')));

test("so do CI's seeds, which reach every rare state", { tags: 'slow', timeout: 900_000 }, () => {
  const outcome = simulate('--from', QUICK_SEEDS + 1, '--seeds', CI_SEEDS - QUICK_SEEDS);
  console.log(outcome.stdout);
  expectNoFailure(outcome);
  expect(outcome.stdout).not.toContain('NEVER');
});

test('a seed gives the same run, whatever ran before it', () => {
  const runsOf = (...flags) =>
    simulate('--tell', ...flags)
      .stdout.split(/^seed: |^Runs in which/m)
      .slice(1, -1);
  const later = runsOf('--from', 5, '--seeds', 4);
  expect(new Set(later).size).toBe(4);
  expect(runsOf('--from', 3, '--seeds', 6).slice(2)).toEqual(later);
});

test.for(Object.entries(MUTANTS).map(([fault, { rule }], index) => [fault, rule, index + 1]))(
  "CI's seeds catch it if %s",
  { tags: 'slow', timeout: 900_000 },
  ([, rule, number]) => {
    const { status, stdout } = simulate('--mutant', number, '--seeds', CI_SEEDS);
    expect(stdout).toContain(`breaks "${rule}"`);
    expect(status).toBe(1);
  },
);

test.for([
  [['--seeds', '0'], '--seeds must be a whole number from 1'],
  [['--from', 'x'], 'got "x"'],
  [['--speed'], "'--speed'"],
])('%j is refused, with the usage', ([flags, problem]) => {
  const { status, stderr } = simulate(...flags);
  expect([status, stderr.includes(problem), stderr.includes('Usage:')]).toEqual([2, true, true]);
});
