import { expect, test, vi } from 'vitest';
import { followEarly } from './early.js';

test('an early Request whose body is a stream that never ends gets its failure', async () => {
  const init = { method: 'PUT', body: new ReadableStream(), duplex: 'half' };
  const failure = new TypeError('Failed to fetch');
  const following = followEarly(new Request('https://app.test/live', init), Promise.reject(failure), {}, vi.fn());
  await expect(following).rejects.toBe(failure);
}, 2000);
