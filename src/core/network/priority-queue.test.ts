import { expect, test } from 'vitest';
import { PriorityQueue } from './priority-queue.js';

test('the lowest rank comes first, in order of arrival, and anyone may leave', () => {
  const queue = new PriorityQueue<{ rank: number; name: string }>();
  const [late, first, second] = [
    { rank: 3, name: 'late' },
    { rank: 1, name: 'first' },
    { rank: 1, name: 'second' },
  ];
  [late, first, second].forEach((item) => queue.add(item));
  expect(queue.at(1)).toEqual([first, second]);
  expect(queue.first(2)).toBe(late);
  for (const item of [first, second, late]) {
    expect(queue.first()).toBe(item);
    expect([queue.delete(item), queue.delete(item)]).toEqual([true, false]);
  }
  expect(queue.first()).toBeUndefined();
});
