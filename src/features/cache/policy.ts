import type { Answer } from '../../core/answer.js';
import type { Call, Handler, Policy } from '../../core/call.js';
import { within } from '../../core/clock.js';
import { NETWORK_FIRST } from '../../core/config/settings.js';
import type { CachePlan } from '../../core/options.js';
import { untilAborted } from '../../core/signals.js';
import {
  type CacheNeeds,
  deliver,
  findStored,
  finishInBackground,
  fromNetwork,
  serve,
  type CachedRequest,
} from './cached-request.js';
import type { Use } from './http-rules.js';
import { networkFirst } from './network-first.js';
import { createRevalidations } from './revalidations.js';
import type { Stored } from './store.js';
import { isCacheable, useOf } from './strategies.js';

/** How long a request waits for storage before it goes to the network; and how long while storage is stalled. */
const LOOKUP_MS = 1000;
const STALLED_LOOKUP_MS = 20;

const NO_NETWORK: Handler = () => Promise.reject(new Error('Only the cache was to be asked.'));

export interface Reader {
  /** Answers from the cache or the network, as the strategy says, and stores what may be stored. */
  policy: Policy;
  findFor(call: Call): Promise<Stored | undefined>;
  /** Whatever the strategy. Gives nothing if the entry is outdated, and the server in reach. */
  serveAsItIs(call: Call, stored: Stored): Promise<Answer | undefined>;
}

export function createReader(needs: CacheNeeds): Reader {
  const { clock, responseCache } = needs;
  const revalidating = new Set<string>();
  const watch = createRevalidations();
  let stalled = false;

  function revalidate(cached: CachedRequest, known: Stored): void {
    const { id } = known.entry;
    // A part could not replace the whole.
    if (revalidating.has(id) || cached.call.request.headers.has('range')) return;
    revalidating.add(id);
    const controller = new AbortController();
    const call: Call = {
      ...cached.call,
      signal: controller.signal,
      priority: 'low',
    };
    void finishInBackground(cached, fromNetwork({ ...cached, call }, known), () => controller.abort()).then(() =>
      revalidating.delete(id),
    );
  }

  async function lookUp(cached: CachedRequest): Promise<Stored | undefined> {
    const finding = findStored(cached).then((stored) => ((stalled = false), { stored }));
    const found = await untilAborted(
      within(clock, stalled ? STALLED_LOOKUP_MS : LOOKUP_MS, finding),
      cached.call.signal,
    );
    stalled = !found;
    return found?.stored;
  }

  function prepare(call: Call, next: Handler = NO_NETWORK): CachedRequest {
    const place = responseCache.placeOf(call);
    const plan = call.options.cache || NETWORK_FIRST;
    return { ...needs, ...watch(call, needs.storedApp?.placeFor(call, place) ?? place), call, plan, next };
  }

  /** A download needs no route of its own. */
  async function answerIfDownloaded(next: Handler, call: Call): Promise<Answer> {
    const cached = prepare(call, next);
    return (await lookUp(cached))?.entry.download ? networkFirst(cached) : next(call);
  }

  async function answer(next: Handler, call: Call, plan: CachePlan): Promise<Answer> {
    const cached = prepare(call, next);
    if (plan.strategy === 'network-first' && call.request.cache !== 'force-cache') return networkFirst(cached);

    const stored = await lookUp(cached);
    // Storage may only have been slow, and an app with no network has nothing else.
    if (!stored && plan.forOffline) return networkFirst(cached);
    const use: Use = stored ? useOf(stored.entry, call, plan, clock.now()) : 'never';
    if (use === 'never' && plan.forOffline && (await needs.storedApp?.findPinned(call))) return networkFirst(cached);
    if (!stored || use === 'never') return deliver(cached, await fromNetwork(cached, stored));
    if (use === 'on-error' || use === 'offline') return networkFirst(cached, stored);
    if (use === 'meanwhile') revalidate(cached, stored);
    return serve(cached, stored);
  }

  return {
    policy: (next) => (call) => {
      const { cache: plan, cacheIsSpecific } = call.options;
      if (plan) return isCacheable(call, plan) ? answer(next, call, plan) : next(call);
      const mayBeDownloaded = needs.hasDownloads() && !cacheIsSpecific && isCacheable(call, NETWORK_FIRST);
      return mayBeDownloaded ? answerIfDownloaded(next, call) : next(call);
    },
    findFor: (call) => findStored(prepare(call)),
    async serveAsItIs(call, stored) {
      const cached = prepare(call);
      const use = useOf(stored.entry, call, cached.plan, clock.now());
      const mayServe = use === 'offline' ? await needs.isOutOfReach(call.origin) : use !== 'never';
      return mayServe ? serve(cached, stored) : undefined;
    },
  };
}
