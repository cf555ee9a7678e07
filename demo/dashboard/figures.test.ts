import { expect, test } from 'vitest';
import { figuresOf, lastArrivalOf } from './figures.js';

test('percentiles cover successes only, and a request in flight has not settled', () => {
  const traces = [
    ...[900, 80, 100, 300].map((ms) => ({ start: 50, end: 50 + ms, ok: true })),
    { start: 0, end: 1, ok: false },
    { start: 0 },
  ];
  expect(figuresOf(traces)).toEqual({ succeeded: 4, settled: 5, p50: 100, p99: 900 });
  expect(figuresOf([])).toEqual({ succeeded: 0, settled: 0 });
});

test('a group has arrived with its last request, and not while one is missing', () => {
  const arrived = [300, 900, 100].map((end) => ({ start: 0, end, ok: true }));
  expect(lastArrivalOf(arrived)).toBe(900);
  for (const missing of [undefined, { start: 0 }, { start: 0, end: 1, ok: false }])
    expect(lastArrivalOf([...arrived, missing])).toBeUndefined();
});
