import type { Entry } from '../../protocol/cache-entry.js';
import { keyOfId, queryPrefix, type Store, type Stored, succeeding, urlPrefix, Variants } from './store.js';

/** The cache of `createFetch`. */
export function memoryStore(): Store {
  const byId = new Map<string, Stored>();
  const byKey = new Map<string, Variants>();
  /** The ids under each URL's prefixes. */
  const groups = new Map<string, Set<string>>();
  /** The ids that may be evicted, least recently used first. */
  const evictable = new Set<string>();
  let bytes = 0;

  const groupsOf = ({ url }: Entry): string[] => [urlPrefix(url), queryPrefix(url)];

  function drop(id: string): void {
    const entry = byId.get(id)?.entry;
    if (!entry) return;
    byId.delete(id);
    evictable.delete(id);
    bytes -= entry.size;
    const variants = byKey.get(keyOfId(id))!;
    if (variants.delete(id) && !variants.size) byKey.delete(keyOfId(id));
    for (const name of groupsOf(entry)) {
      const group = groups.get(name)!;
      if (group.delete(id) && !group.size) groups.delete(name);
    }
  }

  /** One that is there already keeps its turn to be evicted. */
  function set(stored: Stored): void {
    const { id, size, download } = stored.entry;
    bytes += size - (byId.get(id)?.entry.size ?? 0);
    byId.set(id, stored);
    byKey.set(keyOfId(id), (byKey.get(keyOfId(id)) ?? new Variants()).add(stored));
    for (const name of groupsOf(stored.entry)) groups.set(name, (groups.get(name) ?? new Set<string>()).add(id));
    if (download) evictable.delete(id);
    else evictable.add(id);
  }

  function startingWith(prefix: string): Stored[] {
    const ids = /[ ?]$/.test(prefix) ? (groups.get(prefix) ?? byKey.get(prefix)?.keys() ?? []) : byId.keys();
    return [...ids].filter((id) => id.startsWith(prefix)).map((id) => byId.get(id)!);
  }

  async function trim(limit: number): Promise<string[]> {
    const evicted: string[] = [];
    for (const id of evictable) {
      if (bytes <= limit) break;
      drop(id);
      evicted.push(id);
    }
    return evicted;
  }

  return {
    trim,
    find: async (key) => byKey.get(key) ?? new Variants(),
    list: async (prefix) => startingWith(prefix).map(({ entry }) => entry),
    put({ entry, body }, limit) {
      evictable.delete(entry.id);
      set({ entry: succeeding(entry, byId.get(entry.id)?.entry), body });
      return trim(limit);
    },
    touch: (id) => void (evictable.delete(id) && evictable.add(id)),
    async amend(prefix, change) {
      for (const { entry, body } of startingWith(prefix)) set({ entry: change(entry) ?? entry, body });
    },
    async remove(prefix, only) {
      const ids = startingWith(prefix).flatMap(({ entry }) => ((only?.(entry) ?? true) ? entry.id : []));
      ids.forEach(drop);
      return ids;
    },
    usage: async () => ({ entries: byId.size, bytes }),
  };
}
