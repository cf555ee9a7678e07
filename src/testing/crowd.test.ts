import { expect, test } from 'vitest';
import { simulate } from './crowd.js';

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
