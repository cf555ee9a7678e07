// What `offline` changes for a request: its options, and where its answer is looked up and kept.
import { holdsData } from '../../../src/features/cache/entries.js';
import type { Place } from '../../../src/features/cache/response-cache.js';
import type { Stored } from '../../../src/features/cache/store.js';
import { isCode } from '../../../src/features/cache/strategies.js';
import type { StoredApp } from '../../../src/features/cache/cached-request.js';
import { NETWORK_FIRST } from '../../../src/core/config/settings.js';
import type { Call } from '../../../src/core/call.js';
import type { Options } from '../../../src/core/options.js';
import { RecentMap } from '../../../src/core/recent-map.js';
import { isLabelledHtml } from '../../../src/core/http/html.js';
import type { Gaps } from '../../../src/core/network/gaps.js';
import { Build, fallbackOf } from './build.js';
import { createFiles, type FilesNeeds } from './files.js';
import { createOpenPages, type OpenPages } from './open-pages.js';
import { createPrecacher, type PrecacheNeeds, type Precacher } from './precache.js';
import { createStoredPages, newerOf } from './stored-pages.js';

/** The page has already waited out a whole `networkTimeout`, and its own request is still unanswered. */
const TIMEOUT_IN_SILENCE_MS = 500;

interface Needs extends FilesNeeds, Omit<PrecacheNeeds, 'isInGap'> {
  gaps: Gaps;
  background(work: Promise<unknown>): void;
  /** What is stored for `offline` has changed. */
  onChange(): void;
}

export interface Offline extends StoredApp, Omit<OpenPages, 'noteLoaded'> {
  precacher: Precacher;
  /** The options of a request that `offline` covers, or else the ones given. */
  adjust(request: Request, url: URL, options: Options): Options;
  /** The options of a request that this page makes. */
  adjustForPage(clientId: string, options: Options): Options;
  noteRequest(call: Call, ended: Promise<void>): void;
  noteOpenedFromCache(clientId: string, navigation: Call): void;
  /** Whether the page came from the cache, and the network has not come back since. */
  wasOpenedFromCache(clientId: string): boolean;
  /** Entries have been removed. */
  noteChange(): void;
  /** The network has come back. */
  noteNetwork(): void;
}

export function createOffline(needs: Needs): Offline {
  const { state, pipeline, setup, gaps, background, onChange } = needs;
  const openedFromCache = new RecentMap<string, Call>(100);
  let known = new Build();
  const NO_BUILD = known;

  function build(): Build {
    const { precache } = state.values;
    if (!precache) return NO_BUILD;
    return known.record === precache ? known : (known = new Build(precache));
  }

  const files = createFiles(needs);
  const storedPages = createStoredPages({
    files,
    build,
    responseCache: () => pipeline().responseCache,
    onReplaced: onChange,
  });
  const parts = { ...needs, files, storedPages, build };
  const precacher = createPrecacher({ ...parts, isInGap: () => gaps.isOpen });
  const { noteLoaded, ...openPages } = createOpenPages({ ...parts, precacher });

  const findPinned = async (call: Call, url: string | undefined): Promise<Stored | undefined> =>
    url && build().isPinned(url)
      ? pipeline()
          .responseCache.placeOf({ ...call, url }, true)
          .find()
      : undefined;

  async function findFile(call: Call, place: Place): Promise<Stored | undefined> {
    const [own, pinned] = await Promise.all([place.find(), findPinned(call, call.url)]);
    const isImmutable = build().isImmutable(call.url);
    // A catch-all route, or a gateway, has a page for any file.
    const isPage = own && isLabelledHtml({ headers: new Headers(own.entry.headers) }) && !(await holdsData(own));
    const isWrong = isPage && (isImmutable || isCode(call) || (await holdsData(pinned)));
    const found = newerOf(isWrong ? undefined : own, pinned);
    // A stored page may still need it when its build is no longer pinned.
    if (isImmutable && pinned && found === pinned) background(place.keep(pinned));
    return found;
  }

  return {
    ...openPages,
    precacher,

    adjust(request, url, options) {
      if (!setup().offline || request.method !== 'GET' || options.cacheIsSpecific) return options;
      const isPageOrFile =
        request.mode === 'navigate' || /^(script|style|font|image|json|manifest)$|worker$/.test(request.destination);
      if (!(isPageOrFile && url.origin === location.origin) && !build().isPinned(url.href)) return options;
      const { networkTimeout, ignoreQuery } = options.cache || NETWORK_FIRST;
      const strategy = build().isImmutable(url.href) ? 'cache-first' : 'network-first';
      // The page that is being left may still have a long queue.
      const priority = request.mode === 'navigate' ? 'high' : options.priority;
      return {
        ...options,
        priority,
        cache: { ...NETWORK_FIRST, strategy, networkTimeout, ignoreQuery, forOffline: true },
      };
    },

    adjustForPage(clientId, options) {
      const navigation = openedFromCache.get(clientId);
      if (!navigation) return options;
      // An app that was built to open offline has its own answer to a failure.
      const impatient = { ...options, waitForNetwork: options.waitForNetwork && 0 };
      const { cache } = options;
      if (!cache || cache.strategy !== 'network-first') return impatient;
      if (cache.forOffline)
        return { ...impatient, cache: { ...cache, strategy: gaps.isOpen ? 'cache-first' : 'stale-while-revalidate' } };
      const {
        attempts,
        options: { cache: pagePlan },
      } = navigation;
      const isSilent =
        pagePlan && pagePlan.strategy === 'network-first' && attempts.isAnyAlive && !attempts.isAnyAnswered;
      if (!isSilent) return impatient;
      return {
        ...impatient,
        cache: { ...cache, networkTimeout: Math.min(cache.networkTimeout, TIMEOUT_IN_SILENCE_MS) },
      };
    },

    placeFor: (call, place) => (call.request.mode === 'navigate' ? storedPages.keepingWhole(call, place) : place),
    find: (call, place) => (call.request.mode === 'navigate' ? storedPages.find : findFile)(call, place),
    findPinned: (call) => findPinned(call, call.url),
    findFallback: (call) => findPinned(call, fallbackOf(setup()) ?? build().shell),
    isUnreachable: () => gaps.confirm(),

    noteRequest({ url, options: { cache } }, ended) {
      if (!cache || !cache.forOffline) return;
      files.noteRequest(url, ended);
      void ended.then(() => noteLoaded(url));
    },
    noteOpenedFromCache: (clientId, navigation) => void openedFromCache.set(clientId, navigation),
    wasOpenedFromCache: (clientId) => openedFromCache.has(clientId),
    noteChange: onChange,
    noteNetwork() {
      openedFromCache.clear();
      background(precacher.resume());
    },
  };
}
