import { expect, test } from 'vitest';
import { httpDate, retryAfter } from './time.js';

const MOMENT = Date.UTC(2031, 2, 5, 7, 8, 9);

test.each(['Wed, 05 Mar 2031 07:08:09 GMT', 'Wednesday, 05-Mar-31 07:08:09 GMT', 'Wed Mar  5 07:08:09 2031'])(
  'reads %s',
  (text) => expect(httpDate(text)).toBe(MOMENT),
);

test.each([null, '0', '2031-03-05', 'Wed, 05 Xyz 2031 07:08:09 GMT', 'Wed, 05 Mar 2031 07:08:09 CET'])(
  '%s is no date',
  (text) => expect(httpDate(text)).toBeUndefined(),
);

test.each([
  [{ 'retry-after': '2' }, 2000],
  [{ 'retry-after': 'Wed, 05 Mar 2031 07:08:12 GMT' }, 3000],
  [{ 'retry-after': 'Wed, 05 Mar 2031 09:00:04 GMT', date: 'Wed, 05 Mar 2031 09:00:00 GMT' }, 4000],
  [{ 'retry-after': 'Wed, 05 Mar 2031 07:00:00 GMT' }, 0],
  [{ 'retry-after': '-1' }, undefined],
  [{}, undefined],
])('%j asks for %s ms', (headers, wait) => {
  expect(retryAfter(new Response(null, { headers }), MOMENT)).toBe(wait);
});
