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
    const state = stateAfter(write, { response: conflict }, { isLive: false, isRepeat: true, metGateway: false });
    write = withOutcome(write, state, { response: conflict });
    if (state !== 'pending') break;
    vi.advanceTimersByTime(10_000);
  }
  expect([seconds, write.state]).toEqual([300, 'rejected']);
});

test('after a 409 a large body is sent three more times, over those five minutes', () => {
  const answer = { response: new Response(null, { status: 409 }) };
  const stored = { attempts: 1, conflicts: 0, size: 10e6, retriedStatuses: [], init: { headers: [] } };
  let write = stored as unknown as Write;
  const waits: (number | undefined)[] = [];
  do {
    write = withOutcome(write, stateAfter(write, answer, { isLive: false, isRepeat: true, metGateway: false }), answer);
    waits.push(write.askedWait);
  } while (write.state === 'pending' && waits.length < 10);
  expect([waits, write.state]).toEqual([[5000, 55_000, 240_000, undefined], 'rejected']);
});
