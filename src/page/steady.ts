import type { Config, Match, RequestOptions } from '../core/config/options.js';
import type { CacheStats, EventType, Listener, Stats } from '../core/events.js';
import type { Download, DownloadOptions, Listed } from '../protocol/download.js';
import type { Status } from '../protocol/messages.js';
import type { OutboxEntry } from '../protocol/outbox.js';

export type InactiveReason =
  'unsupported' | 'insecure' | 'network' | 'pending' | 'unregistered' | 'disabled' | 'bypassed';

export interface SteadyCache {
  /** `hits` and `misses` count from the last start. */
  stats(): Promise<CacheStats>;
  /** Removes the entries that match, or all. */
  clear(match?: Match): Promise<void>;
  /** Fetches and stores the list. Rejects if it is not whole, with the URLs that are `missing`. */
  add(list: readonly Listed[], options?: DownloadOptions): Promise<void>;
  /** The current user's downloads that have a name. */
  downloads(): Promise<Download[]>;
  /** Stops and removes a download. What another one has too stays. */
  remove(name: string): Promise<void>;
}

export interface SteadyOutbox {
  /** The current user's writes, oldest first. */
  list(): Promise<OutboxEntry[]>;
  /** A copy of one of the current user's writes that is not delivered. Rejects with `outbox-not-found` for any other id. */
  request(id: string): Promise<Request>;
  /** Skips any backoff, resumes paused writes, and resolves when nothing more can be sent now. */
  flush(): Promise<void>;
  /** Sends a paused or rejected write again. With `changes`, sends a changed write in its place, under a new key. */
  retry(id: string, changes?: { headers?: HeadersInit; body?: XMLHttpRequestBodyInit }): Promise<void>;
  /** Forgets a write, whatever its state. */
  remove(id: string): Promise<void>;
  /** Forgets the current user's delivered and rejected writes. */
  clear(): Promise<void>;
  /** Sets headers on the current user's undelivered writes to the page's origin, or to `match`, and resumes them. */
  setHeaders(headers: HeadersInit, match?: Match): Promise<void>;
}

export interface Steady {
  /** Whether requests are protected now. */
  readonly active: boolean;
  /** Why they are not. */
  readonly reason: InactiveReason | undefined;
  /** Frozen, and the same object until something changes. */
  readonly status: Status;
  /** Calls the listener at once and on each change. Returns the function that unsubscribes. It works unbound. */
  readonly subscribe: (listener: (status: Status) => void) => () => void;
  /** Looks for a new build, and resolves once `status.updateReady` says what was found. It works unbound. */
  readonly update: () => Promise<void>;
  /** `fetch` with request options. Rejects with a `SteadyError`, or on abort with the signal's reason. */
  fetch(input: RequestInfo | URL, init?: RequestInit, options?: RequestOptions): Promise<Response>;
  /** Replaces the top-level keys given, for all tabs, until the next `register`. */
  configure(config: Config): Promise<void>;
  /** Listens to this page's requests, and to the outbox. Returns the function that stops listening. */
  on(type: EventType | '*', listener: Listener): () => void;
  /** For all tabs, since the worker last started. */
  stats(): Promise<Stats>;
  /**
   * States whose cache and outbox these are. A change erases the previous user's cache.
   * Resolves once nothing more of the previous user can leave, so await it before the cookies change.
   */
  setUser(id: string | null): Promise<void>;
  readonly cache: SteadyCache;
  readonly outbox: SteadyOutbox;
  /** Removes the worker and the cache. Refuses while writes are undelivered, unless forced. */
  unregister(options?: { force?: boolean }): Promise<void>;
}
