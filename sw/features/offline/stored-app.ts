// Where the cache looks up and keeps the app's own pages and files.
import type { Call } from '../../../src/core/call.js';
import { isMedia } from '../../../src/core/http/browsers-own.js';
import { isLabelledHtml } from '../../../src/core/http/html.js';
import type { StoredApp } from '../../../src/features/cache/cached-request.js';
import { holdsData } from '../../../src/features/cache/entries.js';
import type { Place, ResponseCache } from '../../../src/features/cache/response-cache.js';
import type { Stored } from '../../../src/features/cache/store.js';
import { isCode } from '../../../src/features/cache/strategies.js';
import type { WorkerCore } from '../../core/feature.js';
import { type Build, fallbackOf } from './build.js';
import type { Files } from './files.js';
import { newerOf, type StoredPages } from './stored-pages.js';

/** A full cache evicts with every answer, and each page then looks up all its files. */
const LOSS_MS = 250;

interface Needs extends Pick<WorkerCore, 'setup' | 'background'> {
  responseCache: ResponseCache;
  files: Files;
  storedPages: StoredPages;
  build(): Build;
  onChange(): void;
}

export function createStoredApp(needs: Needs): StoredApp {
  const { setup, background, responseCache, files, storedPages, build, onChange } = needs;

  let lossTimer: ReturnType<typeof setTimeout> | undefined;

  async function findPinned(call: Call, asked: string | undefined): Promise<Stored | undefined> {
    const url = asked && build().pinnedFor(asked);
    return url ? responseCache.placeOf({ ...call, url }, true).find() : undefined;
  }

  function placeFor(call: Call, place: Place): Place {
    // Only its pinned copy may be kept.
    if (build().pinnedFor(call.url) && files.isExcluded(call.url)) return { ...place, keep: async () => false };
    return call.request.mode === 'navigate' ? storedPages.keepingWhole(call, place) : place;
  }

  async function findFile(call: Call, place: Place): Promise<Stored | undefined> {
    const [own, pinned] = await Promise.all([place.find(), findPinned(call, call.url)]);
    const isImmutable = build().isImmutable(call.url);
    // A catch-all route, or a gateway, has a page for any file.
    const isPage = own && isLabelledHtml({ headers: new Headers(own.entry.headers) }) && !(await holdsData(own));
    const isWrong = isPage && (isImmutable || isCode(call) || (await holdsData(pinned)));
    const found = newerOf(isWrong ? undefined : own, pinned);
    // A stored page may still need it when its build is no longer pinned.
    if (isImmutable && pinned && found === pinned && !isMedia(call.request)) background(place.keep(pinned));
    return found;
  }

  return {
    placeFor,
    find: (call, place) => (call.request.mode === 'navigate' ? storedPages.find : findFile)(call, place),
    findPinned: (call) => findPinned(call, call.url),
    findFallback: (call) => findPinned(call, fallbackOf(setup()) ?? build().shell),
    onLoss() {
      if (setup().offline) lossTimer ??= setTimeout(() => ((lossTimer = undefined), onChange()), LOSS_MS);
    },
  };
}
