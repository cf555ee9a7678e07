import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { systemClock } from '../../../src/system.js';
import { Lifeline } from './lifeline.js';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

function start() {
  const link = { isSilent: false, probes: 0, cuts: 0 };
  const lifeline = new Lifeline({
    clock: systemClock,
    gaps: { isOpen: false, isSilent: true, prompt() {} },
    probe: (signal) => (
      link.probes++,
      new Promise((done, fail) => (link.isSilent ? (signal.onabort = fail) : done(0)))
    ),
  });
  function send(size: number) {
    const stop = lifeline.watch(size, () => (link.cuts++, stop()));
    return stop;
  }
  return { link, lifeline, send };
}

test('a long upload on a healthy link is never cut, and a small one is not probed for', async () => {
  const { link, send } = start();
  const stop = send(1000);
  await vi.advanceTimersByTimeAsync(60_000);
  stop();
  expect(link.probes).toBe(0);
  const stopLarge = send(20e6);
  await vi.advanceTimersByTimeAsync(600_000);
  stopLarge();
  expect([link.cuts, link.probes, vi.getTimerCount()]).toEqual([0, 150, 0]);
});

test('a silence in the middle of an upload cuts it once the link is back, and not before', async () => {
  const { link, send } = start();
  send(20e6);
  await vi.advanceTimersByTimeAsync(30_000);
  link.isSilent = true;
  await vi.advanceTimersByTimeAsync(40_000);
  expect(link.cuts).toBe(0);
  link.isSilent = false;
  await vi.advanceTimersByTimeAsync(10_000);
  expect([link.cuts, vi.getTimerCount()]).toEqual([1, 0]);
});

test.for([4000, 15_000, 100_000])('silences of %i ms, however many, stop cutting a write', async (ms) => {
  const { link, lifeline, send } = start();
  for (let cuts = -1, round = 0; round < 30; round++) {
    if (cuts < link.cuts) send(1000);
    cuts = link.cuts;
    lifeline.noteLoss();
    await vi.advanceTimersByTimeAsync(ms);
    lifeline.noteReturn();
    await vi.advanceTimersByTimeAsync(1000);
  }
  expect(link.cuts).toBe({ 4000: 1, 15_000: 2, 100_000: 5 }[ms]);
});

test('a short silence, which an upload may cause itself, does not cut it', async () => {
  const { link, lifeline, send } = start();
  send(20e6);
  lifeline.noteLoss();
  await vi.advanceTimersByTimeAsync(3000);
  lifeline.noteReturn();
  await vi.advanceTimersByTimeAsync(60_000);
  expect(link.cuts).toBe(0);
});

test('an answer that ends the gap is not cut', async () => {
  const { link, lifeline, send } = start();
  const stop = send(1000);
  lifeline.noteLoss(false);
  lifeline.noteReturn();
  stop();
  await vi.advanceTimersByTimeAsync(1000);
  expect(link.cuts).toBe(0);
});
