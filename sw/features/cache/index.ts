// The cache, kept in IndexedDB.
import { type Cache, startCache } from '../../../src/features/cache/index.js';
import { memoryTier } from '../../../src/features/cache/memory-tier.js';
import type { Notebook } from '../../../src/features/cache/notes.js';
import type { WorkerFeature, WorkerParts } from '../../core/feature.js';
import type { State } from '../../core/store/state.js';
import { createStoredMedia, watchContents } from './media.js';
import { withOpaque } from './opaque.js';
import { cacheStore, listIds } from './store.js';

function notebookIn(state: State): Notebook {
  let opening: Promise<unknown> | undefined;
  return {
    open: () => (opening ??= state.load().catch((error) => ((opening = undefined), Promise.reject(error)))),
    get notes() {
      return state.values.cacheNotes ?? {};
    },
    write: (patch) => state.commit({ cacheNotes: { ...state.values.cacheNotes, ...patch } }),
  };
}

export const cacheFeature: WorkerFeature<Cache & WorkerParts> = {
  name: 'cache',
  start(core) {
    const { database, state, background } = core;
    const tier = memoryTier(cacheStore(database));
    database.onLost(tier.forget);
    const contents = watchContents(withOpaque(tier, background), () => listIds(database));
    const cache = startCache(core, contents.store, notebookIn(state));
    const media = createStoredMedia(core, cache, contents);
    return {
      ...cache,
      policies: { cache: media.policy },
      mayHaveStored: media.mayHave,
      onUnregister: () => cache.responseCache.clear(),
    };
  },
};
