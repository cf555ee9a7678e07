// Stores what a page loaded before it was controlled, and tells it whether it is stored whole, or outdated.
import { withoutFragment } from '../../../src/core/call.js';
import type { Session } from '../../../src/core/identity/session.js';
import { RecentMap } from '../../../src/core/recent-map.js';
import type { ResponseCache } from '../../../src/features/cache/response-cache.js';
import type { Stored } from '../../../src/features/cache/store.js';
import type { LoadedPage, PageParts, Setup, Verdict } from '../../../src/protocol/messages.js';
import { IGNORES_ONLY_IF_CACHED } from '../../core/engines.js';
import type { Build } from './build.js';
import { AS_PAGE, type Files } from './files.js';
import type { Precacher } from './precache.js';
import { createSurveyor } from './readiness.js';
import type { StoredPages } from './stored-pages.js';
import { filesOfWorker } from './web-workers.js';

export interface Visitor {
  session: Session;
  isFromCache: boolean;
}

/** What a page asks to have stored. `forNewUser`: the browser's cache may hold the previous user's copies. */
export interface Keeping extends PageParts {
  urls: string[];
  page?: string;
  forNewUser?: boolean;
}

interface Needs {
  files: Files;
  storedPages: StoredPages;
  precacher: Precacher;
  build(): Build;
  responseCache: ResponseCache;
  setup(): Setup;
  isOff(): boolean;
  onChange(): void;
}

export interface OpenPages {
  /** A page's own request has ended, and is stored if it may be. */
  noteLoaded(url: string): void;
  keepLoaded(visitor: Visitor, keeping: Keeping): Promise<void>;
  readinessOf(visitor: Visitor, loaded: LoadedPage, looksForUpdate?: boolean): Promise<Verdict>;
}

export function createOpenPages(needs: Needs): OpenPages {
  const { files, storedPages, precacher, build, responseCache, setup, onChange } = needs;
  const surveyor = createSurveyor(needs);
  const keeping = new Set<Promise<unknown>>();
  /** Loaded files that the network kept us from storing. */
  const failed = new RecentMap<string, true>(1000);

  const isOn = (): boolean => !!setup().offline && !setup().dev && !needs.isOff();
  const isWanted = (url: string): boolean =>
    url.startsWith(`${location.origin}/`) && files.isOurs(url) && !files.wasRequested(url);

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
      { session, isSingleTry, isPage: true, through: (place, call) => storedPages.keepingWhole(call, place) },
    );
  }

  async function keepPage(url: string, session: Session, forNewUser?: boolean): Promise<void> {
    // A URL with a query may be a sign-in callback, which must not be requested twice.
    const hasQuery = url.includes('?');
    if (!isWanted(url) || (hasQuery && (IGNORES_ONLY_IF_CACHED || forNewUser))) return;
    if (await responseCache.placeOf(files.pageCall(url, session)).find()) return;
    await downloadPage(url, session, hasQuery ? 'only-if-cached' : forNewUser ? 'no-cache' : 'force-cache');
  }

  function keepAll(session: Session, { urls, page, frames = [], workers = [], forNewUser }: Keeping): Promise<unknown> {
    const cache = forNewUser ? 'no-cache' : 'force-cache';
    const keepOne = (url: string): Promise<void> => files.whileLoading(url, keepFile(url, session, cache));
    async function obtain(url: string): Promise<Stored | undefined> {
      await files.untilLoaded(url);
      if (isWanted(url)) await keepOne(url);
      return files.find(url, session);
    }
    const keepImports = ([worker]: [string, boolean]): Promise<unknown> =>
      filesOfWorker(withoutFragment(worker), files.isOurs, obtain);

    const pages = [...new Set([page ?? [], frames].flat().map(withoutFragment))];
    const wanted = [...new Set(urls.map(withoutFragment))].filter(isWanted);
    const work = Promise.all([
      files.inTurns(pages, (url) => files.whileLoading(url, keepPage(url, session, forNewUser))),
      files.inTurns(wanted, keepOne).then(() => files.inTurns(workers, keepImports)),
    ]).then(() => {
      keeping.delete(work);
      onChange();
    });
    keeping.add(work);
    return work;
  }

  /** Whether the server has had another build since the page was loaded, or had one already. */
  function runsEarlierBuild({ files: urls, loadedAt }: LoadedPage): boolean {
    const { seenAt = 0, previousSeenAt = 0 } = build().record;
    return loadedAt < previousSeenAt || (loadedAt < seenAt && build().hasDropped(urls));
  }

  async function lookForUpdate(session: Session, loaded: LoadedPage, url: string): Promise<void> {
    await Promise.all([precacher.run(), keepAll(session, { urls: loaded.files.filter((file) => failed.has(file)) })]);
    // Without a manifest only the page itself tells of a new build. With one, a reload must find that build's page.
    const isWorthAsking = !setup().manifest || (runsEarlierBuild(loaded) && !build().shell);
    if (isWorthAsking && !url.includes('?') && (await surveyor.findPage(url, session)))
      await downloadPage(url, session, 'no-cache');
  }

  return {
    noteLoaded(url) {
      if ([failed.delete(url), surveyor.wasMissed(url)].includes(true)) onChange();
    },

    async keepLoaded({ session, isFromCache }, asked) {
      if (!isOn()) return;
      // An app that is stored already starts without waiting for a later build's files.
      const { refreshedAt, previous } = build().record;
      const waitsForPrecache = asked.page && !(setup().manifest && (refreshedAt || previous.length));
      const work = Promise.all([keepAll(session, asked), waitsForPrecache && precacher.done]);
      if (!isFromCache) await work;
    },

    async readinessOf({ session, isFromCache }, loaded, looksForUpdate) {
      if (!isOn()) return { offlineReady: false, updateReady: false };
      const url = withoutFragment(loaded.url);
      if (looksForUpdate) await lookForUpdate(session, loaded, url);
      if (!isFromCache) await Promise.all([...keeping, precacher.checked]);

      const [{ page, lacks, opensAnyAddress }, precache] = await Promise.all([
        surveyor.survey(loaded, session),
        precacher.survey(),
      ]);
      const isPrecached = !precache.lacks;
      const unfetched = loaded.files.find((file) => failed.has(file));
      const reason = precache.lacks ?? lacks ?? (unfetched && `${unfetched} could not be fetched.`);
      // Otherwise the stored page is this one. Its scripts may differ by chance, or not all be listed yet.
      const mayHaveNewPage =
        page &&
        isPrecached &&
        !setup().manifest &&
        (looksForUpdate || (isFromCache && page.entry.receivedAt > loaded.loadedAt));
      const named = mayHaveNewPage ? await storedPages.namedBy(page, url) : [];
      const hasNewPage =
        named.some((file) => !loaded.files.includes(file)) &&
        !(await storedPages.missingAmong(named, (file) => files.find(file, session))).length;
      const isAtWork = precacher.isRunning || keeping.size > 0;
      return {
        offlineReady: !reason,
        updateReady: (isPrecached && runsEarlierBuild(loaded)) || hasNewPage,
        opensAnyAddress,
        lacks: isAtWork ? undefined : reason,
        precache: precacher.isRunning ? undefined : precache.progress,
      };
    },
  };
}
