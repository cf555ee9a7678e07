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

const SERVER_DATE = { date: 'Wed, 05 Mar 2031 09:00:00 GMT' };
const SERVER_NOW = Date.UTC(2031, 2, 5, 9);

test.each<[number, Record<string, string>, number | undefined]>([
  [503, { 'retry-after': '1.5' }, 1500],
  [429, { 'retry-after-ms': '250.5', 'retry-after': '1' }, 250.5],
  [429, { 'retry-after': '2', 'ratelimit-reset': '60' }, 2000],
  [429, { 'retry-after': 'soon', 'ratelimit-reset': '3' }, 3000],
  [429, { 'x-ratelimit-reset': '0.25' }, 250],
  [429, { 'x-ratelimit-reset': `${MOMENT / 1000 + 4}` }, 4000],
  [429, { 'x-ratelimit-reset': `${SERVER_NOW / 1000 + 4}`, ...SERVER_DATE }, 4000],
  [429, { 'x-rate-limit-reset': `${SERVER_NOW + 4500}`, ...SERVER_DATE }, 4500],
  [429, { 'x-ratelimit-reset': '2031-03-05T09:00:06Z', ...SERVER_DATE }, 6000],
  [429, { 'x-ratelimit-reset': `${MOMENT / 1000 - 4}` }, 0],
  [429, { 'x-ratelimit-reset': '2031-99-99T' }, undefined],
  [429, { ratelimit: 'limit=10, remaining=0, reset=5' }, 5000],
  [429, { ratelimit: '"second";r=0;t=1, "minute"; r=0; t=9, "day";r=70;t=8000' }, 9000],
  [429, { ratelimit: '"minute";r=3;t=9, "day";r=70;t=8000' }, 9000],
  [429, { ratelimit: '"minute";r=0' }, undefined],
  [503, { 'ratelimit-reset': '60', 'ratelimit-remaining': '0' }, 60_000],
  [503, { 'ratelimit-reset': '60', 'ratelimit-remaining': '10' }, undefined],
  [500, { 'x-ratelimit-reset': '60' }, undefined],
  [503, { ratelimit: 'limit=10, remaining=9, reset=5' }, undefined],
  [503, { ratelimit: '"day";r=70;t=8000' }, undefined],
])('a %i with %j asks for %s ms', (status, headers, wait) => {
  expect(retryAfter(new Response(null, { status, headers }), MOMENT)).toBe(wait);
});
