// Adds to a store the opaque responses, which only Cache Storage can keep.
import type { Store } from '../../../src/features/cache/store.js';
import { OPAQUE_PARTITION } from '../../../src/protocol/cache-entry.js';
import { opaqueName } from '../../core/store/kept.js';

/** A key of Cache Storage must be a URL. */
const keyOf = (id: string): string => `${location.origin}/?${encodeURIComponent(id)}`;

export function withOpaque(store: Store, background: (work: Promise<unknown>) => void): Store {
  const open = (): Promise<Cache> => caches.open(opaqueName());
  const drop = (id: string): void => background(open().then((cache) => cache.delete(keyOf(id))));

  async function dropping(change: Promise<string[]>): Promise<string[]> {
    const ids = await change;
    for (const id of ids) if (id.includes(` ${OPAQUE_PARTITION}`)) drop(id);
    return ids;
  }

  return {
    ...store,
    put: (...args) => dropping(store.put(...args)),
    trim: (limit) => dropping(store.trim(limit)),
    remove: (...args) => dropping(store.remove(...args)),
    opaque: {
      put: async (id, response) => (await open()).put(keyOf(id), response),
      get: (id) => caches.match(keyOf(id), { cacheName: opaqueName(), ignoreVary: true }).catch(() => undefined),
      delete: drop,
    },
  };
}
