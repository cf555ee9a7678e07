import type { Answer } from '../../core/answer.js';
import { within } from '../../core/clock.js';
import type { SteadyError } from '../../core/error.js';
import { isFailure } from '../../core/http/methods.js';
import { branch, deferred, finallyAfterBody } from '../../core/signals.js';
import {
  deliver,
  type Fetched,
  findStored,
  finishInBackground,
  fromNetwork,
  serve,
  type CachedRequest,
} from './cached-request.js';
import type { Stored } from './store.js';
import { isDroppedByDeploy, isHtmlForCode, useOf } from './strategies.js';

/** With the network failing too, slow storage is worth a long wait. */
const LAST_LOOKUP_MS = 5000;

async function findUsable(cached: CachedRequest): Promise<Stored | undefined> {
  const { call, plan, clock } = cached;
  const stored = await findStored(cached);
  if (!stored || isHtmlForCode(call, { headers: new Headers(stored.entry.headers) })) return undefined;
  if (useOf(stored.entry, call, plan, clock.now()) !== 'never') return stored;
  // The user's own copy is newer than the pinned one, but a route's options rule it out.
  return plan.forOffline ? cached.storedApp?.findPinned(call) : undefined;
}

/** Goes to the network, and turns to a stored response at the first failure, or after `networkTimeout`. */
export async function networkFirst(cached: CachedRequest, known?: Stored): Promise<Answer> {
  const { call, plan, clock, storedApp, isOutOfReach } = cached;
  const network = branch(call.signal);
  const rescue = deferred<Stored>();
  const hasFallback = storedApp && call.request.mode === 'navigate';
  let hasFailed = false;
  let rescued = false;

  const usable = async (): Promise<Stored | undefined> => known ?? within(clock, LAST_LOOKUP_MS, findUsable(cached));
  const fallback = async (): Promise<Stored | undefined> =>
    hasFallback ? within(clock, LAST_LOOKUP_MS, storedApp.findFallback(call)) : undefined;

  const needsGap = ({ entry }: Stored): boolean => useOf(entry, call, plan, clock.now()) === 'offline';
  const unlessItNeedsGap = (found?: Stored): Stored | undefined => (found && !needsGap(found) ? found : undefined);

  /** One failure, or a slow page, is no reason to show the fallback. The probe must fail too. */
  async function tryFallback(): Promise<void> {
    const page = await fallback();
    if (page && !(await usable()) && (await isOutOfReach(call.origin))) rescue.resolve(page);
  }

  async function tryRescue(mayBeGap: boolean): Promise<void> {
    const found = await usable();
    if (!found) return mayBeGap ? tryFallback() : undefined;
    if (!needsGap(found) || (mayBeGap && (await isOutOfReach(call.origin)))) rescue.resolve(found);
  }

  const onSetback = (answer?: Answer): void => {
    call.onSetback?.(answer);
    hasFailed = true;
    if (rescued) network.abort();
    else void tryRescue(!answer);
  };
  const timers = [
    (!known || needsGap(known)) && clock.after(plan.networkTimeout, () => void tryRescue(true)),
    // Silence takes the probe seconds to confirm.
    hasFallback && clock.after(plan.networkTimeout / 2, () => void tryFallback()),
  ];
  const fetching = fromNetwork({ ...cached, call: { ...call, signal: network.signal, onSetback } }, known);
  const settled = finallyAfterBody(fetching, network.detach).then(
    async (answer: Fetched) => {
      const isGone = isDroppedByDeploy(call, plan, answer.response);
      if (rescued || !(isGone || isFailure(call, answer))) return answer;
      const found = await (isGone ? storedApp?.findPinned(call).catch(() => undefined) : usable());
      hasFailed = true;
      return unlessItNeedsGap(found) ?? answer;
    },
    async (error: SteadyError) => {
      const isOwnFault = error.code === 'too-large' || error.code === 'plugin';
      const found = !network.signal.aborted && !isOwnFault && ((await usable()) ?? (await fallback()));
      if (!found || (needsGap(found) && error.code === 'queue-full')) throw error;
      return found;
    },
  );

  const first = await Promise.race([settled, rescue.promise]).finally(() =>
    timers.forEach((cancel) => cancel && cancel()),
  );
  if ('response' in first) return deliver(cached, first);
  rescued = true;
  network.detach();
  if (hasFailed) network.abort();
  else void finishInBackground(cached, fetching, network.abort);
  return { ...serve(cached, first), rescuedBy: 'cache' };
}
