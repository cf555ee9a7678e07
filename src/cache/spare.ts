import type { Answer } from '../core/call.js';
import { within } from '../core/clock.js';
import type { SteadyError } from '../core/error.js';
import { branch, deferred, finallyAfterBody } from '../core/signals.js';
import { isFailure } from '../http/methods.js';
import type { Stored } from './store.js';
import { isHtmlForCode, useOf } from './strategies.js';
import { deliver, type Fetched, finishInBackground, fromNetwork, serve, type Visit } from './visit.js';

/** With the network failing too, slow storage is worth a long wait. */
const SPARE_LOOKUP_MS = 5000;

async function findPinned({ call, shelf }: Visit, url: string | undefined): Promise<Stored | undefined> {
  return url ? shelf.placeOf({ ...call, url }, true).find() : undefined;
}

async function findSpare(visit: Visit): Promise<Stored | undefined> {
  const { call, plan, place, clock } = visit;
  const own = await place.find();
  const isUsable =
    own &&
    useOf(own.entry, call, plan, clock.now()) !== 'never' &&
    !isHtmlForCode(call, { headers: new Headers(own.entry.headers) });
  return isUsable ? own : findPinned(visit, plan.forOffline ? call.url : undefined);
}

/** Goes to the network, and turns to a stored response at the first sign of trouble. */
export async function withSpare(visit: Visit, known?: Stored): Promise<Answer> {
  const { call, plan, clock, fallbackPage } = visit;
  const network = branch(call.signal);
  const rescue = deferred<Stored>();
  let hasFailed = false;
  let rescued = false;

  async function spare(unreachable: boolean): Promise<Stored | undefined> {
    const page = unreachable && call.request.mode === 'navigate' ? fallbackPage?.() : undefined;
    const finding = async (): Promise<Stored | undefined> =>
      known ?? (await findSpare(visit)) ?? findPinned(visit, page);
    return within(clock, SPARE_LOOKUP_MS, finding());
  }
  const tryRescue = (unreachable: boolean): void =>
    void spare(unreachable).then((found) => found && rescue.resolve(found));

  const onSetback = (answer?: Answer): void => {
    hasFailed = true;
    if (rescued) network.abort();
    else tryRescue(!answer);
  };
  const cancelTimer = known ? undefined : clock.after(plan.networkTimeout, () => tryRescue(false));
  const fetching = fromNetwork({ ...visit, call: { ...call, signal: network.signal, onSetback } }, known);
  const settled = finallyAfterBody(fetching, network.detach).then(
    async (answer: Fetched) => {
      const { response } = answer;
      // After a deploy the server no longer has the chunks that a tab on the previous build asks for.
      const isGone = plan.forOffline && ([403, 404, 410].includes(response.status) || isHtmlForCode(call, response));
      if (rescued || !(isGone || isFailure(call, answer))) return answer;
      const found = await (isGone ? findPinned(visit, call.url).catch(() => undefined) : spare(false));
      hasFailed = true;
      return found ?? answer;
    },
    async (error: SteadyError) => {
      const found = !network.signal.aborted && error.code !== 'too-large' && (await spare(true));
      if (!found) throw error;
      return found;
    },
  );

  const first = await Promise.race([settled, rescue.promise]).finally(cancelTimer);
  if ('response' in first) return deliver(visit, first);
  rescued = true;
  network.detach();
  if (hasFailed) network.abort();
  else void finishInBackground(visit, fetching, network.abort);
  return serve(visit, first);
}
