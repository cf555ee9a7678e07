import { expect, test, vi } from 'vitest';
import type { SteadyEvent } from './core/events.js';
import { createListeners, logLine } from './listeners.js';

const event: SteadyEvent = { type: 'retry', id: '7', url: 'https://app.test/a', method: 'GET', time: 1, status: 503 };

test('a listener hears its type until it unsubscribes', () => {
  const { on, tell } = createListeners();
  const [all, retries, done] = [vi.fn(), vi.fn(), vi.fn()];
  on('*', all);
  on('done', done);
  const unsubscribe = on('retry', retries);
  tell(event);
  unsubscribe();
  tell(event);
  expect([all, retries, done].map(({ mock }) => mock.calls.length)).toEqual([2, 1, 0]);
});

test('a listener that throws is logged, and the next one still hears', () => {
  const logged = vi.spyOn(console, 'error').mockImplementation(() => {});
  const { on, tell } = createListeners();
  const next = vi.fn();
  on('*', () => JSON.parse('{'));
  on('*', next);
  tell(event);
  expect(next).toHaveBeenCalledWith(event);
  expect(logged).toHaveBeenCalledWith(expect.any(SyntaxError));
  logged.mockRestore();
});

test('an unknown type is refused', () => {
  expect(() => createListeners().on('retried' as 'retry', () => {})).toThrow(/"retry".*got "retried"/);
});

test('a log line has the facts that are present', () => {
  expect(logLine({ ...event, code: undefined })).toBe('steadyfetch 7 retry GET https://app.test/a status=503');
});
