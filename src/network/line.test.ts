import { expect, test } from 'vitest';
import { Line } from './line.js';

test('the lowest rank comes first, in order of arrival, and anyone may leave', () => {
  const line = new Line<{ rank: number; name: string }>();
  const [late, first, second] = [
    { rank: 3, name: 'late' },
    { rank: 1, name: 'first' },
    { rank: 1, name: 'second' },
  ];
  [late, first, second].forEach((item) => line.add(item));
  expect(line.at(1)).toEqual([first, second]);
  expect(line.first(2)).toBe(late);
  for (const item of [first, second, late]) {
    expect(line.first()).toBe(item);
    expect([line.delete(item), line.delete(item)]).toEqual([true, false]);
  }
  expect(line.first()).toBeUndefined();
});
