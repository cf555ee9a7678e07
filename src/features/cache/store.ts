import { ALL_PINNED, type Entry, type StoredBody, type Usage } from '../../protocol/cache-entry.js';

export interface Stored {
  entry: Entry;
  body: StoredBody;
  /** Stands in for the body, which no script may read. */
  opaque?: Response;
}

/** The entries under one lookup key, by id. */
export class Variants extends Map<string, Stored> {
  /** Each `Vary` that one of them has, or had. With it a request can compute the id of its own. */
  readonly varyLists = new Map<string, string[]>();

  add(stored: Stored): this {
    const { id, vary } = stored.entry;
    this.varyLists.set(`${vary}`, vary);
    return this.set(id, stored);
  }
}

/** Only Cache Storage can keep an opaque response. Each goes with the entry of its id. */
export interface OpaqueResponses {
  put(id: string, response: Response): Promise<unknown>;
  get(id: string): Promise<Response | undefined>;
  delete(id: string): void;
}

/** Where the cache keeps things. Operations take effect in the order they are called. */
export interface Store {
  /** The entries whose id is `key` plus a variant. */
  find(key: string): Promise<Variants>;
  /** The entries whose id starts with `prefix`, without their bodies. */
  list(prefix: string): Promise<Entry[]>;
  /** Stores it as `succeeding` says. Evicts the least recently used to stay within `limit`, and returns their ids. */
  put(stored: Stored, limit: number): Promise<string[]>;
  /** Evicts down to `limit` bytes, and returns the evicted ids. */
  trim(limit: number): Promise<string[]>;
  touch(id: string, usedAt: number): void;
  /** Replaces each entry whose id starts with `prefix` by what `change` gives, if anything. Its size must stay. */
  amend(prefix: string, change: (entry: Entry) => Entry | undefined): Promise<unknown>;
  /** Removes the entries whose id starts with `prefix`, and returns their ids. */
  remove(prefix: string, only?: (entry: Entry) => boolean): Promise<string[]>;
  usage(): Promise<Usage>;
  opaque?: OpaqueResponses;
}

export const urlPrefix = (url: string): string => `${url} `;
/** Of the ids of all URLs that have this one's path, and a query. */
export const queryPrefix = (url: string): string => `${url.split('?', 1)[0]}?`;
export const lookupKey = (url: string, partition: string): string => `${url} ${partition} `;
export const pinnedKey = (url: string): string => `${ALL_PINNED}${url} `;
export const keyOfId = (id: string): string => id.slice(0, id.lastIndexOf(' ') + 1);
export const isPinned = ({ id }: Entry): boolean => id.startsWith(ALL_PINNED);

/** A newer answer takes the older one's place in its downloads too. */
export function succeeding(entry: Entry, replaced?: Entry): Entry {
  const [before, now] = [replaced?.download, entry.download];
  if (!before) return entry;
  const download = { ...before, ...now, names: [...new Set([...before.names, ...(now?.names ?? [])])] };
  return { ...entry, download, usedAt: undefined };
}
