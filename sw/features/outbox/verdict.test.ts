import { afterEach, expect, test, vi } from 'vitest';
import type { Write } from '../../core/store/schema.js';
import { stateAfter, withOutcome } from './verdict.js';

afterEach(() => void vi.useRealTimers());

test('a 409 to a repeat is retried for five minutes, and is then the answer', () => {
  vi.useFakeTimers();
  const conflict = new Response(null, { status: 409 });
  const init = { headers: [] };
  let write = { state: 'pending', attempts: 1, conflicts: 0, retriedStatuses: [], init } as unknown as Write;
  let seconds = 0;
  for (; seconds < 3600; seconds += 10) {
    const state = stateAfter(write, conflict, { isLive: false, isRepeat: true, metGateway: false });
    write = withOutcome(write, state, conflict);
    if (state !== 'pending') break;
    vi.advanceTimersByTime(10_000);
  }
  expect([seconds, write.state]).toEqual([300, 'rejected']);
});
