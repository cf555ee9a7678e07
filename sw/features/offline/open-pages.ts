// Stores what a page loaded before it was controlled, and tells it whether it is stored whole, or outdated.
import { type Call, withoutFragment } from '../../../src/core/call.js';
import type { Session } from '../../../src/core/identity/session.js';
import { RecentMap } from '../../../src/core/recent-map.js';
import type { ResponseCache } from '../../../src/features/cache/response-cache.js';
import type { Stored } from '../../../src/features/cache/store.js';
import type { LoadedPage, Readiness, Setup } from '../../../src/protocol/messages.js';
import { IGNORES_ONLY_IF_CACHED } from '../../core/engines.js';
import type { Build } from './build.js';
import type { Files } from './files.js';
import type { Precacher } from './precache.js';
import type { StoredPages } from './stored-pages.js';

const AS_PAGE = { mode: 'same-origin', headers: { accept: 'text/html' } } as const;

export interface Visitor {
  session: Session;
  isFromCache: boolean;
}

interface Needs {
  files: Files;
  storedPages: StoredPages;
  precacher: Precacher;
  build(): Build;
  responseCache: ResponseCache;
  setup(): Setup;
  ownCall(request: Request, session?: Session): Call;
  onChange(): void;
}

export interface OpenPages {
  /** A page's own request has ended, and is stored if it may be. */
  noteLoaded(url: string): void;
  keepLoaded(visitor: Visitor, urls: string[], page?: string, forNewUser?: boolean): Promise<void>;
  readinessOf(visitor: Visitor, loaded: LoadedPage, looksForUpdate?: boolean): Promise<Readiness>;
}

export function createOpenPages({
  files,
  storedPages,
  precacher,
  build,
  responseCache,
  setup,
  ownCall,
  onChange,
}: Needs): OpenPages {
  const keeping = new Set<Promise<unknown>>();
  /** Loaded files that the network kept us from storing. */
  const failed = new RecentMap<string, true>(1000);

  /** What a page was found to lack, and may yet load itself. */
  const lacking = new RecentMap<string, true>(1000);

  const isOn = (): boolean => !!setup().offline && !setup().dev;
  const isWanted = (url: string): boolean =>
    url.startsWith(`${location.origin}/`) &&
    // WebKit lists the worker's own file among the page's.
    new URL(url).pathname !== location.pathname &&
    !files.wasRequested(url) &&
    !files.isExcluded(url);

  async function keepFile(url: string, session: Session, cache: RequestCache): Promise<void> {
    const isStored = await files.find(url, session);
    if (!isStored && (await files.download(url, { cache }, { session })) === 'failed') failed.set(url, true);
    else failed.delete(url);
  }

  function downloadPage(url: string, session: Session, cache: RequestCache): Promise<unknown> {
    // A miss in the browser's cache looks like a network error.
    const isSingleTry = cache === 'only-if-cached';
    return files.download(
      url,
      { ...AS_PAGE, cache },
      { session, isSingleTry, through: (place, call) => storedPages.keepingWhole(call, place) },
    );
  }

  async function keepPage(url: string, session: Session, forNewUser?: boolean): Promise<void> {
    // A URL with a query may be a sign-in callback, which must not be requested twice.
    const hasQuery = url.includes('?');
    if (!isWanted(url) || (hasQuery && (IGNORES_ONLY_IF_CACHED || forNewUser))) return;
    if (await responseCache.placeOf(ownCall(new Request(url, AS_PAGE), session)).find()) return;
    await downloadPage(url, session, hasQuery ? 'only-if-cached' : forNewUser ? 'no-cache' : 'force-cache');
  }

  function keepAll(session: Session, urls: string[], page?: string, forNewUser?: boolean): Promise<unknown> {
    // The browser's cache may hold the previous user's copy.
    const cache = forNewUser ? 'no-cache' : 'force-cache';
    const wanted = [...new Set(urls.map(withoutFragment))].filter(isWanted);
    const work = Promise.allSettled([
      page && keepPage(withoutFragment(page), session, forNewUser),
      files.inTurns(wanted, (url) => files.whileLoading(url, keepFile(url, session, cache))),
    ]).then(() => {
      keeping.delete(work);
      onChange();
    });
    keeping.add(work);
    return work;
  }

  async function findOrWatch(url: string, find: () => Promise<Stored | undefined>): Promise<Stored | undefined> {
    // Before the lookup, during which the request may end.
    lacking.set(url, true);
    const found = await find();
    if (found) lacking.delete(url);
    return found;
  }

  async function findPage(url: string, session: Session): Promise<Stored | undefined> {
    const call = ownCall(new Request(url, AS_PAGE), session);
    const { shell } = build();
    const page = await storedPages.find(call, responseCache.placeOf(call));
    return page ?? (shell ? responseCache.placeOf({ ...call, url: shell }, true).find() : undefined);
  }

  /** Whether the server has had another build since the page was loaded, or had one already. */
  function runsEarlierBuild({ files: urls, loadedAt }: LoadedPage): boolean {
    const { seenAt = 0, previousSeenAt = 0 } = build().record;
    return loadedAt < previousSeenAt || (loadedAt < seenAt && build().hasDropped(urls));
  }

  async function lookForUpdate(session: Session, loaded: LoadedPage, url: string): Promise<void> {
    await Promise.all([
      precacher.run(),
      keepAll(
        session,
        loaded.files.filter((file) => failed.has(file)),
      ),
    ]);
    // Without a manifest only the page itself tells of a new build. With one, a reload must find that build's page.
    const isWorthAsking = !setup().manifest || (runsEarlierBuild(loaded) && !build().shell);
    if (isWorthAsking && !url.includes('?') && (await findPage(url, session)))
      await downloadPage(url, session, 'no-cache');
  }

  return {
    noteLoaded(url) {
      if ([failed.delete(url), lacking.delete(url)].includes(true)) onChange();
    },

    async keepLoaded({ session, isFromCache }, urls, page, forNewUser) {
      if (!isOn()) return;
      // An app that is stored already starts without waiting for a later build's files.
      const { refreshedAt, previous } = build().record;
      const waitsForPrecache = page && !(setup().manifest && (refreshedAt || previous.length));
      const work = Promise.all([keepAll(session, urls, page, forNewUser), waitsForPrecache && precacher.done]);
      if (!isFromCache) await work;
    },

    async readinessOf({ session, isFromCache }, loaded, looksForUpdate) {
      if (!isOn()) return { offlineReady: false, updateReady: false };
      const url = withoutFragment(loaded.url);
      if (looksForUpdate) await lookForUpdate(session, loaded, url);
      if (!isFromCache) await Promise.all([...keeping, precacher.checked]);

      const page = await findOrWatch(url, () => findPage(url, session));
      const [isPageWhole, isPrecached] = await Promise.all([
        page && storedPages.isWhole(page, (file) => findOrWatch(file, () => files.find(file, session))),
        precacher.isWhole(),
      ]);
      const isWhole = !!isPageWhole && isPrecached;
      // Otherwise the stored page is this one. Its scripts may differ by chance, or not all be listed yet.
      const mayHaveNewPage =
        isWhole && !setup().manifest && (looksForUpdate || (isFromCache && page!.entry.receivedAt > loaded.loadedAt));
      const named = mayHaveNewPage ? await storedPages.namedBy(page!, url) : [];
      return {
        offlineReady: isWhole && !loaded.files.some((file) => failed.has(file)),
        updateReady: (isPrecached && runsEarlierBuild(loaded)) || named.some((file) => !loaded.files.includes(file)),
      };
    },
  };
}
