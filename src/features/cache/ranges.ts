// Answers a request for one range of bytes from a whole stored body.
import type { ResponseHead } from '../../core/http/body-stream.js';
import type { StoredBody } from '../../protocol/cache-entry.js';

/** With no `first`, `last` is how many of the last bytes are meant. */
export interface Range {
  first?: number;
  last?: number;
}

/** Gives nothing for several ranges, another unit, or a malformed header. */
export function rangeIn(headers: Headers): Range | undefined {
  const [, first, last] = /^bytes=(\d*)-(\d*)$/i.exec(headers.get('range') ?? '') ?? [];
  if ((!first && !last) || (first && last && +last < +first)) return undefined;
  return { first: first ? +first : undefined, last: last ? +last : undefined };
}

/** A Blob is cut without being read. */
export function cutRange(range: Range, body: StoredBody, size: number, whole: Headers): [StoredBody, ResponseHead] {
  const start = range.first ?? Math.max(0, size - range.last!);
  const end = range.first === undefined ? size : Math.min(size, (range.last ?? size) + 1);
  const fits = start < end;
  const headers = new Headers(whole);
  // The stored bytes are decoded, and these speak of all of them.
  for (const name of ['content-encoding', 'content-md5', 'content-digest']) headers.delete(name);
  headers.set('accept-ranges', 'bytes');
  headers.set('content-range', `bytes ${fits ? `${start}-${end - 1}` : '*'}/${size}`);
  headers.set('content-length', `${fits ? end - start : 0}`);
  return fits
    ? [body.slice(start, end), { status: 206, statusText: 'Partial Content', headers }]
    : [new ArrayBuffer(0), { status: 416, statusText: 'Range Not Satisfiable', headers }];
}
