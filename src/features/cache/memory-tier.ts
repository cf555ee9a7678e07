import { keyOfId, type Store, type Variants } from './store.js';

const TIER_BYTES = 32e6;
const TIER_KEYS = 1000;

/** The bytes of a stored Blob stay on the disk. */
const sizeOf = (found?: Variants): number =>
  [...(found?.values() ?? [])].reduce((sum, { entry, body }) => sum + entry.size - ((body as Blob).size ?? 0), 0);

export interface MemoryTier extends Store {
  /** For when the store behind has changed by other hands. */
  forget(): void;
}

/** Remembers recent lookups in front of a slower store. */
export function memoryTier(store: Store): MemoryTier {
  /** Least recently used first. */
  const remembered = new Map<string, Variants>();
  const lookups = new Set<{ key: string; outdated?: boolean }>();
  let bytes = 0;

  function drop(key: string): void {
    bytes -= sizeOf(remembered.get(key));
    remembered.delete(key);
  }

  function remember(key: string, found: Variants): void {
    drop(key);
    if (!found.size || sizeOf(found) > TIER_BYTES / 2) return;
    remembered.set(key, found);
    bytes += sizeOf(found);
    while (bytes > TIER_BYTES || remembered.size > TIER_KEYS) drop(remembered.keys().next().value!);
  }

  function forget(prefix = ''): void {
    for (const key of remembered.keys()) if (key.startsWith(prefix)) drop(key);
    for (const lookup of lookups) lookup.outdated ||= lookup.key.startsWith(prefix);
  }

  async function dropEvicted(change: Promise<string[]>): Promise<string[]> {
    const ids = await change;
    ids.map(keyOfId).forEach(drop);
    return ids;
  }

  return {
    ...store,
    forget,
    async find(key) {
      const lookup = { key, outdated: false };
      let found = remembered.get(key);
      if (!found) {
        lookups.add(lookup);
        found = await store.find(key).finally(() => lookups.delete(lookup));
      }
      if (!lookup.outdated) remember(key, found);
      return found;
    },
    put(stored, limit) {
      forget(keyOfId(stored.entry.id));
      return dropEvicted(store.put(stored, limit));
    },
    trim: (limit) => dropEvicted(store.trim(limit)),
    amend(prefix, change) {
      forget(prefix);
      return store.amend(prefix, change);
    },
    remove(prefix, only) {
      forget(prefix);
      return store.remove(prefix, only);
    },
  };
}
