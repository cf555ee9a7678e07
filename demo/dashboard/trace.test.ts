import { expect, test } from 'vitest';
import { sendsOf } from './trace.js';

const story = (...events) =>
  sendsOf({ start: 0, events: events.map(([type, attempt, status], time) => ({ type, attempt, status, time })) }).map(
    ({ kind, outcome, start, end }) => `${kind} ${outcome} ${start}-${end}`,
  );

test('a retry that turns late is beaten by its copy', () => {
  expect(
    story(['attempt', 1], ['retry', 1, 503], ['attempt', 2], ['race', 3], ['attempt', 3], ['done', 3, 200]),
  ).toEqual(['first failed 0-1', 'retry dropped 2-5', 'copy won 4-5']);
});

test('an error status wins nothing, and neither does an attempt that the cache beat', () => {
  expect(story(['attempt', 1], ['done', 1, 503])).toEqual(['first failed 0-1']);
  expect(story(['attempt', 1], ['cache'], ['done', undefined, 200])).toEqual(['first dropped 0-2']);
});
