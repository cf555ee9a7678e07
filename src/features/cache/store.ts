import { ALL_PINNED, type Entry, type StoredBody, type Usage } from '../../protocol/cache-entry.js';

export interface Stored {
  entry: Entry;
  body: StoredBody;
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

export const urlPrefix = (url: string): string => `${url} `;
/** Of the ids of all URLs that have this one's path, and a query. */
export const queryPrefix = (url: string): string => `${url.split('?', 1)[0]}?`;
export const lookupKey = (url: string, partition: string): string => `${url} ${partition} `;
export const pinnedKey = (url: string): string => `${ALL_PINNED}${url} `;
export const keyOfId = (id: string): string => id.slice(0, id.lastIndexOf(' ') + 1);
