import type { CacheNotes } from '../../protocol/cache-entry.js';

/** What the cache knows beside its entries. It lasts as long as they do. */
export interface Notebook {
  /** Resolves once `notes` has what was stored. Rejects if storage fails. */
  open(): Promise<unknown>;
  readonly notes: CacheNotes;
  /** In force at once. Resolves with whether it is stored. */
  write(patch: CacheNotes): Promise<boolean>;
}

export function memoryNotebook(): Notebook {
  const notes: CacheNotes = {};
  return { notes, open: async () => {}, write: async (patch) => !!Object.assign(notes, patch) };
}
