// Where the cache looks up and keeps the app's own pages and files.
import type { Call } from '../../../src/core/call.js';
import { isLabelledHtml } from '../../../src/core/http/html.js';
import type { StoredApp } from '../../../src/features/cache/cached-request.js';
import { holdsData } from '../../../src/features/cache/entries.js';
import type { Place, ResponseCache } from '../../../src/features/cache/response-cache.js';
import type { Stored } from '../../../src/features/cache/store.js';
import { isCode } from '../../../src/features/cache/strategies.js';
import type { WorkerCore } from '../../core/feature.js';
import { type Build, fallbackOf } from './build.js';
import { newerOf, type StoredPages } from './stored-pages.js';

interface Needs extends Pick<WorkerCore, 'setup' | 'network' | 'background'> {
  responseCache: ResponseCache;
  storedPages: StoredPages;
  build(): Build;
  onChange(): void;
}

export function createStoredApp(needs: Needs): StoredApp {
  const { setup, network, background, responseCache, storedPages, build, onChange } = needs;

  const findPinned = async (call: Call, url: string | undefined): Promise<Stored | undefined> =>
    url && build().isPinned(url) ? responseCache.placeOf({ ...call, url }, true).find() : undefined;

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
    placeFor: (call, place) => (call.request.mode === 'navigate' ? storedPages.keepingWhole(call, place) : place),
    find: (call, place) => (call.request.mode === 'navigate' ? storedPages.find : findFile)(call, place),
    findPinned: (call) => findPinned(call, call.url),
    findFallback: (call) => findPinned(call, fallbackOf(setup()) ?? build().shell),
    isUnreachable: () => network.gaps.confirm(),
    onCleared: onChange,
  };
}
