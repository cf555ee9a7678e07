export type StoredBody = ArrayBuffer | Blob;

/** All that is known of a stored response but its body. This is a stored format: see docs/storage.md. */
export interface Entry {
  /** The lookup key followed by `variant`. */
  id: string;
  /** Without the query parameters that `ignoreQuery` named. */
  url: string;
  /** Present if it was stored under `ignoreQuery`: that option, and the URL that was asked for. */
  ignoring?: { names: true | readonly string[]; askedUrl: string };
  /** The request headers that the response varies on. */
  vary: string[];
  /** A hash of their values. */
  variant: string;
  status: number;
  statusText: string;
  headers: [string, string][];
  receivedAt: number;
  /** In ms, when it was received. */
  initialAge: number;
  size: number;
  /** Absent from a pinned entry, which is never evicted. */
  usedAt?: number;
  /** Of a pinned entry: the hash that the build gives the file, or else the build's version. */
  revision?: string;
}

export interface Stored {
  entry: Entry;
  body: StoredBody;
}

export interface Usage {
  entries: number;
  bytes: number;
}

/** Where the cache keeps things. Operations take effect in the order they are called. */
export interface Store {
  /** The entries whose id is `key` plus a variant. */
  find(key: string): Promise<Stored[]>;
  /** Evicts the least recently used to stay within `limit`, and returns their ids. */
  put(stored: Stored, limit: number): Promise<string[]>;
  /** Evicts down to `limit` bytes, and returns the evicted ids. */
  trim(limit: number): Promise<string[]>;
  touch(id: string, usedAt: number): void;
  /** Removes the entries whose id starts with `prefix`, and returns their ids. */
  remove(prefix: string, only?: (entry: Entry) => boolean): Promise<string[]>;
  usage(): Promise<Usage>;
}

// An id reads "<url> <partition> <variant>", or "!<url> " if pinned. A URL has no spaces, and starts with "http".
export const ALL_UNPINNED = 'http';
export const ALL_PINNED = '!';
export const urlPrefix = (url: string): string => `${url} `;
/** Of the ids of all URLs that have this one's path, and a query. */
export const queryPrefix = (url: string): string => `${url.split('?', 1)[0]}?`;
export const lookupKey = (url: string, partition: string): string => `${url} ${partition} `;
export const pinnedKey = (url: string): string => `${ALL_PINNED}${url} `;
export const keyOfId = (id: string): string => id.slice(0, id.lastIndexOf(' ') + 1);
