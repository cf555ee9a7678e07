import { type Call, headersOf } from '../../core/call.js';
import type { Clock } from '../../core/clock.js';
import type { UrlTest } from '../../core/config/match.js';
import type { CacheStats } from '../../core/events.js';
import { callerHeadersOf } from '../../core/identity/credentials.js';
import { deferred } from '../../core/signals.js';
import type { WriteLog } from '../../core/write-log.js';
import { ALL_UNPINNED, type Entry } from '../../protocol/cache-entry.js';
import { withoutParameters } from './query.js';
import { lookupKey, pinnedKey, queryPrefix, type Store, type Stored, urlPrefix } from './store.js';

/** Past this many removals that storage refused, everything is removed once it works again. */
const MOST_OWED = 1000;

export interface ResponseCacheNeeds {
  clock: Clock;
  store: Store;
  writes: WriteLog;
  /** The page's origin. Absent in Node, where no header is hidden. */
  home?: string;
  digest(data: string | ArrayBuffer): Promise<string>;
  cacheSize(): number;
}

/** Where one request's answer is looked up and kept. */
export interface Place {
  find(): Promise<Stored | undefined>;
  /** Resolves with whether it was stored. A storage fault only means that it was not. */
  keep(unplaced: Unplaced | Promise<Unplaced | undefined>): Promise<boolean>;
  discard(): Promise<void>;
}

export interface Unplaced extends Omit<Stored, 'entry'> {
  entry: Omit<Entry, 'id' | 'url' | 'ignoring' | 'variant' | 'usedAt'>;
}

export interface ResponseCache {
  placeOf(call: Call, pinned?: boolean): Place;
  countHit(entry: Entry): void;
  countMiss(): void;
  /** Removes all but the pinned entries. */
  eraseUserEntries(): void;
  clear(only?: UrlTest): Promise<void>;
  stats(): Promise<CacheStats>;
}

function varied(call: Call, name: string): string[] | false {
  const headers = headersOf(call);
  // Each browser has a list of its own for a navigation, and `offline` must be able to store a page for it.
  if (name === 'accept' && call.request.mode === 'navigate') return ['text/html'];
  const items = headers.get(name)?.split(',');
  return !!items && [items.map((item) => item.trim()).join()];
}

/** Keeps each answer to the user and request that it was made for, and away from the writes that outdate it. */
export function createResponseCache({
  clock,
  store,
  writes,
  home,
  digest,
  cacheSize,
}: ResponseCacheNeeds): ResponseCache {
  /** Entries on their way into the store, by URL, which the very next request must find. */
  const arriving = new Map<string, Promise<unknown>>();
  const owedRemovals = new Set<string>();
  const counts = { hits: 0, misses: 0 };
  let clearings = 0;
  let lastUse = 0;

  /** Strictly increasing, so that uses within one ms keep their order. */
  const useTime = (): number => (lastUse = Math.max(clock.now(), lastUse + 0.001));

  const hash = async (parts: unknown[]): Promise<string> => (parts.some(Boolean) ? digest(JSON.stringify(parts)) : '');
  const variantOf = (vary: string[], call: Call): Promise<string> => hash(vary.map((name) => varied(call, name)));

  function remove(prefix: string, only?: (entry: Entry) => boolean): void {
    store.remove(prefix, only).catch(() => {
      if (owedRemovals.add(prefix).size < MOST_OWED) return;
      owedRemovals.clear();
      owedRemovals.add(ALL_UNPINNED);
    });
  }

  /** Nothing is read or stored while an entry that should be gone may still be there. */
  async function payRemovals(): Promise<void> {
    for (const prefix of owedRemovals) {
      await store.remove(prefix);
      owedRemovals.delete(prefix);
    }
  }

  async function partitionOf(call: Call, owner: string | null): Promise<string> {
    const { request, origin, body, options } = call;
    const { credentials, redirect, mode, method } = request;
    // An answer to a renewed credential belongs to that one, not to the one that the app sent.
    // Only a plugin can give the app's own files a credential. Like a cookie, it is not known where they are looked up.
    const isAppFile = !!request.destination && !!options.cache && options.cache.forOffline;
    const headers = isAppFile && origin === home ? new Headers() : headersOf(call);
    const isAbroad = home && origin !== home;
    return hash([
      owner,
      headers.get('authorization'),
      headers.get('cookie'),
      // Across origins Vary is usually hidden, so any header might matter.
      isAbroad ? [credentials, ...headers] : credentials === 'omit',
      mode !== 'navigate' && redirect !== 'follow' && redirect,
      method !== 'GET' && [headers.get('content-type'), await digest((await body) ?? '')],
      // Last, and only then, so that the keys of other entries stay as they were stored.
      ...(method === 'QUERY' ? [method] : []),
      ...(isAbroad
        ? []
        : callerHeadersOf({ ...call, headers }).filter(([name]) => name !== 'authorization' && name !== 'cookie')),
    ]);
  }

  function invalidate(url: string): void {
    remove(urlPrefix(url));
    if (!url.includes('?')) return;
    // The write's options need not be those of the reads, so each entry says what it ignores.
    const answersUrl = (entry: Entry): boolean =>
      !!entry.ignoring && withoutParameters(url, entry.ignoring.names) === entry.url;
    remove(urlPrefix(withoutParameters(url, true)), answersUrl);
    remove(queryPrefix(url), answersUrl);
  }
  writes.onChange(invalidate);

  function placeOf(call: Call, pinned = false): Place {
    const { cache } = call.options;
    const names = !pinned && cache && cache.ignoreQuery;
    const url = names ? withoutParameters(call.url, names) : call.url;
    const generation = (): string => `${writes.version(call)} ${clearings}`;
    const isUserGone = (): boolean => !pinned && call.session.hasEnded();
    const askedIn = generation();
    let owner: string | null = null;
    const key = pinned
      ? Promise.resolve(pinnedKey(url))
      : call.session.user().then(async (id) => lookupKey(url, await partitionOf(call, (owner = id))));
    key.catch(() => {});

    async function put(prepare: Parameters<Place['keep']>[0], onPlaced: () => void): Promise<boolean> {
      const [prefix, unplaced] = await Promise.all([key, prepare, payRemovals()]);
      if (!unplaced || unplaced.entry.size > cacheSize()) return false;
      // A worker cannot see cookies, so only a stated user tells whose they were.
      if (unplaced.entry.vary.includes('cookie') && owner === null && !call.request.headers.has('cookie')) return false;
      const variant = await variantOf(unplaced.entry.vary, call);
      if (isUserGone() || generation() !== askedIn || writes.isWriteOpen(call)) return false;
      const entry: Entry = {
        ...unplaced.entry,
        id: prefix + variant,
        url,
        variant,
        ignoring: names ? { names, askedUrl: call.url } : undefined,
        usedAt: pinned ? undefined : useTime(),
      };
      const storing = store.put({ entry, body: unplaced.body }, cacheSize());
      onPlaced();
      return !(await storing).includes(entry.id);
    }

    return {
      async find() {
        if (isUserGone()) return undefined;
        const [prefix] = await Promise.all([key, arriving.get(url), payRemovals()]);
        const found = await store.find(prefix);
        for (const stored of found.toSorted((a, b) => b.entry.receivedAt - a.entry.receivedAt)) {
          if (stored.entry.variant === (await variantOf(stored.entry.vary, call)))
            return isUserGone() ? undefined : stored;
        }
        return undefined;
      },
      keep(prepare) {
        const placed = deferred();
        const allPlaced = Promise.all([arriving.get(url), placed.promise]).then(() => {
          if (arriving.get(url) === allPlaced) arriving.delete(url);
        });
        arriving.set(url, allPlaced);
        return put(prepare, placed.resolve)
          .catch(() => false)
          .finally(placed.resolve);
      },
      discard: () =>
        key.then(
          (prefix) => (isUserGone() ? undefined : remove(prefix)),
          () => {},
        ),
    };
  }

  return {
    placeOf,
    countHit(entry) {
      counts.hits++;
      if (entry.usedAt !== undefined) store.touch(entry.id, useTime());
    },
    countMiss: () => void counts.misses++,
    eraseUserEntries: () => remove(ALL_UNPINNED),
    async clear(only) {
      await Promise.all(arriving.values());
      clearings++;
      await store.remove(
        '',
        only && (({ url, ignoring }) => only(new URL(url)) || (!!ignoring && only(new URL(ignoring.askedUrl)))),
      );
    },
    async stats() {
      await Promise.all(arriving.values());
      return { ...(await store.usage().catch(() => ({ entries: 0, bytes: 0 }))), ...counts };
    },
  };
}
