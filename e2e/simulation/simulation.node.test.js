import { expect, test } from 'vitest';
import { expectNoFailure, QUICK_SEEDS, simulate } from './command.js';

test('the first seeds keep every promise', async () => expectNoFailure(await simulate('--seeds', QUICK_SEEDS)));

test('so does each story that once broke one', async () => expectNoFailure(await simulate('--found', '--no-shrink')));

test('a seed gives the same run, whatever ran before it', async () => {
  const runsOf = async (...flags) =>
    (await simulate('--tell', ...flags)).stdout.split(/^seed: |^Runs in which/m).slice(1, -1);
  const later = await runsOf('--from', 5, '--seeds', 4);
  expect(new Set(later).size).toBe(4);
  expect((await runsOf('--from', 3, '--seeds', 6)).slice(2)).toEqual(later);
});

test.for([
  [['--seeds', '0'], '--seeds must be a whole number from 1'],
  [['--from', 'x'], 'got "x"'],
  [['--speed'], "'--speed'"],
])('%j is refused, with the usage', async ([flags, problem]) => {
  const { status, stderr } = await simulate(...flags);
  expect([status, stderr.includes(problem), stderr.includes('Usage:')]).toEqual([2, true, true]);
});
