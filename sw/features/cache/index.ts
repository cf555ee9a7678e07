// The cache, kept in IndexedDB.
import { type Cache, startCache } from '../../../src/features/cache/index.js';
import { memoryTier } from '../../../src/features/cache/memory-tier.js';
import type { WorkerFeature, WorkerParts } from '../../core/feature.js';
import { cacheStore } from './store.js';

export const cacheFeature: WorkerFeature<Cache & WorkerParts> = {
  name: 'cache',
  start(core) {
    const store = memoryTier(cacheStore(core.database));
    core.database.onLost(store.forget);
    const cache = startCache(core, store);
    return { ...cache, onUnregister: () => cache.responseCache.clear() };
  },
};
