import type { Match } from '../core/config/options.js';

export type StoredBody = ArrayBuffer | Blob;

/** The option `ignoreQuery`, where it is on. */
export type IgnoredNames = true | readonly string[];

/** All that is known of a stored response but its body. This is a stored format: see docs/contributing/formats.md. */
export interface Entry {
  /** The lookup key followed by `variant`. */
  id: string;
  /** Without the query parameters that `ignoreQuery` named. */
  url: string;
  /** Present if it was stored under `ignoreQuery`: that option, and the URL that was asked for. */
  ignoring?: { names: IgnoredNames; askedUrl: string };
  /** The request headers that the response varies on. */
  vary: string[];
  /** A hash of their values. */
  variant: string;
  /** 0 for an opaque response, which lies in Cache Storage. */
  status: number;
  statusText: string;
  headers: [string, string][];
  receivedAt: number;
  /** In ms, when it was received. */
  initialAge: number;
  size: number;
  /** Absent from a pinned or downloaded entry, which is never evicted. */
  usedAt?: number;
  /** Of a pinned entry: the hash that the build gives the file, or else the build's version. */
  revision?: string;
  /** What a navigation got, a whole HTML document that a script got, or anything else. */
  kind?: 'page' | 'document' | 'data';
  /** It answers only while the network does not. */
  isStale?: boolean;
  /** That of the notes when it was stored. */
  epoch?: number;
  /** The named downloads that have it, and a hash of their user. */
  download?: { owner: string; names: string[] };
}

/** What the cache knows beside its entries. This is a stored format too. */
export interface CacheNotes {
  /** Grows with each pattern and list that is noted. */
  epoch?: number;
  /** The patterns of `invalidates`. An entry of an earlier epoch that one covers is stale. */
  outdated?: [match: Match, epoch: number][];
  /** The lists that entries have in `ignoring`, and since when a write has looked for them. */
  ignored?: [names: IgnoredNames, epoch: number][];
  /** The hash of each credential that `auth` has given, and of the first that it stands for. */
  renewals?: [renewal: string, first: string][];
  hasDownloads?: boolean;
}

export interface Usage {
  entries: number;
  bytes: number;
}

// An id reads "<url> <partition> <variant>", or "!<url> " if pinned. A URL has no spaces, and starts with "http".
export const ALL_UNPINNED = 'http';
export const ALL_PINNED = '!';
/** The start of the partition of another origin's `no-cors` answer. */
export const OPAQUE_PARTITION = 'opaque-';
