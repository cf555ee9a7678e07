// RFC 9111 for a private cache, with RFC 5861 (stale-*) and RFC 8246 (immutable).
import { httpDate, seconds } from '../../core/http/time.js';
import type { Entry } from '../../protocol/cache-entry.js';

export type Directives = Map<string, string>;

const DIRECTIVE = /([^\s,=]+)(?:=(?:"((?:\\.|[^"\\])*)"|([^,\s]*)))?[^,]*/g;
const CACHEABLE_BY_DEFAULT = [200, 203, 204, 300, 301, 308, 404, 405, 410, 414, 501];
const UNDERSTOOD_STATUS = /^(20[0-5]|30[0-378]|40\d|41[0-7]|42[126]|50[0-5])$/;
const HEURISTIC_SHARE = 0.1;
/** Hop-by-hop fields, and cookies, which must be neither replayed nor kept in the clear. */
const NEVER_STORED =
  /^(connection|keep-alive|proxy-(connection|authenticate|authentication-info|authorization)|te|transfer-encoding|upgrade|set-cookie)$/;
/** These describe the stored bytes, which a 304 does not replace. */
const KEPT_ON_304 = /^(content-(length|encoding|range|md5)|etag)$/;

export const listIn = (value?: string | null): string[] => value?.toLowerCase().match(/[^\s,]+/g) ?? [];

/** Of a repeated directive the first counts. */
export function directivesOf(headers: Headers): Directives {
  const directives: Directives = new Map();
  for (const [, name, quoted, plain] of (headers.get('cache-control') ?? '').matchAll(DIRECTIVE)) {
    if (!directives.has(name!.toLowerCase())) directives.set(name!.toLowerCase(), quoted ?? plain ?? '');
  }
  return directives;
}

export function headersToStore(headers: Headers, strict: boolean): [string, string][] {
  const uncached = strict ? directivesOf(headers).get('no-cache') : undefined;
  const named = new Set([headers.get('connection'), uncached].flatMap(listIn));
  return [...headers].filter(([name]) => !NEVER_STORED.test(name) && !named.has(name));
}

/** The stored headers as a 304 leaves them. */
export function updatedHeaders({ headers }: Entry, notModified: Headers): Headers {
  const updated = new Headers(headers);
  updated.delete('age');
  updated.delete('date');
  for (const [name, value] of headersToStore(notModified, false)) if (!KEPT_ON_304.test(name)) updated.set(name, value);
  return updated;
}

export function mayStore({ status, headers }: Response): boolean {
  const directives = directivesOf(headers);
  if (status === 206 || status === 304) return false;
  if (directives.has('must-understand') ? !UNDERSTOOD_STATUS.test(`${status}`) : directives.has('no-store'))
    return false;
  if (directives.has('max-age') || headers.has('expires')) return true;
  const isAllowed = CACHEABLE_BY_DEFAULT.includes(status) || directives.has('public') || directives.has('private');
  // With no lifetime and nothing to revalidate with, only the stale-* directives could ever use it.
  const isUsable = headers.has('last-modified') || headers.has('etag') || /stale-/i.test([...directives.keys()].join());
  return isAllowed && isUsable;
}

export function initialAge(headers: Headers, requestedAt: number, receivedAt: number): number {
  // Date has whole seconds, so up to one of them is rounding, not age.
  const apparent = receivedAt - (httpDate(headers.get('date')) ?? receivedAt) - 999;
  const stated = seconds(listIn(headers.get('age'))[0]) ?? 0;
  return Math.max(apparent, stated + receivedAt - requestedAt);
}

export const ageOf = (entry: Entry, now: number): number => entry.initialAge + Math.max(0, now - entry.receivedAt);

function lifetimeOf(entry: Entry, headers: Headers, directives: Directives): number {
  if (directives.has('max-age')) return seconds(directives.get('max-age')) ?? 0;
  const date = httpDate(headers.get('date')) ?? entry.receivedAt;
  if (headers.has('expires')) return (httpDate(headers.get('expires')) ?? date) - date;
  return (date - (httpDate(headers.get('last-modified')) ?? date)) * HEURISTIC_SHARE;
}

/**
 * `'now'`: as it is. `'meanwhile'`: while it is revalidated. `'on-error'`: if the request fails, or is late.
 * `'offline'`: only if the server is out of reach.
 */
export type Use = 'now' | 'meanwhile' | 'on-error' | 'offline' | 'never';

/** What a stored response is good for, without asking the server first. */
export function httpUse(entry: Entry, request: Request, now: number): Use {
  const headers = new Headers(entry.headers);
  const stored = directivesOf(headers);
  const asked = directivesOf(request.headers);
  const age = ageOf(entry, now);
  const staleFor = age - lifetimeOf(entry, headers, stored);
  const allows = (directives: Directives, name: string): boolean => staleFor < (seconds(directives.get(name)) ?? 0);

  const wantsCheck = request.headers.has('cache-control')
    ? asked.has('no-cache')
    : listIn(request.headers.get('pragma')).includes('no-cache');
  if (wantsCheck || stored.get('no-cache') === '') return 'never';
  if (request.cache === 'no-cache') return staleFor < 0 && stored.has('immutable') ? 'now' : 'never';

  const mayBeStale = !stored.has('must-revalidate');
  const suitsRequest =
    age < (seconds(asked.get('max-age')) ?? Infinity) && -staleFor >= (seconds(asked.get('min-fresh')) ?? -Infinity);
  if (suitsRequest) {
    if (staleFor < 0) return 'now';
    if (mayBeStale && (asked.get('max-stale') === '' || allows(asked, 'max-stale'))) return 'now';
    if (mayBeStale && allows(stored, 'stale-while-revalidate')) return 'meanwhile';
  }
  const coversErrors = [stored, asked].some((from) => from.has('stale-if-error') && allows(from, 'stale-if-error'));
  return mayBeStale && coversErrors ? 'on-error' : 'never';
}

/** The headers that make a request conditional on this entry. */
export function conditionsFor({ headers }: Entry): Record<string, string> {
  const { etag, 'last-modified': modified } = Object.fromEntries(headers);
  return { ...(etag && { 'if-none-match': etag }), ...(modified && { 'if-modified-since': modified }) };
}
