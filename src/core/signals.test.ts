import { expect, test } from 'vitest';
import { branch, untilAborted } from './signals.js';

test('a branch follows its parent until it detaches, and never aborts the parent', () => {
  const parent = new AbortController();
  const [following, detached, alone] = [1, 2, 3].map(() => branch(parent.signal));
  alone.abort('own');
  expect(parent.signal.aborted).toBe(false);
  detached.detach();
  parent.abort('parent');
  const reasons = [following, detached, alone, branch(parent.signal)].map(({ signal }) => signal.reason);
  expect(reasons).toEqual(['parent', undefined, 'own', 'parent']);
});

test("untilAborted gives the promise's value, or the signal's reason", async () => {
  expect(await untilAborted(Promise.resolve(1), new AbortController().signal)).toBe(1);
  await expect(untilAborted(new Promise(() => {}), AbortSignal.abort('why'))).rejects.toBe('why');
});
