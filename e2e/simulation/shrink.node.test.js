import { expect, test } from 'vitest';
import { shrink } from './shrink.js';

test('a story keeps only the steps and details that its failure needs', async () => {
  const needed = { do: 'ask', ask: { id: 'a', fates: ['503', 'cut'], abortAfter: 3 } };
  const steps = Array.from({ length: 100 }, (_, ms) => ({ do: 'wait', ms })).with(17, needed);
  const stillFails = async (story) =>
    story.steps.some(({ ms }) => ms === 80) && story.steps.some(({ ask }) => ask?.fates?.[0] === '503');
  expect(await shrink({ seed: 1, steps }, stillFails)).toEqual({
    seed: 1,
    steps: [
      { do: 'ask', ask: { id: 'a', fates: ['503'] } },
      { do: 'wait', ms: 80 },
    ],
  });
});
