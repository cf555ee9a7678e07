// What `offline` stores: the files that a page loads, and the pinned ones of `precache` and `fallback`.
import type { AddOptions } from '../src/cache/add.js';
import { ALL_PINNED, type Store } from '../src/cache/store.js';
import { NETWORK_FIRST } from '../src/config/settings.js';
import { type Call, withoutFragment } from '../src/core/call.js';
import type { Options } from '../src/core/options.js';
import { RecentMap } from '../src/core/recent-map.js';
import type { Pipeline } from '../src/pipeline.js';
import type { Setup } from '../src/protocol/messages.js';
import { isWebKit, scope } from './scope.js';
import type { State } from './store/state.js';

/** Pinned files that no build names are fetched again this often. */
const REFRESH_MS = 86_400_000;

interface Needs {
  state: State;
  store: Store;
  pipeline: Pipeline;
  setup(): Setup;
  userEpoch(): number;
  ownCall(request: Request, user?: Call['user']): Call;
}

interface Keeping extends AddOptions {
  user?: Call['user'];
  /** Fetches it even if it is stored. */
  again?: boolean;
}

export interface Offline {
  /** The options of a request that `offline` covers, or else the ones given. */
  adjust(request: Request, url: URL, options: Options): Options;
  /** What has passed through the cache is stored if it may be, and is not fetched a second time. */
  noteRequest(call: Call): void;
  keepLoaded(user: Call['user'], urls: string[], page?: string, forNewUser?: boolean): Promise<void>;
  /** Brings the pinned files in line with the setup and the current build. */
  precache(): Promise<void>;
}

const resolve = (url: string): string => withoutFragment(new URL(url, scope.registration.scope).href);
const isAtHome = (url: string): boolean => url.startsWith(`${location.origin}/`);

export function fallbackPageOf({ offline }: Setup): string | undefined {
  return typeof offline === 'object' && offline.fallback ? resolve(offline.fallback) : undefined;
}

export function createOffline({ state, store, pipeline, setup, userEpoch, ownCall }: Needs): Offline {
  const requestedIn = new RecentMap<string, number>(1000);
  let precaching = Promise.resolve();

  function isPinned(url: string): boolean {
    const { current = [], previous = [] } = state.values.precache ?? {};
    return current.includes(url) || previous.includes(url);
  }

  function adjust(request: Request, url: URL, options: Options): Options {
    if (!setup().offline || request.method !== 'GET' || options.cacheIsSpecific) return options;
    const isPageOrFile =
      request.mode === 'navigate' || /^(script|style|font|image|json|manifest)$|worker$/.test(request.destination);
    if (!(isPageOrFile && url.origin === location.origin) && !isPinned(url.href)) return options;
    const networkTimeout = options.cache ? options.cache.networkTimeout : NETWORK_FIRST.networkTimeout;
    const ignoreQuery = options.cache && options.cache.ignoreQuery;
    // The page that is being left may still have a long queue.
    const priority = request.mode === 'navigate' ? 'high' : options.priority;
    return { ...options, priority, cache: { ...NETWORK_FIRST, networkTimeout, ignoreQuery, forOffline: true } };
  }

  /** Resolves with whether the file is stored now. */
  async function keep(url: string, init: RequestInit, { user, again, ...how }: Keeping): Promise<boolean> {
    const call = ownCall(new Request(url, init), user);
    const { bypass, cache, cacheIsSpecific } = call.options;
    if (bypass || (cacheIsSpecific && !cache && !how.pinned)) return true;
    try {
      if (again || !(await pipeline.shelf.placeOf(call, how.pinned).find())) {
        // A miss in the browser's cache looks like a network error, and is not worth a retry.
        if (init.cache === 'only-if-cached') call.attempts.endRepeats();
        await pipeline.addToCache(call, { ...how, ignoreVary: true });
      }
      return true;
    } catch {
      return false;
    }
  }

  async function buildFiles({ manifest }: Setup): Promise<{ version: string; files: string[] }> {
    if (!manifest) return { version: '', files: [] };
    const { response } = await pipeline.handle(ownCall(new Request(resolve(manifest), { cache: 'no-store' })));
    const { version, files } = (await response.json()) as { version: string; files: string[] };
    return { version, files: files.map((file) => new URL(file, resolve(manifest)).href) };
  }

  async function precache(): Promise<void> {
    await state.load();
    const now = setup();
    const { offline, dev } = now;
    const before = state.values.precache;
    if (dev || (!offline && !before?.current.length)) return;

    const { version, files } = await buildFiles(offline ? now : {});
    const listed = typeof offline === 'object' ? [fallbackPageOf(now) ?? [], offline.precache ?? []].flat() : [];
    const current = [...new Set([...listed.map(resolve), ...files])];
    const isNewBuild = version !== before?.build || `${current}` !== `${before.current}`;
    const refresh = isNewBuild || Date.now() - before.refreshedAt > REFRESH_MS;
    const previous = !offline ? [] : ((isNewBuild ? before?.current : before.previous) ?? []);
    // Until every file is there the old time stays, so that the next visit tries again.
    const pinned = { build: version, current, previous, refreshedAt: refresh ? 0 : before.refreshedAt };
    await state.update({ precache: pinned });
    await store.remove(ALL_PINNED, ({ url }) => !isPinned(url));

    const init: RequestInit = { cache: 'no-cache', headers: { accept: 'text/html, */*' } };
    const kept = await Promise.all(current.map((url) => keep(url, init, { pinned: true, again: refresh })));
    if (refresh && kept.every(Boolean)) await state.update({ precache: { ...pinned, refreshedAt: Date.now() } });
  }

  return {
    adjust,
    precache: () => (precaching = precaching.then(precache).catch(() => {})),
    noteRequest({ url, options: { cache } }) {
      if (cache && cache.forOffline) requestedIn.set(url, userEpoch());
    },
    async keepLoaded(user, urls, page, forNewUser) {
      if (!setup().offline || setup().dev) return;
      const isWanted = (url: string): boolean => isAtHome(url) && requestedIn.get(url) !== userEpoch();
      // The browser's cache may hold the previous user's copy.
      const cache = forNewUser ? 'no-cache' : 'force-cache';
      const keeping = [...new Set(urls.map(withoutFragment))]
        .filter(isWanted)
        .map((url) => keep(url, { cache }, { user }));

      const url = withoutFragment(page ?? '');
      // A URL with a query may be a sign-in callback, which must not be requested twice. WebKit would do just that.
      const hasQuery = url.includes('?');
      if (isWanted(url) && !(hasQuery && (isWebKit || forNewUser))) {
        const init: RequestInit = { mode: 'same-origin', headers: { accept: 'text/html' } };
        keeping.push(keep(url, { ...init, cache: hasQuery ? 'only-if-cached' : cache }, { user }));
      }
      await Promise.all([...keeping, page && precaching]);
    },
  };
}
