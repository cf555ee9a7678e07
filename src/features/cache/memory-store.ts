import { keyOfId, queryPrefix, type Store, type Stored, urlPrefix } from './store.js';

/** The cache of `createFetch`. */
export function memoryStore(): Store {
  /** Least recently used first. */
  const byId = new Map<string, Stored>();
  /** The ids under each lookup key, and under each URL's prefixes. */
  const groups = new Map<string, Set<string>>();
  let bytes = 0;

  const groupsOf = ({ entry }: Stored): string[] => [
    ...new Set([keyOfId(entry.id), urlPrefix(entry.url), queryPrefix(entry.url)]),
  ];

  function drop(id: string): void {
    const stored = byId.get(id);
    if (!stored) return;
    byId.delete(id);
    bytes -= stored.entry.size;
    for (const name of groupsOf(stored)) {
      const group = groups.get(name)!;
      group.delete(id);
      if (!group.size) groups.delete(name);
    }
  }

  async function trim(limit: number): Promise<string[]> {
    const evicted: string[] = [];
    for (const id of byId.keys()) {
      if (bytes <= limit) break;
      drop(id);
      evicted.push(id);
    }
    return evicted;
  }

  return {
    trim,
    find: async (key) => [...(groups.get(key) ?? [])].map((id) => byId.get(id)!),
    put(stored, limit) {
      const { id, size } = stored.entry;
      drop(id);
      byId.set(id, stored);
      bytes += size;
      for (const name of groupsOf(stored)) groups.set(name, (groups.get(name) ?? new Set<string>()).add(id));
      return trim(limit);
    },
    touch(id) {
      const stored = byId.get(id);
      if (stored && byId.delete(id)) byId.set(id, stored);
    },
    async remove(prefix, only) {
      const candidates = /[ ?]$/.test(prefix) ? (groups.get(prefix) ?? []) : byId.keys();
      const ids = [...candidates].filter((id) => id.startsWith(prefix) && (only?.(byId.get(id)!.entry) ?? true));
      ids.forEach(drop);
      return ids;
    },
    usage: async () => ({ entries: byId.size, bytes }),
  };
}
