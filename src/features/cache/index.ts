// Answers reads from storage or the network, as their strategy says.
import type { Call } from '../../core/call.js';
import { urlTest } from '../../core/config/match.js';
import type { Core, EarlyAnswer, Feature, Parts } from '../../core/feature.js';
import { mayBeFromBrowserCache } from '../../core/http/browser-cache.js';
import { type AddOptions, addToCache } from './add.js';
import type { CacheNeeds, StoredApp } from './cached-request.js';
import { keepAnswer } from './keep.js';
import { memoryStore } from './memory-store.js';
import { cachePolicy } from './policy.js';
import { createResponseCache, type ResponseCache } from './response-cache.js';
import type { Store } from './store.js';
import { isCacheable, isStorable } from './strategies.js';

export interface Cache extends Parts {
  store: Store;
  responseCache: ResponseCache;
  add(call: Call, options?: AddOptions): Promise<void>;
  /** Lets a feature that needs the cache say where the app's own pages and files are. */
  serveApp(storedApp: StoredApp): void;
}

export function startCache(core: Core, store: Store): Cache {
  const { clock, home, background, handleOwn } = core;
  const cacheSize = (): number => core.settings().cacheSize;
  const responseCache = createResponseCache({ ...core, store, cacheSize });
  const needs: CacheNeeds = { clock, home, background, cacheSize, responseCache };
  const add: Cache['add'] = (call, options) => addToCache({ ...needs, handleOwn }, call, options);

  function onEarlyAnswer({ call, response, user, sentAt, answeredAt, body }: EarlyAnswer): boolean {
    const plan = call.options.cache;
    if (!plan || !isCacheable(call, plan) || !isStorable(call, plan, response)) return false;
    // The browser's cache may have answered with what it kept for someone else.
    if (user !== null && mayBeFromBrowserCache(call, response)) return false;
    const arrival = { call, plan, requestedAt: sentAt, receivedAt: answeredAt };
    if (body)
      keepAnswer(
        { response, chunks: [new Uint8Array(body)] },
        arrival,
        responseCache.placeOf(call),
        cacheSize(),
        () => {},
      );
    return true;
  }

  return {
    store,
    responseCache,
    add,
    serveApp: (storedApp) => void (needs.storedApp = storedApp),
    policies: { cache: cachePolicy(needs) },
    onEarlyAnswer,
    onConfigured: () => background(store.trim(cacheSize())),
    onErase: responseCache.eraseUserEntries,
    commands: (commander) => ({
      cacheStats: responseCache.stats,
      async cacheClear(match) {
        await responseCache.clear(match === undefined ? undefined : urlTest(match, commander.home));
        needs.storedApp?.onCleared();
      },
      async cacheAdd(urls) {
        await Promise.all(urls.map(commander.callFor).map((call) => add(call)));
      },
    }),
  };
}

export const cacheFeature: Feature = { name: 'cache', start: (core) => startCache(core, memoryStore()) };
