import { expect, test } from 'vitest';
import { DEFAULT_FAULTS, STALL_MS } from '../shared/control.js';
import { fateOf } from './fate.js';

const fates = (faults) => Array.from({ length: 4000 }, (_, nth) => fateOf({ ...DEFAULT_FAULTS, ...faults }, '/a', nth));
const percentage = (all, pattern) => (all.filter(({ fault }) => pattern.test(fault)).length / all.length) * 100;

test('the seed decides every fate', () => {
  expect(fates({ seed: 5 })).toEqual(fates({ seed: 5 }));
  expect(fates({ seed: 5 })).not.toEqual(fates({ seed: 6 }));
});

test('faults come as often as the controls say, and only a stall is late', () => {
  const all = fates({ latency: 100, errors: 30, stalls: 10 });
  expect(Math.abs(percentage(all, /error|cut/) - 30)).toBeLessThan(2);
  expect(Math.abs(percentage(all, /stall/) - 10)).toBeLessThan(2);
  for (const { fault, delay } of all)
    expect(Math.abs(delay - 100 - (fault === 'stall' ? STALL_MS : 0))).toBeLessThanOrEqual(25);
  expect(percentage(fates({ errors: 0, stalls: 0 }), /none/)).toBe(100);
});
