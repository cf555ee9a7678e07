// A URL's fragment reaches the worker but never the server, and causes no preflight, so it can label one request.
import type { RequestOptions } from '../core/config/options.js';

export interface Tag {
  /** Shared by the requests that one `abort` message ends. */
  abort?: string;
  /** Set when the page will ask why the request failed. */
  id?: string;
  options?: RequestOptions;
  /** The id of the page's latest statement of its user, while the worker may not have heard it. */
  statement?: string;
  /**
   * What the worker cannot see for itself: a body that is not a string, one that must be left to the browser, an
   * upload that may be taken if `auth` covers it, or a form that must be taken because it names a stand-in.
   */
  body?: 'binary' | 'upload' | 'renewable' | 'stand-in';
  /** The true values of headers that Chromium's worker could not tell from ones that it has garbled. */
  headers?: [string, string][];
  /** It connects in place of an `EventSource` that has given up, after the event with this id. */
  eventSource?: { lastEventId: string };
  /** How the send that the page made itself failed. With no status, by a network error. */
  early?: { status?: number; headers?: [string, string][] };
}

/** Names a request that has no tag. The times are by `Date.now()`; from `until` on, what arrives is another request. */
export type Flight = [key: string, madeAt: number, endedAt: number, until: number];

export const flightKey = (method: string, url: string): string => `${method.toUpperCase()} ${url.split('#')[0]}`;

/** In place of a method, so that no `fetch` of the same URL is meant. A released worker finds nothing by it. */
export const IMAGE_MARK = '<IMG>';
export const imageKey = (url: string): string => flightKey(IMAGE_MARK, url);

/** A page asks for this under `only-if-cached`, to learn whether its requests reach the worker. */
export const PING_FILE = 'steadyfetch1-ping';

export const TAG_MARK = '#steadyfetch1=';

/** Spaces at the end of a URL are no part of it, but would be with a tag behind them. The look-behind keeps it linear. */
export const withTag = (url: string, tag: Tag): string =>
  url.replace(/(?<! ) +$/, '') + TAG_MARK + encodeURIComponent(JSON.stringify(tag));

export function tagOf(url: string): Tag {
  const at = url.lastIndexOf(TAG_MARK);
  try {
    return at < 0 ? {} : { ...JSON.parse(decodeURIComponent(url.slice(at + TAG_MARK.length))) };
  } catch {
    return {};
  }
}
