import type { Answer } from '../../core/answer.js';
import type { Call, Handler } from '../../core/call.js';
import { NETWORK_FIRST } from '../../core/config/settings.js';
import { networkError, SteadyError } from '../../core/error.js';
import type { Core } from '../../core/feature.js';
import { drain, rebuild, sourceOf } from '../../core/http/body-stream.js';
import { credentialOf } from '../../core/identity/credentials.js';
import type { CachePlan } from '../../core/options.js';
import { type CacheNeeds, isKeptOpaque } from './cached-request.js';
import { keepAnswer, keepOpaque } from './keep.js';
import type { Place } from './response-cache.js';
import { isStorable, type Leave } from './strategies.js';

export interface AddOptions extends Leave {
  /** `auth` applies to it. */
  isRenewed?: boolean;
  /** It is fetched on a page's behalf, whose own request had headers that we cannot know. */
  isAppFile?: boolean;
  /** Has the last word on what is stored, and when. */
  through?(place: Place, call: Call): Place;
}

type Needs = CacheNeeds & Pick<Core, 'handleOwn'>;

/** Fetches a URL only to store it. Rejects if it could not be stored. */
export async function addToCache(needs: Needs, asked: Call, options: AddOptions = {}): Promise<void> {
  const { clock, responseCache, cacheSize, handleOwn } = needs;
  const { pinned, isAppFile, isRenewed, through } = options;
  const plan: CachePlan = (!isAppFile && asked.options.cache) || NETWORK_FIRST;
  let storing: Promise<boolean> | undefined;
  let isBeingKept = false;

  function placeFor(call: Call): Place {
    const plain = responseCache.placeOf(call, pinned);
    const place = through?.(plain, call) ?? plain;
    const keep: Place['keep'] = async (pending) => {
      const unplaced = await pending;
      // A page's own Accept is known well enough, and may be all that sets it apart from JSON at the same URL.
      const isKnown = (name: string): boolean => !pinned && (name === 'cookie' || call.request.headers.has(name));
      if (unplaced && isAppFile) unplaced.entry.vary = unplaced.entry.vary.filter(isKnown);
      return place.keep(unplaced!);
    };
    return { ...place, keep };
  }

  /** `call` is the request as the app's plugins have left it. */
  async function fetchAndKeep(next: Handler, call: Call): Promise<Answer> {
    const place = placeFor(isAppFile ? asked : call);
    const requestedAt = clock.now();
    const answer = await next(call);
    // It was sent without cookies to prove that it is public, and a plugin's credential proves the opposite.
    const mayBePrivate = pinned && asked.request.credentials === 'omit' && credentialOf(call);
    const arrival = { call, plan, requestedAt, receivedAt: clock.now() };
    if (isKeptOpaque(needs, call, answer.response))
      await (storing = keepOpaque(answer.response.clone(), arrival, place));
    if (answer.retryableBy || mayBePrivate || !isStorable(call, plan, answer.response, options)) return answer;
    isBeingKept = true;
    // No page sees this answer, so nothing is lost by rebuilding it, whatever its size or redirects.
    const whole = answer.ended ? rebuild(answer, sourceOf(answer)) : answer;
    return keepAnswer(whole, arrival, place, cacheSize(), (stored) => (storing = stored));
  }

  const answer = await handleOwn(asked, (next) => (call) => fetchAndKeep(next, call), isRenewed);
  const asOurs = (error: unknown): unknown => (error instanceof SteadyError ? error : networkError(error));
  if (isBeingKept) await drain(answer).catch((error) => Promise.reject(asOurs(error)));
  else answer.close?.();

  if ((await storing) && !answer.retryableBy) return;
  throw new SteadyError(
    'storage',
    `${asked.url} answered ${answer.response.status} and was not stored.`,
    'Check that it answers 200 without no-store or a redirect, fits in cacheSize, and that storage works.',
    answer.response.status,
  );
}
