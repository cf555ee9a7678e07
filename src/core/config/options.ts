/**
 * A RegExp tested on the whole URL, or a glob on a same-origin path or on a full `https://…` URL.
 * In a glob `*` stays within a segment, `**` crosses segments, `:id` is one segment, `{a,b}` is either, and the query
 * is ignored. `*` alone is every URL, `*.png` is that name in any folder, and a bare origin is all of it.
 */
export type Match = string | RegExp;

export type CacheStrategy = 'http' | 'stale-while-revalidate' | 'cache-first' | 'network-first';

export interface RetryOptions {
  /** The statuses that are retried. Default: 408, 429, 500, 502 to 504, and 520 to 524. */
  statuses?: readonly number[];
  /** The first wait, in ms. Default: 50. */
  backoff?: number;
  /** The longest wait, in ms. Default: 2500. */
  maxBackoff?: number;
  /** The longest `Retry-After` that is waited out, in ms. Past it the caller gets the response. Default: 10000. */
  maxRetryAfter?: number;
}

export interface CacheOptions {
  /** When a stored response is used. Default: `'network-first'`. */
  strategy?: CacheStrategy;
  /** How long a stored response may be used, in ms. Default: until it is evicted. */
  maxAge?: number;
  /** How long network-first waits before it answers with the stored response, in ms. Default: 3000. */
  networkTimeout?: number;
  /** Caches POST and QUERY requests as reads, keyed on their body. GraphQL mutations stay writes. Default: `false`. */
  post?: boolean;
  /** The query parameters that are no part of the cache key: `true` for all, or names like `'utm_*'`. Default: none. */
  ignoreQuery?: boolean | readonly string[];
  /** The request headers that are no part of the cache key, such as a token that the app renews. It needs a `user`. */
  ignoreHeaders?: readonly string[];
  /** Also stores another origin's `no-cors` answers. Each counts as 7 MB, and may be an error. Default: `false`. */
  opaque?: boolean;
}

export interface OutboxOptions {
  /** Writes keep their order within a lane, and lanes do not wait for each other. Default: one lane for all. */
  lane?: string;
  /** The page gets the 202 if the server has not answered in this many ms. The write goes on. Default: four minutes. */
  answerWithin?: number;
  /** Where the answer's JSON has the new record's id, such as `'data.id'`. The 202's `id` then stands in for it. */
  recordId?: string;
  /** The URL is a tus 1.0 endpoint, so that a POST's body goes in parts and can be resumed. Default: `false`. */
  tus?: boolean;
}

/** Valid at top level, in a route and per request; the nearer one wins. */
export interface RequestOptions {
  /** The most sends per request, retries and racing copies together. Default: 4. */
  attempts?: number;
  /** The wait before a copy joins a late attempt: ms, `'auto'` (learned per endpoint; the default) or `false`. */
  race?: number | 'auto' | false;
  /** Aborts an attempt, body included, this many ms after its send. It is then retried. Default: none. */
  timeout?: number | false;
  /** Aborts the whole request (queue, attempts, waits and body) after this many ms. Default: none. */
  deadline?: number | false;
  /** Which statuses are retried and how long to wait, or `false` for no retries. */
  retry?: RetryOptions | false;
  /** How long a gap in the network is waited out, in ms from its start, or `false`. Default: 15000. */
  waitForNetwork?: number | false;
  /** Other origins that serve the same paths. Copies and retries of a GET or HEAD go there, without cookies. */
  mirrors?: readonly string[];
  /** `true` lets a POST or PATCH be repeated; `false` forbids repeating anything. Default: by method. */
  idempotent?: boolean;
  /** Adds an `Idempotency-Key` to writes, the same on each attempt, and so allows repeats. Default: `false`. */
  idempotencyKey?: boolean;
  /** The place in the queue; first in, first out within each. Default: `'auto'`, under which images are low. */
  priority?: 'high' | 'auto' | 'low';
  /** Identical GETs in flight share one answer. Default: `false`. */
  dedupe?: boolean;
  /** The most decoded bytes in a response. Beyond it the request fails and the connection closes. Default: none. */
  maxResponseSize?: number | false;
  /** Continues a download that is cut after hand-over, with `Range`. Default: `false`. */
  resume?: boolean;
  /** Compresses the request body. The server must accept that `Content-Encoding`. Default: none. */
  compress?: 'gzip' | 'deflate' | false;
  /** Stores responses. `true` means `'network-first'`. Default: `false`. */
  cache?: boolean | CacheStrategy | CacheOptions;
  /** The URLs whose cached answers a write makes stale, beside its own. Default: none. */
  invalidates?: readonly Match[];
  /** Stores a write that cannot be delivered now, and sends it later. Default: `false`. */
  outbox?: boolean | OutboxOptions;
  /** `true` leaves the request to the browser; `false` also takes uploads and cross-origin CORS scripts and fonts. */
  bypass?: boolean;
}

export interface Route extends RequestOptions {
  /** The URLs that this route covers. */
  match: Match;
  /** The methods that this route covers. Default: all. */
  methods?: readonly string[];
}

export interface OfflineOptions {
  /** The same-origin page shown offline for an address never visited. It must be a public file. */
  fallback?: string;
  /** More URLs to store ahead of need. They must be public files. */
  precache?: readonly string[];
}

export interface Config extends RequestOptions {
  /** The most open requests per origin, shared by all tabs. Default `'auto'`: 6 on HTTP/1.1, otherwise 100. */
  concurrency?: number | 'auto';
  /** The most requests that may wait for a slot. Default: 5000. */
  maxQueue?: number;
  /** The most bytes in the cache. Default: 100 MB. */
  cacheSize?: number;
  /** The most bytes of undelivered writes. Default: 100 MB. */
  outboxSize?: number;
  /** Keeps pages, scripts, styles, fonts and images, so that the app opens offline. Default: `false`. */
  offline?: boolean | OfflineOptions;
  /** Retries links, and lets links and forms wait out a gap. `false` leaves them to the browser. Default: `true`. */
  navigations?: boolean;
  /** Options for some URLs. The first match wins. */
  routes?: readonly Route[];
}

export interface RefreshTools {
  /** Sends once and at once: it waits for no slot, and its own refusal starts no refresh. */
  fetch(input: string | URL | Request, init?: RequestInit): Promise<Response>;
}

/** The headers to set, `true` for a renewed cookie, or `false` if the sign-in cannot be renewed. */
export type RefreshResult = Record<string, string> | Headers | boolean;

export interface AuthOptions {
  /** Renews the sign-in. It runs once for all the requests that were refused, in one page for all tabs. */
  refresh(tools: RefreshTools): RefreshResult | Promise<RefreshResult>;
  /** The URLs that are renewed, and the only ones that get a renewed header. Default: the page's own origin. */
  match?: Match;
  /** The statuses by which the server refuses an expired credential, before it acts. Default: 401. */
  statuses?: readonly number[];
}

export interface RegisterOptions extends Config {
  /** `false` installs nothing, and stands a running worker down until the next `register` without it. Default: `true`. */
  enabled?: boolean;
  /** Renews an expired sign-in, and sends the refused requests once more. */
  auth?: AuthOptions;
  /** The URL of the worker file. Default: `/steadyfetch-sw.js`, under Vite's `base` with the plugin. */
  worker?: string | URL;
  /** The worker's scope. Default: the folder of the worker file. */
  scope?: string;
  /** Whose cache and outbox these are. Without it, the last user stated stays. */
  user?: string | null;
  /** Gets one readable line per event. */
  logger?: (line: string) => void;
  /** Talks to a worker that other code registered. Its options are then those given to `install`. */
  attach?: boolean;
  /** Allows displacing another script's service worker. */
  replace?: boolean;
  /** The page comes from a dev server: only `fetch` and XHR are taken, and `offline` is off. The Vite plugin sets it. */
  dev?: boolean;
}
