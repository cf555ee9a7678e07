import { expect, test } from 'vitest';
import { sendsOf } from './sends.js';

const describe = (sends) => sends.map(({ kind, outcome, start, end }) => `${kind} ${outcome} ${start}-${end}`);
const timed = (events) => events.map(([type, attempt, status], time) => ({ type, attempt, status, time }));
/** The page has the body as the last event is told. */
const story = (...events) => describe(sendsOf({ start: 0, end: events.length - 1, ok: true, events: timed(events) }));

test('a retry that turns late is beaten by its copy', () => {
  expect(
    story(['attempt', 1], ['retry', 1, 503], ['attempt', 2], ['race', 3], ['attempt', 3], ['done', 3, 200]),
  ).toEqual(['first failed 0-1', 'retry dropped 2-5', 'copy won 4-5']);
});

test('an error status wins nothing, and neither does an attempt that the cache beat', () => {
  expect(story(['attempt', 1], ['done', 1, 503])).toEqual(['first failed 0-1']);
  expect(story(['attempt', 1], ['cache'], ['done', undefined, 200])).toEqual(['first dropped 0-2']);
});

test.for([
  [{ end: 2500, ok: true }, 'first won 0-2500'],
  [{ end: 900, ok: false }, 'first failed 0-900'],
  [{}, 'first open 0-undefined'],
])('a bar ends with the body, and not with the headers: %j', ([body, bar]) => {
  const events = timed([
    ['attempt', 1],
    ['done', 1, 200],
  ]);
  expect(describe(sendsOf({ start: 0, ...body, events }))).toEqual([bar]);
});
