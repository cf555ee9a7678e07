import { expect, test } from 'vitest';
import { simulate, simulateReturn } from './crowd.js';

const crowd = { clients: 300, viewEvery: 10_000, utilisation: 0.7, seed: 1 };

test("a crowd loads a failing server less than with ky's schedule, and lets it recover", async () => {
  const [none, ky, ours] = [
    await simulate('no retry', crowd),
    await simulate("ky's schedule", crowd),
    await simulate('steadyfetch', crowd),
  ];
  expect(none).toMatchObject({ outageLoad: 1, answeredDuring: 0, recovery: 0 });
  expect(ours.outageLoad).toBeLessThan(0.8 * ky.outageLoad);
  expect(ours.peakLoad).toBeLessThan(ky.peakLoad);
  expect(ours.answeredDuring).toBeGreaterThan(ky.answeredDuring);
  expect(ours.answeredAfter).toBeGreaterThan(0.99);
  expect(ours.recovery).toBeLessThanOrEqual(20);
});

test('a waiting crowd gives a returning server less work than its users would by reloading a page of ten files', async () => {
  const small = { clients: 150, viewEvery: 30_000, utilisation: 0.25, seed: 1 };
  const [reloading, waiting] = [
    await simulateReturn('no retry', small, 10),
    await simulateReturn('steadyfetch', small, 10),
  ];
  expect(waiting.returnLoad).toBeLessThan(reloading.returnLoad);
  expect(waiting.reloads).toBeLessThan(reloading.reloads / 2);
  expect(waiting.recovery).toBeLessThanOrEqual(reloading.recovery);
});

test.each([0.25, 0.5])(
  'a crowd that waits out a restart is no harder on a server at %d of its capacity than one that reloads',
  async (utilisation) => {
    const fleet = { clients: 1000, viewEvery: 30_000, utilisation, seed: 1 };
    const [reloading, waiting] = [
      await simulateReturn('no retry', fleet, 0, 'restart'),
      await simulateReturn('steadyfetch', fleet, 0, 'restart'),
    ];
    expect(waiting.peakLoad).toBeLessThanOrEqual(reloading.peakLoad);
    expect(waiting.returnLoad).toBeLessThan(reloading.returnLoad);
    expect(waiting.reloads).toBeLessThan(reloading.reloads / 10);
  },
);
