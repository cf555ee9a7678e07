// What `offline` changes in the options of a request.
import type { Call } from '../../../src/core/call.js';
import { NETWORK_FIRST } from '../../../src/core/config/settings.js';
import { isMedia } from '../../../src/core/http/browsers-own.js';
import type { Options } from '../../../src/core/options.js';
import type { Build } from './build.js';

/** The page has already waited out a whole `networkTimeout`, and its own request is still unanswered. */
const TIMEOUT_IN_SILENCE_MS = 500;

/** The options of a page or a file of the app. Any other request keeps those that are given. */
export function optionsOfAppFile(request: Request, url: URL, options: Options, build: Build): Options {
  if (request.method !== 'GET') return options;
  const isPinned = !!build.pinnedFor(url.href);
  // A route chooses the strategy, and cannot hide a file that is precached.
  if (options.cacheIsSpecific)
    return isPinned ? { ...options, cache: { ...(options.cache || NETWORK_FIRST), forOffline: true } } : options;
  const isPageOrFile =
    request.mode === 'navigate' ||
    isMedia(request) ||
    /^(script|style|font|image|json|manifest)$|worker$/.test(request.destination);
  if (!(isPageOrFile && url.origin === location.origin) && !isPinned) return options;
  const { networkTimeout, ignoreQuery } = options.cache || NETWORK_FIRST;
  const strategy = build.isImmutable(url.href) ? 'cache-first' : 'network-first';
  // The page that is being left may still have a long queue.
  const priority = request.mode === 'navigate' ? 'high' : options.priority;
  return {
    ...options,
    priority,
    cache: { ...NETWORK_FIRST, strategy, networkTimeout, ignoreQuery, forOffline: true },
  };
}

/** The options of a request from a page that `navigation` has opened from the cache. */
export function optionsInStoredPage(options: Options, navigation: Call, isInGap: boolean): Options {
  // An app that was built to open offline has its own answer to a failure.
  const impatient = { ...options, waitForNetwork: options.waitForNetwork && 0 };
  const { cache } = options;
  if (!cache || cache.strategy !== 'network-first') return impatient;
  if (cache.forOffline)
    return { ...impatient, cache: { ...cache, strategy: isInGap ? 'cache-first' : 'stale-while-revalidate' } };
  const {
    attempts,
    options: { cache: pagePlan },
  } = navigation;
  const isSilent = pagePlan && pagePlan.strategy === 'network-first' && attempts.isAnyAlive && !attempts.isAnyAnswered;
  if (!isSilent) return impatient;
  return {
    ...impatient,
    cache: { ...cache, networkTimeout: Math.min(cache.networkTimeout, TIMEOUT_IN_SILENCE_MS) },
  };
}
