// Keeps the app's pages and files in the cache, so that it opens with no network.
import type { Answer } from '../../../src/core/answer.js';
import type { Call, Handler } from '../../../src/core/call.js';
import { fromCache } from '../../../src/core/http/from-cache.js';
import { RecentMap } from '../../../src/core/recent-map.js';
import { deferred, finallyAfterBody } from '../../../src/core/signals.js';
import type { WorkerCore, WorkerFeature, WorkerParts } from '../../core/feature.js';
import { cacheFeature } from '../cache/index.js';
import { Build } from './build.js';
import { createFiles } from './files.js';
import { createOpenPages, type Visitor } from './open-pages.js';
import { optionsInStoredPage, optionsOfAppFile } from './options.js';
import { createPrecacher } from './precache.js';
import { watchRedirects } from './redirects.js';
import { createStoredApp } from './stored-app.js';
import { createStoredPages } from './stored-pages.js';

function start(core: WorkerCore): WorkerParts {
  const { state, pages, setup, network, background } = core;
  const cache = core.use(cacheFeature);
  /** By page, the navigation that opened it from the cache, until the network comes back. */
  const openedFromCache = new RecentMap<string, Call>(100);
  const NO_BUILD = new Build();
  let known = NO_BUILD;

  function build(): Build {
    const { precache } = state.values;
    if (!precache) return NO_BUILD;
    return known.record === precache ? known : (known = new Build(precache));
  }

  /** What is stored for `offline` has changed. */
  function onChange(): void {
    if (setup().offline) pages.broadcast({ offlineChanged: true });
  }

  const shared = { ...core, cache, responseCache: cache.responseCache, build, onChange };
  const files = createFiles({ ...shared, session: core.users.ofPage, maxQueue: () => core.settings().maxQueue });
  const storedPages = createStoredPages({ ...shared, files, onReplaced: onChange });
  const precacher = createPrecacher({
    ...shared,
    files,
    storedPages,
    onProgress: (precache) => precache.total && pages.broadcast({ precache }),
    isInGap: () => network.gaps.isOpen,
  });
  const openPages = createOpenPages({ ...shared, files, storedPages, precacher });
  cache.serveApp(createStoredApp({ ...shared, files, storedPages }));
  const followHop = watchRedirects({ ...shared, storedPages });

  async function loadForPage(next: Handler, asked: Call, page: string): Promise<Answer> {
    const isNavigation = asked.request.mode === 'navigate';
    const navigation = isNavigation ? undefined : openedFromCache.get(page);
    const call = navigation
      ? { ...asked, options: optionsInStoredPage(asked.options, navigation, network.gaps.isOpen) }
      : asked;
    const ended = deferred();
    const isKept = call.options.cache && call.options.cache.forOffline;
    const noteAnswer = isKept && isNavigation ? followHop(call) : undefined;
    if (isKept) {
      files.noteRequest(call.url, ended.promise);
      void ended.promise.then(() => openPages.noteLoaded(call.url));
    }
    const answer = await finallyAfterBody(next(call), ended.resolve);
    noteAnswer?.(answer);
    if (isNavigation && fromCache(answer.response)) openedFromCache.set(page, call);
    return answer;
  }

  return {
    policies: {
      page: (next) => (call) =>
        setup().offline && call.client !== undefined ? loadForPage(next, call, call.client) : next(call),
    },
    optionsFor: (request, url, options) =>
      setup().offline ? optionsOfAppFile(request, url, options, build()) : options,
    onConfigured: () => background(precacher.run()),
    onErase: onChange,
    onNetworkReturn() {
      openedFromCache.clear();
      background(precacher.resume());
    },
    commands({ clientId, session }) {
      const visitor: Visitor = { session, isFromCache: openedFromCache.has(clientId) };
      return {
        keepLoaded(urls, page, forNewUser, parts) {
          if (page && !visitor.isFromCache) storedPages.noteStarted(clientId);
          return openPages.keepLoaded(visitor, { ...parts, urls, page, forNewUser });
        },
        readiness: (...args) => openPages.readinessOf(visitor, ...args),
      };
    },
  };
}

export const offlineFeature: WorkerFeature = { name: 'offline', needs: [cacheFeature], start };
