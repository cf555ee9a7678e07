// These name only the globals that Node's own types have too, so that they need no DOM lib.
import type { AuthOptions, Config, Match, RequestOptions, Route } from '../core/config/options.js';
import type { CacheStats, EventType, Listener, Stats } from '../core/events.js';
import type { WithPlugins } from '../core/plugins/types.js';
import type { Download, DownloadOptions, Listed } from '../protocol/download.js';

/** The request options, but for `outbox`, which needs a service worker. */
export type FetchOptions = Omit<RequestOptions, 'outbox'>;

export type FetchRoute = Omit<Route, 'outbox'>;

export type Fetch = (url: string, init: RequestInit) => Promise<Response>;

export interface FetchConfig extends Omit<Config, 'outbox' | 'outboxSize' | 'offline' | 'routes'>, WithPlugins {
  /** Options for some URLs. The first match wins. A path glob covers every origin. */
  routes?: readonly FetchRoute[];
  /** Renews one user's expired sign-in. Its `match` defaults to the origin of `baseUrl`, or else the page's. */
  auth?: AuthOptions;
  /** Sends each attempt. Default: the global `fetch`, as it is when `createFetch` is called. */
  fetch?: Fetch;
  /** Added to every request that does not set them itself. */
  headers?: RequestInit['headers'];
  /** What relative URLs resolve against, as in `new URL(input, baseUrl)`. Default: the page's, if there is one. */
  baseUrl?: string | URL;
  /** Gets one readable line per event. */
  logger?: (line: string) => void;
  /** The most redirects that one attempt follows. Not in a browser, which hides them. Default: 20. */
  maxRedirects?: number;
}

export interface SteadyFetch {
  /** `fetch` with request options. Rejects with a `SteadyError`, or on abort with the signal's reason. */
  (input: string | URL | Request, init?: RequestInit, options?: FetchOptions): Promise<Response>;
  /**
   * A function with these keys replaced, and `headers` merged. It shares this one's queue, cache and stats, unless it
   * sets `fetch`, `concurrency`, `maxQueue`, `cacheSize` or `plugins`.
   */
  extend(config: FetchConfig): SteadyFetch;
  /** Listens to the requests of this function and of its extensions. Returns the function that stops listening. */
  on(type: EventType | '*', listener: Listener): () => void;
  /** For all functions that share this one's queue. */
  stats(): Promise<Stats>;
  /** The cache, which is in memory. */
  readonly cache: {
    /** For all functions that share this cache. */
    stats(): Promise<CacheStats>;
    /** Removes the entries that match, or all. */
    clear(match?: Match): Promise<void>;
    /** Fetches and stores the list. Rejects if it is not whole, with the URLs that are `missing`. */
    add(list: readonly Listed[], options?: DownloadOptions): Promise<void>;
    /** Those with a name, for all functions that share this cache. */
    downloads(): Promise<Download[]>;
    /** Stops and removes a download. What another one has too stays. */
    remove(name: string): Promise<void>;
  };
}
