import type { Call } from '../../core/call.js';
import type { UrlTest } from '../../core/config/match.js';
import type { CacheStats } from '../../core/events.js';
import { deferred } from '../../core/signals.js';
import type { WriteLog } from '../../core/write-log.js';
import { ALL_UNPINNED, type Entry } from '../../protocol/cache-entry.js';
import type { CachedItem } from '../../protocol/inspection.js';
import { createKeys, type Key, type KeyNeeds } from './keys.js';
import { opensPage, PAGE_SUFFIX, suits } from './kinds.js';
import { withoutParameters } from './query.js';
import { createStaleness, type StalenessNeeds } from './staleness.js';
import { isPinned, pinnedKey, type Stored, type Variants } from './store.js';

/** An opaque body may never end, and nothing tells how far it has come. Lookups wait for one no longer than this. */
const OPAQUE_ARRIVAL_MS = 1000;
const MOST_LISTED = 200;

export interface ResponseCacheNeeds extends KeyNeeds, StalenessNeeds {
  writes: WriteLog;
  cacheSize(): number;
  /** Entries have been evicted, or discarded for what the server said. */
  onLoss(): void;
}

/** Where one request's answer is looked up and kept. */
export interface Place {
  find(): Promise<Stored | undefined>;
  /** Resolves with whether it was stored. A storage fault only means that it was not. */
  keep(unplaced: Unplaced | Promise<Unplaced | undefined>): Promise<boolean>;
  /** `instead` is the answer that may not be stored, and that has outdated the entry. */
  discard(instead?: Response): Promise<void>;
}

export interface Unplaced extends Omit<Stored, 'entry'> {
  entry: Omit<Entry, 'id' | 'url' | 'ignoring' | 'variant' | 'usedAt' | 'epoch'>;
}

export interface ResponseCache {
  placeOf(call: Call, pinned?: boolean): Place;
  countHit(entry: Entry): void;
  countMiss(): void;
  /** Resolves when what is on its way into the store is there. */
  arrived(): Promise<unknown>;
  /** Removes all but the pinned entries. */
  eraseUserEntries(): void;
  clear(only?: UrlTest): Promise<void>;
  /** The newest entries whose URL has this text. */
  list(text: string): Promise<CachedItem[]>;
  stats(): Promise<CacheStats>;
}

async function pick(variants: Variants, { prefix, variantOf }: Key, call: Call): Promise<Stored | undefined> {
  const fitting: Stored[] = [];
  for (const vary of [...variants.varyLists.values()]) {
    const id = prefix + (await variantOf(vary));
    for (const stored of [variants.get(id), variants.get(id + PAGE_SUFFIX)])
      if (stored && `${stored.entry.vary}` === `${vary}` && suits(stored.entry, call)) fitting.push(stored);
  }
  // What a request of the same kind got comes first, and then the newest.
  const isAlike = ({ entry }: Stored): number => Number((entry.kind === 'page') === opensPage(call));
  return fitting.sort((a, b) => isAlike(b) - isAlike(a) || b.entry.receivedAt - a.entry.receivedAt)[0];
}

/** Keeps each answer to the user and request that it was made for, and away from the writes that outdate it. */
export function createResponseCache(needs: ResponseCacheNeeds): ResponseCache {
  const { clock, store, writes, cacheSize, onLoss } = needs;
  const keysOf = createKeys(needs);
  const staleness = createStaleness(needs);
  writes.onChange(staleness.noteWrite);
  /** Entries on their way into the store, by URL, which the very next request must find. */
  const arriving = new Map<string, Promise<unknown>>();
  const counts = { hits: 0, misses: 0 };
  let clearings = 0;
  let lastUse = 0;

  /** Strictly increasing, so that uses within one ms keep their order. */
  const useTime = (): number => (lastUse = Math.max(clock.now(), lastUse + 0.001));
  const arrived = (): Promise<unknown> => Promise.all(arriving.values());

  async function findUnder(keys: Key[], call: Call): Promise<Stored | undefined> {
    const read = new Map<string, Variants>();
    for (const key of keys) {
      if (!read.has(key.prefix)) read.set(key.prefix, await store.find(key.prefix));
      const stored = await pick(read.get(key.prefix)!, key, call);
      if (!stored) continue;
      const entry = staleness.isStale(stored.entry) ? { ...stored.entry, isStale: true } : stored.entry;
      if (entry.status) return { ...stored, entry };
      const opaque = await store.opaque?.get(entry.id);
      if (opaque) return { ...stored, entry, opaque };
    }
    return undefined;
  }

  function placeOf(call: Call, pinned = false): Place {
    const { cache } = call.options;
    const names = (!pinned && cache && cache.ignoreQuery) || undefined;
    const url = names ? withoutParameters(call.url, names) : call.url;
    const generation = (): string => `${writes.version(call)} ${clearings}`;
    const isUserGone = (): boolean => !pinned && call.session.hasEnded();
    const askedIn = generation();
    let owner: string | null = null;
    const keys: Promise<Key[]> = pinned
      ? Promise.resolve([{ prefix: pinnedKey(url), variantOf: async () => '' }])
      : call.session.user().then((id) => keysOf(call, url, (owner = id)));
    keys.catch(() => {});

    async function put(prepare: Parameters<Place['keep']>[0], onPlaced: () => void): Promise<boolean> {
      const [[key], unplaced] = await Promise.all([keys, prepare, staleness.settled()]);
      if (!unplaced || unplaced.entry.size > cacheSize()) return false;
      const { vary, kind, download } = unplaced.entry;
      // A worker cannot see cookies, so only a stated user tells whose they were.
      if (vary.includes('cookie') && owner === null && !call.request.headers.has('cookie')) return false;
      const variant = await key!.variantOf(vary);
      const id = key!.prefix + variant + (kind === 'page' && !pinned ? PAGE_SUFFIX : '');
      if (unplaced.opaque) {
        clock.after(OPAQUE_ARRIVAL_MS, onPlaced, true);
        await store.opaque!.put(id, unplaced.opaque);
      }
      if (isUserGone() || generation() !== askedIn || writes.isWriteOpen(call)) {
        if (unplaced.opaque) store.opaque!.delete(id);
        return false;
      }
      const entry: Entry = {
        ...unplaced.entry,
        id,
        url,
        variant,
        ignoring: names && { names, askedUrl: call.url },
        usedAt: pinned || download ? undefined : useTime(),
        epoch: staleness.epochFor(names),
      };
      const storing = store.put({ entry, body: unplaced.body }, cacheSize());
      onPlaced();
      const evicted = await storing;
      if (evicted.some((other) => other !== id)) onLoss();
      return !evicted.includes(id);
    }

    return {
      async find() {
        if (isUserGone()) return undefined;
        const [all] = await Promise.all([keys, arriving.get(url), staleness.settled()]);
        const stored = await findUnder(all, call);
        return isUserGone() ? undefined : stored;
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
      async discard() {
        const prefixes = new Set((await keys.catch(() => [])).map(({ prefix }) => prefix));
        const isOutdated = (entry: Entry): boolean => suits(entry, call) && (onLoss(), true);
        if (!isUserGone()) for (const prefix of prefixes) staleness.remove(prefix, isOutdated);
      },
    };
  }

  return {
    placeOf,
    arrived,
    countHit(entry) {
      counts.hits++;
      if (entry.usedAt !== undefined) store.touch(entry.id, useTime());
    },
    countMiss: () => void counts.misses++,
    eraseUserEntries: () => staleness.remove(ALL_UNPINNED),
    async clear(only) {
      await arrived();
      clearings++;
      await store.remove(
        '',
        only && (({ url, ignoring }) => only(new URL(url)) || (!!ignoring && only(new URL(ignoring.askedUrl)))),
      );
    },
    async list(text) {
      await Promise.all([arrived(), staleness.settled()]);
      const entries = (await store.list('')).filter(({ url }) => url.toLowerCase().includes(text.toLowerCase()));
      const newest = entries.sort((a, b) => b.receivedAt - a.receivedAt).slice(0, MOST_LISTED);
      return newest.map((entry) => {
        const { url, status, size, receivedAt, download } = entry;
        const standing = { isStale: staleness.isStale(entry), isPinned: isPinned(entry), downloads: download?.names };
        return { url, status, size, receivedAt, ...standing };
      });
    },
    async stats() {
      await arrived();
      return { ...(await store.usage().catch(() => ({ entries: 0, bytes: 0 }))), ...counts };
    },
  };
}
