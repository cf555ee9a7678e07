import type { Use } from '../cache/http-rules.js';
import { createRefreshes } from '../cache/refreshes.js';
import { withSpare } from '../cache/spare.js';
import type { Stored } from '../cache/store.js';
import { isCacheable, useOf } from '../cache/strategies.js';
import {
  type CacheNeeds,
  deliver,
  findStored,
  finishInBackground,
  fromNetwork,
  serve,
  type Visit,
} from '../cache/visit.js';
import type { Call, Policy } from '../core/call.js';
import { within } from '../core/clock.js';
import { untilAborted } from '../core/signals.js';

/** How long a request waits for storage before it goes to the network; and how long while storage is stalled. */
const LOOKUP_MS = 1000;
const STALLED_LOOKUP_MS = 20;

/** Answers from the cache or the network, as the strategy says, and stores what may be stored. */
export function cache(needs: CacheNeeds): Policy {
  const { clock, shelf } = needs;
  const refreshing = new Set<string>();
  const watch = createRefreshes();
  let stalled = false;

  function refresh(visit: Visit, known: Stored): void {
    const { id } = known.entry;
    if (refreshing.has(id)) return;
    refreshing.add(id);
    const controller = new AbortController();
    const call: Call = {
      ...visit.call,
      signal: controller.signal,
      priority: 'low',
    };
    void finishInBackground(visit, fromNetwork({ ...visit, call }, known), () => controller.abort()).then(() =>
      refreshing.delete(id),
    );
  }

  async function lookUp(visit: Visit): Promise<Stored | undefined> {
    const finding = findStored(visit).then((stored) => ((stalled = false), { stored }));
    const found = await untilAborted(
      within(clock, stalled ? STALLED_LOOKUP_MS : LOOKUP_MS, finding),
      visit.call.signal,
    );
    stalled = !found;
    return found?.stored;
  }

  return (next) => async (call) => {
    const plan = call.options.cache;
    if (!plan || !isCacheable(call, plan)) return next(call);

    const place = shelf.placeOf(call);
    const visit: Visit = {
      ...needs,
      ...watch(call, needs.storedApp?.placeFor(call, place) ?? place),
      call,
      plan,
      next,
    };
    if (plan.strategy === 'network-first' && call.request.cache !== 'force-cache') return withSpare(visit);

    const stored = await lookUp(visit);
    // Storage may only have been slow, and an app with no network has nothing else.
    if (!stored && plan.forOffline) return withSpare(visit);
    const use: Use = stored ? useOf(stored.entry, call, plan, clock.now()) : 'never';
    if (!stored || use === 'never') return deliver(visit, await fromNetwork(visit, stored));
    if (use === 'on-error') return withSpare(visit, stored);
    if (use === 'meanwhile') refresh(visit, stored);
    return serve(visit, stored);
  };
}
