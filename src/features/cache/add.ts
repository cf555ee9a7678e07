import { NETWORK_FIRST } from '../../core/config/settings.js';
import type { Call, Handler } from '../../core/call.js';
import type { Clock } from '../../core/clock.js';
import { SteadyError } from '../../core/error.js';
import type { CachePlan } from '../../core/options.js';
import { drain, rebuild, sourceOf } from '../../core/http/body-stream.js';
import { keepAnswer } from './keep.js';
import type { Place, ResponseCache } from './response-cache.js';
import { isStorable } from './strategies.js';

export interface AddOptions {
  /** Keeps it for every user, and through eviction. */
  pinned?: boolean;
  /** For a file fetched on the page's behalf, whose own request had headers that we cannot know. */
  ignoreVary?: boolean;
  /** Has the last word on what is stored, and when. */
  through?(place: Place, call: Call): Place;
}

interface Needs {
  clock: Clock;
  responseCache: ResponseCache;
  cacheSize(): number;
  fetchUncached: Handler;
}

/** Fetches a URL only to store it. Rejects if it could not be stored. */
export function adder({
  clock,
  responseCache,
  cacheSize,
  fetchUncached,
}: Needs): (call: Call, options?: AddOptions) => Promise<void> {
  return async (call, { pinned, ignoreVary, through } = {}) => {
    const plan: CachePlan = (!ignoreVary && call.options.cache) || NETWORK_FIRST;
    const plain = responseCache.placeOf(call, pinned);
    const place = through?.(plain, call) ?? plain;
    const keep: Place['keep'] = async (pending) => {
      const unplaced = await pending;
      // A page's own Accept is known well enough, and may be all that sets it apart from JSON at the same URL.
      const isKnown = (name: string): boolean => !pinned && (name === 'cookie' || call.request.headers.has(name));
      if (unplaced && ignoreVary) unplaced.entry.vary = unplaced.entry.vary.filter(isKnown);
      return place.keep(unplaced!);
    };

    const requestedAt = clock.now();
    const answer = await fetchUncached(call);
    let storing: Promise<boolean> | undefined;
    if (isStorable(call, plan, answer.response, pinned)) {
      const arrival = { call, plan, requestedAt, receivedAt: clock.now() };
      // No page sees this answer, so nothing is lost by rebuilding it, whatever its size or redirects.
      const whole = answer.ended ? rebuild(answer, sourceOf(answer)) : answer;
      await drain(keepAnswer(whole, arrival, { ...place, keep }, cacheSize(), (stored) => (storing = stored)));
    } else answer.close?.();

    if (await storing) return;
    throw new SteadyError(
      'storage',
      `${call.url} answered ${answer.response.status} and was not stored.`,
      'Check that it answers 200 without no-store or a redirect, fits in cacheSize, and that storage works.',
      answer.response.status,
    );
  };
}
