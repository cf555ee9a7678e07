import { expect, test } from 'vitest';
import { CI_SEEDS, expectNoFailure, QUICK_SEEDS, simulate } from './command.js';
import { MUTANTS } from './mutants.js';

test("CI's seeds keep every promise, and reach every rare state", async () => {
  const outcome = await simulate('--from', QUICK_SEEDS + 1, '--seeds', CI_SEEDS - QUICK_SEEDS);
  expectNoFailure(outcome);
  console.log(outcome.stdout + outcome.stderr);
  expect(outcome.stdout).not.toContain('NEVER');
});

test.for(Object.entries(MUTANTS).map(([fault, { rule }], index) => [fault, rule, index + 1]))(
  'they catch it if %s',
  async ([, rule, number]) => {
    const { status, stdout, stderr } = await simulate('--mutant', number, '--seeds', CI_SEEDS, '--no-shrink');
    expect(stdout + stderr).toContain(`breaks "${rule}"`);
    expect(status).toBe(1);
  },
);
