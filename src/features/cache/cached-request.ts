// The steps that every strategy is made of.
import type { Answer } from '../../core/answer.js';
import { type Call, type Handler, withHeaders } from '../../core/call.js';
import type { Clock } from '../../core/clock.js';
import { drain, responseOf } from '../../core/http/body-stream.js';
import { beginsDocument, isLabelledHtml } from '../../core/http/html.js';
import { isFailure } from '../../core/http/methods.js';
import type { CachePlan } from '../../core/options.js';
import { holdsData, responseFrom } from './entries.js';
import { conditionsFor, httpUse, updatedHeaders } from './http-rules.js';
import { type Arrival, describe, keepAnswer, keepOpaque } from './keep.js';
import { mayBeOpaque } from './keys.js';
import type { Place, ResponseCache } from './response-cache.js';
import type { RevalidationWatch } from './revalidations.js';
import type { Stored } from './store.js';
import { isCode, isDroppedByDeploy, isHtmlForCode, isStorable } from './strategies.js';

/** How long a revalidation that nobody waits for may take. */
const BACKGROUND_MS = 30_000;

export interface CacheNeeds {
  clock: Clock;
  responseCache: ResponseCache;
  home?: string;
  cacheSize(): number;
  /** Hears of work that goes on after the answer. */
  background(work: Promise<unknown>): void;
  keepsOpaque: boolean;
  hasDownloads(): boolean;
  /** Probes the network, unless the answer is known. */
  isOutOfReach(origin: string): Promise<boolean>;
  storedApp?: StoredApp;
}

/** What `offline` adds to the cache, in a worker. */
export interface StoredApp {
  /** Where a page is kept. Any other request keeps its place. */
  placeFor(call: Call, place: Place): Place;
  /** What may answer for a page, or one of its files: more than its own entry. */
  find(call: Call, place: Place): Promise<Stored | undefined>;
  findPinned(call: Call): Promise<Stored | undefined>;
  /** The page for an address that is not stored. */
  findFallback(call: Call): Promise<Stored | undefined>;
  /** Entries have gone. */
  onLoss(): void;
}

/** One cacheable request. */
export interface CachedRequest extends CacheNeeds, RevalidationWatch {
  call: Call;
  plan: CachePlan;
  next: Handler;
}

/** An answer from the network, or the stored response that the server has just confirmed. */
export type Fetched = Answer & { confirmed?: Stored & { reason: 'stale' | 'request' } };

export const isKeptOpaque = (needs: CacheNeeds, call: Call, { type }: Response): boolean =>
  type === 'opaque' && needs.keepsOpaque && mayBeOpaque(call, needs.home);

export const findStored = ({ call, plan, place, storedApp }: CachedRequest): Promise<Stored | undefined> =>
  plan.forOffline && storedApp ? storedApp.find(call, place) : place.find();

export function serve({ call, responseCache, clock, gave }: CachedRequest, stored: Stored, outcome = 'hit'): Answer {
  const response = responseFrom(stored, call, clock.now(), outcome);
  responseCache.countHit(stored.entry);
  gave(stored);
  call.emit('cache', { status: response.status });
  return { response };
}

export function deliver(cached: CachedRequest, fetched: Fetched): Answer {
  const { confirmed } = fetched;
  if (confirmed) return serve(cached, confirmed, `fwd=${confirmed.reason}; fwd-status=304`);
  cached.responseCache.countMiss();
  return fetched;
}

async function discardOld({ call, place }: CachedRequest, { response, chunks }: Answer): Promise<void> {
  const isPage = chunks ? beginsDocument(chunks[0]) : isLabelledHtml(response);
  const mayBeGateway = response.ok && isPage && call.request.mode !== 'navigate';
  if (!mayBeGateway || !(await place.find().then(holdsData, () => false))) await place.discard(response);
}

/** An expired token is refused just before it is renewed, which says nothing of what is stored. */
const mayBeRenewed = ({ renewed, url }: Call, plan: CachePlan, status: number): boolean =>
  !!renewed?.refuses(url, status) || (status === 401 && !!plan.ignoreHeaders?.length);

export async function fromNetwork(cached: CachedRequest, known?: Stored): Promise<Fetched> {
  const { call, plan, place, next, clock, home, background } = cached;
  // Our own conditions would add a preflight across origins, and the empty body of their 304 would fail `integrity`.
  // There the browser's cache revalidates for us.
  const { method, integrity } = call.request;
  const mayAsk = plan.strategy === 'http' && method === 'GET' && !integrity && call.origin === (home ?? call.origin);
  // A validator may be too coarse to show a write.
  const isCheckable = known && !known.entry.isStale && call.request.cache !== 'reload';
  const conditions = isCheckable && mayAsk ? conditionsFor(known.entry) : {};
  const isConditional = Object.keys(conditions).length > 0;
  // The browser's cache may hold the very response that we found stale, invalidated or someone else's.
  const cacheMode = home && !plan.forOffline && call.request.cache === 'default' ? 'no-cache' : undefined;

  const requestedAt = clock.now();
  const answer = await next(
    isConditional ? withHeaders({ ...call, cacheMode: 'no-store' }, conditions) : { ...call, cacheMode },
  );
  const { response } = answer;
  const arrival: Arrival = { call, plan, requestedAt, receivedAt: clock.now() };

  if (known && isConditional && response.status === 304) {
    const head = { ...known.entry, headers: updatedHeaders(known.entry, response.headers) };
    const renewed = describe(head, known.body, arrival);
    renewed.entry.kind = known.entry.kind;
    background(isStorable(call, plan, responseOf(null, head)) ? place.keep(renewed) : place.discard());
    // If a plain request could have used the entry, it is this one that asked for the check.
    const reason = httpUse(known.entry, new Request(call.url), requestedAt) === 'now' ? 'request' : 'stale';
    return { response, confirmed: { reason, body: known.body, entry: { ...known.entry, ...renewed.entry } } };
  }
  if (!answer.retryableBy && isStorable(call, plan, response))
    return keepAnswer(answer, arrival, place, cached.cacheSize(), background);
  if (isKeptOpaque(cached, call, response)) background(keepOpaque(response.clone(), arrival, place));
  // An opaque answer may hide a failure, and a part says nothing against the whole.
  const isTelling = response.type !== 'opaque' && ![206, 416].includes(response.status) && response.status < 500;
  const replacesOld =
    isTelling &&
    !isFailure(call, answer) &&
    !isHtmlForCode(call, response) &&
    !mayBeRenewed(call, plan, response.status);
  // The stored page may still start with it.
  const isStillNeeded = isDroppedByDeploy(call, plan, response) && isCode(call);
  if (replacesOld && !isStillNeeded && (known || plan.strategy === 'network-first'))
    background(discardOld(cached, answer));
  return answer;
}

/** Lets a request that the page no longer waits for finish, so that its answer is stored. */
export function finishInBackground(
  { clock, background, revalidateDuring }: CachedRequest,
  fetching: Promise<Fetched>,
  abort: () => void,
): Promise<unknown> {
  const cancelTimer = clock.after(BACKGROUND_MS, abort, true);
  const done = fetching
    .then(drain)
    .catch(() => {})
    .finally(cancelTimer);
  background(done);
  revalidateDuring(done);
  return done;
}
