// Finds and stores the files that `offline` keeps, without fetching one that a page is loading.
import type { Call } from '../../../src/core/call.js';
import { within } from '../../../src/core/clock.js';
import type { SteadyError } from '../../../src/core/error.js';
import { type Session, unbound } from '../../../src/core/identity/session.js';
import { RecentMap } from '../../../src/core/recent-map.js';
import { deferred, type Deferred } from '../../../src/core/signals.js';
import type { AddOptions } from '../../../src/features/cache/add.js';
import type { Cache } from '../../../src/features/cache/index.js';
import type { Stored } from '../../../src/features/cache/store.js';
import { inTurns, shareOf } from '../../../src/features/cache/turns.js';
import { systemClock } from '../../../src/system.js';
import type { Build } from './build.js';

const AT_ONCE = 4;

export const AS_PAGE = { mode: 'same-origin', headers: { accept: 'text/html' } } as const;

/** `refused`: the server's answer may not be stored. `failed`: there was none, or a passing error. */
export type Outcome = 'stored' | 'refused' | 'failed';

export interface Fetching extends AddOptions {
  session?: Session;
  /** Its failure may say nothing of the network, and is not worth a retry. */
  isSingleTry?: boolean;
  /** It is to answer a navigation. */
  isPage?: boolean;
}

export interface FilesNeeds {
  cache: Cache;
  /** That of the user last stated. */
  session(): Session;
  maxQueue(): number;
  build(): Build;
  ownCall(request: Request, session?: Session): Call;
}

export interface Files {
  /** A page's request has begun, and is over once `ended` resolves. */
  noteRequest(url: string, ended: Promise<void>): void;
  /** Has `untilLoaded` wait for this work too. */
  whileLoading(url: string, work: Promise<void>): Promise<void>;
  /** Whether a page of this user has asked for it, so that it is stored if it may be. */
  wasRequested(url: string): boolean;
  /** Resolves when no page is loading it. With `expectMs`, a page has that long to begin. */
  untilLoaded(url: string, expectMs?: number): Promise<void>;
  /** Whether a route keeps it out of the cache. */
  isExcluded(url: string): boolean;
  /** Whether it is the app's, and to be stored. */
  isOurs(url: string): boolean;
  /** Looks up what a navigation would. */
  pageCall(url: string, session: Session): Call;
  /** The user's own copy, or else the pinned one. */
  find(url: string, session?: Session): Promise<Stored | undefined>;
  download(url: string, init: RequestInit, how: Fetching): Promise<Outcome>;
  inTurns<Item>(items: Item[], work: (item: Item) => Promise<unknown>): Promise<void>;
}

export function createFiles({ cache, session: current, maxQueue, build, ownCall }: FilesNeeds): Files {
  const requestedIn = new RecentMap<string, number>(1000);
  const loading = new Map<string, Promise<void>>();
  const expected = new Map<string, Deferred<void>>();

  function whileLoading(url: string, work: Promise<void>): Promise<void> {
    const ended: Promise<void> = work
      .catch(() => {})
      .then(() => void (loading.get(url) === ended && loading.delete(url)));
    loading.set(url, ended);
    return ended;
  }

  function isExcluded(url: string): boolean {
    const { options } = ownCall(new Request(url));
    return options.bypass || (options.cacheIsSpecific && !options.cache);
  }

  return {
    whileLoading,
    noteRequest(url, ended) {
      requestedIn.set(url, current().id);
      void whileLoading(url, ended);
      expected.get(url)?.resolve();
    },
    wasRequested: (url) => requestedIn.get(url) === current().id,
    async untilLoaded(url, expectMs) {
      if (expectMs && !loading.has(url)) {
        if (!expected.has(url)) expected.set(url, deferred());
        await within(systemClock, expectMs, expected.get(url)!.promise);
        expected.delete(url);
      }
      await loading.get(url);
    },
    isExcluded,
    isOurs: (url) =>
      (url.startsWith(`${location.origin}/`) || build().isPinned(url)) &&
      // WebKit lists the worker's own file among the page's.
      url.split('?', 1)[0] !== location.origin + location.pathname &&
      !isExcluded(url),
    pageCall: (url, session) => ({ ...ownCall(new Request(url, AS_PAGE), session), standsForNavigation: true }),
    async find(url, session) {
      const call = ownCall(new Request(url), session);
      const { responseCache } = cache;
      const pinned = { ...call, url: build().pinnedFor(url) ?? url };
      return (await responseCache.placeOf(call).find()) ?? responseCache.placeOf(pinned, true).find();
    },
    async download(url, init, { session, isSingleTry, isPage, ...how }) {
      const call = ownCall(new Request(url, init), unbound(session ?? current()));
      if (isSingleTry) call.attempts.limit('once');
      try {
        // Nobody waits for it, and it is asked for again once the network is back.
        const options = { ...call.options, waitForNetwork: 0 };
        await cache.add({ ...call, options, standsForNavigation: isPage }, { ...how, isAppFile: true });
        return 'stored';
      } catch (error) {
        const { code, cause } = error as SteadyError;
        return code === 'storage' && !call.options.retry.statuses.includes(cause as number) ? 'refused' : 'failed';
      }
    },
    inTurns: (items, work) => inTurns(items, shareOf(maxQueue(), AT_ONCE), work),
  };
}
