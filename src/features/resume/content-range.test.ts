import fc from 'fast-check';
import { expect, test } from 'vitest';
import { SteadyError } from '../../core/error.js';
import { createFetch } from '../../standalone/create-fetch.js';
import { HOME } from '../../testing/client.js';
import { type Repetition, spelledOut, textOf } from '../../testing/hostile-text.js';
import { SEED, wordsIn } from '../../testing/parsers.js';

/** Cuts "abcd" after two bytes, and labels the rest with this Content-Range. */
function resumeWith(range: string) {
  async function fetch(input: RequestInfo | URL, init?: RequestInit) {
    const headers = { etag: '"1"', 'content-type': 'text/event-stream' };
    if (new Request(input, init).headers.has('range'))
      return new Response('cd', { status: 206, headers: { ...headers, 'content-range': range } });
    const chunks = [new TextEncoder().encode('ab')];
    const body = new ReadableStream({
      pull: (source) => (chunks.length ? source.enqueue(chunks.pop()) : source.error(new TypeError('cut'))),
    });
    return new Response(body, { headers: { ...headers, 'content-length': '4' } });
  }
  return createFetch({ fetch, resume: true, race: false })(HOME)
    .then((response) => response.text())
    .catch((error) => (error instanceof SteadyError ? error.code : error));
}

test('only the Content-Range of the missing bytes continues a download', async () => {
  const numbers = fc.constantFrom('2', '3', '4', '*', '', '-1', '1e0');
  const ranges = fc.oneof(
    textOf(wordsIn('bytes 2 3 4 - / *'), 1, 8).map((text) => `bytes${text}`),
    fc.tuple(numbers, numbers, numbers).map(([start, end, size]) => `bytes ${start}-${end}/${size}`),
  );
  const long: Repetition[] = [
    ['bytes ', '1', ''],
    ['bytes 2-', '9', '/4'],
    ['bytes 2-3/', '9', 'x'],
  ];
  const examples = ['bytes 2-3/4', 'bytes 2-3/*', ...long.map(spelledOut)].map((range): [string] => [range]);
  const property = fc.asyncProperty(ranges, async (range) => {
    expect(await resumeWith(range)).toBe(['bytes 2-3/4', 'bytes 2-3/*'].includes(range) ? 'abcd' : 'network');
  });
  await fc.assert(property, { seed: SEED, examples, numRuns: 200 });
});
