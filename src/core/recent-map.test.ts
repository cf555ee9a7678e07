import { expect, test } from 'vitest';
import { RecentMap } from './recent-map.js';

test('a full map forgets the key set longest ago', () => {
  const map = new RecentMap<string, number>(2).set('a', 1).set('b', 2).set('a', 3).set('c', 4);
  expect(Object.fromEntries(map)).toEqual({ a: 3, c: 4 });
});
