import type { Answer } from '../../core/answer.js';
import type { Call, Handler, Policy } from '../../core/call.js';
import { within } from '../../core/clock.js';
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

/** Answers from the cache or the network, as the strategy says, and stores what may be stored. */
export function cachePolicy(needs: CacheNeeds): Policy {
  const { clock, responseCache } = needs;
  const revalidating = new Set<string>();
  const watch = createRevalidations();
  let stalled = false;

  function revalidate(cached: CachedRequest, known: Stored): void {
    const { id } = known.entry;
    if (revalidating.has(id)) return;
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

  async function answer(next: Handler, call: Call, plan: CachePlan): Promise<Answer> {
    const place = responseCache.placeOf(call);
    const cached: CachedRequest = {
      ...needs,
      ...watch(call, needs.storedApp?.placeFor(call, place) ?? place),
      call,
      plan,
      next,
    };
    if (plan.strategy === 'network-first' && call.request.cache !== 'force-cache') return networkFirst(cached);

    const stored = await lookUp(cached);
    // Storage may only have been slow, and an app with no network has nothing else.
    if (!stored && plan.forOffline) return networkFirst(cached);
    const use: Use = stored ? useOf(stored.entry, call, plan, clock.now()) : 'never';
    if (!stored || use === 'never') return deliver(cached, await fromNetwork(cached, stored));
    if (use === 'on-error') return networkFirst(cached, stored);
    if (use === 'meanwhile') revalidate(cached, stored);
    return serve(cached, stored);
  }

  return (next) => (call) => {
    const plan = call.options.cache;
    return plan && isCacheable(call, plan) ? answer(next, call, plan) : next(call);
  };
}
