import { expect, test } from 'vitest';
import { EPOCH, FakeClock } from '../../testing/fake-clock.js';
import { range } from '../../testing/world.js';
import { createLatencies, type Latencies } from './latencies.js';

function spendAll(latencies: Latencies) {
  let copies = 0;
  while (latencies.spendCopy(EPOCH)) copies++;
  return copies;
}

test('the delay widens with the spread, and forgets old samples', () => {
  const latencies = createLatencies(new FakeClock());
  for (const index of range(40)) {
    latencies.record('steady', 500);
    latencies.record('varied', index % 4 ? 500 : 900);
  }
  expect(latencies.delayFor('varied')).toBeGreaterThan(latencies.delayFor('steady') * 1.5);
  range(40).forEach(() => latencies.record('varied', 500));
  expect(latencies.delayFor('varied')).toBe(latencies.delayFor('steady'));
});

test('a snapshot restores what was learned, but not over anything newer', () => {
  const before = createLatencies(new FakeClock());
  before.record('a', 700);
  before.record('b', 700);
  const after = createLatencies(new FakeClock());
  after.record('b', 10);
  after.restore(structuredClone(before.snapshot()));
  expect([after.delayFor('a'), after.delayFor('b')]).toEqual([before.delayFor('a'), 100]);
});

test('a snapshot stays small, and keeps the endpoints used last', () => {
  const latencies = createLatencies(new FakeClock());
  for (const index of range(50_000)) latencies.record(`endpoint ${Math.floor(index / 50)}`, 123.456);
  expect(JSON.stringify(latencies.snapshot()).length).toBeLessThan(40_000);
  expect(latencies.snapshot().at(-1)![0]).toBe('endpoint 999');
});

test('copies are earned by answers, only a few are saved, and a hung request gets one anyway', async () => {
  const clock = new FakeClock();
  const latencies = createLatencies(clock);
  spendAll(latencies);
  range(31).forEach(() => latencies.record('a', 10));
  expect(spendAll(latencies)).toBe(3);
  await clock.advance(5000);
  expect(spendAll(latencies)).toBe(1);
  range(10_000).forEach(() => latencies.record('a', 10));
  expect(spendAll(latencies)).toBe(10);
});

test('while nothing answers, copies go 2 s apart; one answer frees them', async () => {
  const clock = new FakeClock();
  const latencies = createLatencies(clock);
  range(3).forEach(latencies.countSend);
  await clock.advance(1999);
  expect(spendAll(latencies)).toBe(0);
  await clock.advance(1);
  expect(spendAll(latencies)).toBe(1);
  latencies.record('a', 10);
  expect(spendAll(latencies)).toBeGreaterThan(1);
});

test('a wasted copy costs another', () => {
  const latencies = createLatencies(new FakeClock());
  latencies.record('a', 10, true);
  expect(spendAll(latencies)).toBe(spendAll(createLatencies(new FakeClock())) - 1);
});
