// A stand-in is the id of a waiting write, used for the record that it will create. Its text alone shows that it is one,
// and for which origin, so it is known even when its write has been removed.
import { parse } from '../../../src/core/http/graphql.js';
import { STAND_IN_MARK } from '../../../src/protocol/outbox.js';
import type { Write } from '../../core/store/schema.js';

/** By stand-in, the real id as JSON, or `null` while it is not known. */
export type RealIds = NonNullable<Write['standIns']>;

/** What follows the origin's mark: a UUID but for its first group. */
const REST = /^(-[\da-f]{4}){3}-[\da-f]{12}$/;
const REST_LENGTH = 28;
/** Enough to tell where a stand-in stands. */
const CONTEXT = 16;

/** Where a stand-in is a whole value. `quote`: the length of the marks on either side, which go with it. */
interface Place {
  before: RegExp;
  after: RegExp;
  quote: number;
  textOf(realId: string): string;
}

/** A number is not parsed, since it may have more digits than JavaScript keeps. */
const plain = (realId: string): string => (realId.startsWith('"') ? JSON.parse(realId) : realId);
const encoded = (realId: string): string => encodeURIComponent(plain(realId));

const SEGMENT: Place = { before: /\/$/, after: /^([/?]|$)/, quote: 0, textOf: encoded };
const FIELD: Place = { before: /=$/, after: /^(&|$)/, quote: 0, textOf: encoded };
const JSON_IN_FIELD: Place = { before: /(?<!%5C)%22$/i, after: /^%22/, quote: 3, textOf: encodeURIComponent };
const PART: Place = { before: /\r\n\r\n$/, after: /^\r\n--/, quote: 0, textOf: plain };
const JSON_KEY: Place = { before: /(?<!\\)"$/, after: /^"\s*:/, quote: 1, textOf: (id) => JSON.stringify(plain(id)) };
const JSON_VALUE: Place = { before: /(?<!\\)"$/, after: /^"/, quote: 1, textOf: (id) => id };

const IN_URL = [SEGMENT, FIELD, JSON_IN_FIELD];

function placesIn(type: string): Place[] {
  if (/urlencoded/i.test(type)) return [FIELD, JSON_IN_FIELD];
  if (/^multipart\//i.test(type)) return [PART, JSON_KEY, JSON_VALUE];
  // `fetch` labels any string as plain text.
  return /json|^text\/|graphql|^$/i.test(type) ? [JSON_KEY, JSON_VALUE] : [];
}

const bytesOf = (text: string): Uint8Array<ArrayBuffer> => new TextEncoder().encode(text);

function markOf(url: string): string {
  let hash = 0;
  for (const byte of bytesOf(new URL(url).origin)) hash = (Math.imul(hash, 31) + byte) >>> 0;
  return STAND_IN_MARK + hash.toString(16).padStart(8, '0');
}

export const standInFor = (url: string, uuid: string): string => markOf(url) + uuid.slice(-REST_LENGTH);

interface Found {
  standIn: string;
  start: number;
  place: Place;
}

/** Works on bytes, so that a form's files stay as they are and a large one is never turned into text. */
function find(bytes: Uint8Array, url: string, places: Place[]): Found[] {
  if (!places.length) return [];
  const mark = bytesOf(markOf(url));
  const text = (from: number, to: number): string => String.fromCharCode(...bytes.subarray(Math.max(0, from), to));
  const found: Found[] = [];
  for (let start = bytes.indexOf(mark[0]!); start >= 0; start = bytes.indexOf(mark[0]!, start + 1)) {
    if (!mark.every((byte, index) => bytes[start + index] === byte)) continue;
    const end = start + mark.length + REST_LENGTH;
    const [before, after] = [text(start - CONTEXT, start), text(end, end + CONTEXT)];
    const place = places.find((one) => one.before.test(before) && one.after.test(after));
    if (place && REST.test(text(start + mark.length, end))) found.push({ standIn: text(start, end), start, place });
  }
  return found;
}

function replace(bytes: Uint8Array, found: Found[], realIds: RealIds): Uint8Array<ArrayBuffer> {
  const parts: Uint8Array[] = [];
  let from = 0;
  for (const { standIn, start, place } of found) {
    const realId = realIds[standIn];
    if (!realId) continue;
    parts.push(bytes.subarray(from, start - place.quote), bytesOf(place.textOf(realId)));
    from = start + standIn.length + place.quote;
  }
  parts.push(bytes.subarray(from));
  const whole = new Uint8Array(parts.reduce((size, { length }) => size + length, 0));
  parts.reduce((offset, part) => (whole.set(part, offset), offset + part.length), 0);
  return whole;
}

const findInUrl = (url: string): Found[] => (url.includes(STAND_IN_MARK) ? find(bytesOf(url), url, IN_URL) : []);

/** Those that a request names, none of them known yet. Gives nothing if there is none. */
export function standInsIn(url: string, type = '', body?: ArrayBuffer): RealIds | undefined {
  const found = [...findInUrl(url), ...(body ? find(new Uint8Array(body), url, placesIn(type)) : [])];
  return found.length ? Object.fromEntries(found.map(({ standIn }) => [standIn, null])) : undefined;
}

export const realUrl = (url: string, realIds?: RealIds): string =>
  realIds ? new TextDecoder().decode(replace(bytesOf(url), findInUrl(url), realIds)) : url;

export function realBody(url: string, type: string, body: ArrayBuffer, realIds?: RealIds): ArrayBuffer {
  const bytes = new Uint8Array(body);
  const found = realIds ? find(bytes, url, placesIn(type)) : [];
  return found.length ? replace(bytes, found, realIds!).buffer : body;
}

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;
const DIGITS = '\0';

/** The id that an answer gives the new record, as JSON: at this path in its body, or else at the end of `Location`. */
export function recordIdIn(path: string, body: string, location: string | null): string | undefined {
  const keepingDigits = (token: string): string => (token[0] === '"' ? token : JSON.stringify({ [DIGITS]: token }));
  const id = path
    .split('.')
    .reduce(
      (value, key) => (Object.hasOwn(Object(value), key) ? Object(value)[key] : undefined),
      parse(body) === undefined ? undefined : parse(body.replace(STRING_OR_NUMBER, keepingDigits)),
    );
  if (id && typeof id === 'string') return JSON.stringify(id);
  const [, end] = /([^/]+)\/*$/.exec(location?.split(/[?#]/, 1)[0] ?? '') ?? [];
  return Object(id)[DIGITS] ?? (end && JSON.stringify(decoded(end)));
}

function decoded(segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch {
    return segment;
  }
}
