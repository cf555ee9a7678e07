// Answers reads from storage or the network, as their strategy says.
import type { Call } from '../../core/call.js';
import { urlTest } from '../../core/config/match.js';
import type { Core, EarlyAnswer, Feature, Parts } from '../../core/feature.js';
import { mayBeFromBrowserCache } from '../../core/http/browser-cache.js';
import { RecentMap } from '../../core/recent-map.js';
import { type AddOptions, addToCache } from './add.js';
import type { CacheNeeds, StoredApp } from './cached-request.js';
import { createDownloads } from './downloads.js';
import { keepAnswer } from './keep.js';
import { createLineage } from './lineage.js';
import { memoryStore } from './memory-store.js';
import { memoryNotebook, type Notebook } from './notes.js';
import { createReader, type Reader } from './policy.js';
import { createResponseCache, type ResponseCache } from './response-cache.js';
import { createShelf } from './shelf.js';
import type { Store } from './store.js';
import { isCacheable, isStorable } from './strategies.js';

export interface Cache extends Parts, Omit<Reader, 'policy'> {
  store: Store;
  responseCache: ResponseCache;
  add(call: Call, options?: AddOptions): Promise<void>;
  /** Lets a feature that needs the cache say where the app's own pages and files are. */
  serveApp(storedApp: StoredApp): void;
}

function remembering(digest: Core['digest']): (text: string) => Promise<string> {
  const hashes = new RecentMap<string, Promise<string>>(200);
  return (text) => hashes.get(text) ?? hashes.set(text, digest(text)).get(text)!;
}

export function startCache(core: Core, store: Store, notebook: Notebook = memoryNotebook()): Cache {
  const { clock, home, background, handleOwn, network } = core;
  const cacheSize = (): number => core.settings().cacheSize + shelf.overdraft;
  const onLoss = (): void => needs.storedApp?.onLoss();
  const hash = remembering(core.digest);
  const lineage = createLineage(notebook, hash);
  const responseCache = createResponseCache({ ...core, store, notebook, lineage, hash, cacheSize, onLoss });
  const shelf = createShelf({ ...core, store, notebook, onLoss, arrived: responseCache.arrived });
  const needs: CacheNeeds = {
    clock,
    home,
    background,
    cacheSize,
    responseCache,
    keepsOpaque: !!store.opaque,
    hasDownloads: () => !!notebook.notes.hasDownloads,
    isOutOfReach: async (origin) => (await network.gaps.confirm()) && !network.gaps.mayBeInReach(origin),
  };
  const add: Cache['add'] = (call, options) => addToCache({ ...needs, handleOwn }, call, options);
  const { policy, ...reader } = createReader(needs);
  const downloads = createDownloads({ ...core, responseCache, shelf, add });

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
    ...reader,
    policies: { cache: policy },
    onEarlyAnswer,
    onConfigured: () => background(store.trim(cacheSize())),
    onReplaced: (refused, renewed) => background(lineage.noteRenewal(refused, renewed)),
    onErase() {
      responseCache.eraseUserEntries();
      const { renewals, hasDownloads } = notebook.notes;
      if (renewals?.length || hasDownloads) background(notebook.write({ renewals: [], hasDownloads: false }));
    },
    commands: (commander) => ({
      cacheStats: responseCache.stats,
      async cacheClear(match) {
        await responseCache.clear(match === undefined ? undefined : urlTest(match, commander.home));
        onLoss();
      },
      cacheAdd: (urls) => downloads.fetch(commander, { list: urls.map((url) => [url, {}]) }),
      cacheDownload(id, list, name, isWatched) {
        const onProgress = isWatched ? commander.reporterFor?.(id) : undefined;
        return downloads.fetch(commander, { id, list, name, onProgress });
      },
      cacheList: async (text) => (commander.session.hasEnded() ? [] : responseCache.list(text)),
      cacheStop: downloads.stop,
      cacheDownloads: () => shelf.list(commander.session),
      async cacheRemove(name) {
        if (!commander.session.hasEnded()) await downloads.stopNamed(name);
        await shelf.remove(commander.session, name);
      },
    }),
  };
}

export const cacheFeature: Feature = { name: 'cache', start: (core) => startCache(core, memoryStore()) };
