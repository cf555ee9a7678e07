import { getEventListeners } from 'node:events';
import { expect, test, vi } from 'vitest';
import { FakeClock } from '../testing/fake-clock.js';
import { waitFor, within } from './clock.js';

test.each([
  ['time', { status: 'fulfilled', value: undefined }],
  ['delivery', { status: 'fulfilled', value: 'news' }],
  ['abort', { status: 'rejected', reason: 'why' }],
])('a wait that ends by %s leaves nothing behind', async (end, result) => {
  const clock = new FakeClock();
  const controller = new AbortController();
  const unsubscribe = vi.fn();
  let deliver!: (value: string) => void;
  const waiting = Promise.allSettled([
    waitFor<string>(clock, 100, controller.signal, (given) => ((deliver = given), unsubscribe)),
  ]);
  if (end === 'time') await clock.advance(100);
  if (end === 'delivery') deliver('news');
  if (end === 'abort') controller.abort('why');
  expect(await waiting).toEqual([result]);
  expect(unsubscribe).toHaveBeenCalledOnce();
  expect([clock.timers, getEventListeners(controller.signal, 'abort')]).toEqual([[], []]);
});

test('a wait with an aborted signal rejects at once', async () => {
  await expect(waitFor(new FakeClock(), 100, AbortSignal.abort('why'))).rejects.toBe('why');
});

test('within gives undefined for a promise that fails or is late', async () => {
  const clock = new FakeClock();
  const promises = [Promise.resolve(1), Promise.reject(new Error()), new Promise(() => {})];
  const results = Promise.all(promises.map((promise) => within(clock, 100, promise)));
  await clock.advance(100);
  expect(await results).toEqual([1, undefined, undefined]);
});
