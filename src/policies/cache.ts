import { responseFrom, sizeOfBody } from '../cache/entries.js';
import { conditionsFor, updatedHeaders, type Use } from '../cache/http-rules.js';
import { type Arrival, describe, keepAnswer } from '../cache/keep.js';
import type { Place, Shelf } from '../cache/shelf.js';
import type { Stored } from '../cache/store.js';
import { isCacheable, isHtmlForCode, isStorable, useOf } from '../cache/strategies.js';
import type { CachePlan, Settings } from '../config/settings.js';
import { assertWithin, drain } from '../core/body.js';
import { type Answer, type Call, type Handler, isFailure, type Policy, withHeaders } from '../core/call.js';
import { type Clock, within } from '../core/clock.js';
import type { SteadyError } from '../core/error.js';
import { branch, deferred, finallyAfterBody, untilAborted } from '../core/signals.js';

/** How long a request waits for storage before it goes to the network; and how long while storage is stalled. */
const LOOKUP_MS = 1000;
const STALLED_LOOKUP_MS = 20;
/** With the network failing too, slow storage is worth a longer wait. */
const SPARE_LOOKUP_MS = 5000;
/** How long a refresh that nobody waits for may take. */
const BACKGROUND_MS = 30_000;

interface Needs {
  clock: Clock;
  shelf: Shelf;
  home?: string;
  settings(): Settings;
  /** Hears of work that goes on after the answer. */
  background(work: Promise<unknown>): void;
  /** The URL of the page for an offline navigation to an address that is not stored. */
  fallbackPage?(): string | undefined;
}

/** One cacheable request. */
interface Visit {
  call: Call;
  plan: CachePlan;
  place: Place;
  next: Handler;
}

/** An answer from the network, or the stored response that the server has just confirmed. */
type Fetched = Answer & { confirmed?: Stored };

/** Answers from the cache or the network, as the strategy says, and stores what may be stored. */
export function cache({ clock, shelf, home, settings, background, fallbackPage }: Needs): Policy {
  const refreshing = new Set<string>();
  let stalled = false;

  function serve({ call }: Visit, stored: Stored): Answer {
    assertWithin(call.options.maxResponseSize, sizeOfBody(stored.body));
    shelf.countHit(stored.entry);
    call.emit('cache', { status: stored.entry.status });
    return { response: responseFrom(stored, clock.now()) };
  }

  function deliver(visit: Visit, fetched: Fetched): Answer {
    if (fetched.confirmed) return serve(visit, fetched.confirmed);
    shelf.countMiss();
    return fetched;
  }

  async function fromNetwork({ call, plan, place, next }: Visit, known?: Stored): Promise<Fetched> {
    // Our own conditions would add a preflight across origins. There the browser's cache revalidates for us.
    const mayAsk = plan.strategy === 'http' && call.request.method === 'GET' && call.origin === (home ?? call.origin);
    const conditions = known && mayAsk && call.request.cache !== 'reload' ? conditionsFor(known.entry) : {};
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
      background(isStorable(call, plan, new Response(null, head)) ? place.keep(renewed) : place.discard());
      return { response, confirmed: { body: known.body, entry: { ...known.entry, ...renewed.entry } } };
    }
    if (isStorable(call, plan, response)) return keepAnswer(answer, arrival, place, settings().cacheSize, background);
    const replacesOld = !isFailure(call, answer) && response.status < 500 && !isHtmlForCode(call, response);
    if (replacesOld && (known || plan.strategy === 'network-first')) background(place.discard());
    return answer;
  }

  /** Lets a request that the page no longer waits for finish, so that its answer is stored. */
  function finishInBackground(fetching: Promise<Fetched>, abort: () => void): Promise<unknown> {
    const cancelTimer = clock.after(BACKGROUND_MS, abort, true);
    const done = fetching
      .then(drain)
      .catch(() => {})
      .finally(cancelTimer);
    background(done);
    return done;
  }

  function refresh(visit: Visit, known: Stored): void {
    const { id } = known.entry;
    if (refreshing.has(id)) return;
    refreshing.add(id);
    const controller = new AbortController();
    const call: Call = {
      ...visit.call,
      signal: controller.signal,
      options: { ...visit.call.options, priority: 'low' },
    };
    void finishInBackground(fromNetwork({ ...visit, call }, known), () => controller.abort()).then(() =>
      refreshing.delete(id),
    );
  }

  async function findPinned(call: Call, url: string | undefined): Promise<Stored | undefined> {
    return url ? shelf.placeOf({ ...call, url }, true).find() : undefined;
  }

  async function findSpare({ call, plan, place }: Visit): Promise<Stored | undefined> {
    const own = await place.find();
    const isUsable =
      own &&
      useOf(own.entry, call, plan, clock.now()) !== 'never' &&
      !isHtmlForCode(call, { headers: new Headers(own.entry.headers) });
    return isUsable ? own : findPinned(call, plan.forOffline ? call.url : undefined);
  }

  /** Goes to the network, and turns to a stored response at the first sign of trouble. */
  async function withSpare(visit: Visit, known?: Stored): Promise<Answer> {
    const { call, plan } = visit;
    const network = branch(call.signal);
    const rescue = deferred<Stored>();
    let hasFailed = false;
    let rescued = false;

    async function spare(unreachable: boolean): Promise<Stored | undefined> {
      const page = unreachable && call.request.mode === 'navigate' ? fallbackPage?.() : undefined;
      const finding = async (): Promise<Stored | undefined> =>
        known ?? (await findSpare(visit)) ?? findPinned(call, page);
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
        const found = await (isGone ? findPinned(call, call.url).catch(() => undefined) : spare(false));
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
    else void finishInBackground(fetching, network.abort);
    return serve(visit, first);
  }

  async function lookUp({ call, place }: Visit): Promise<Stored | undefined> {
    const finding = place.find().then((stored) => ((stalled = false), { stored }));
    const found = await untilAborted(within(clock, stalled ? STALLED_LOOKUP_MS : LOOKUP_MS, finding), call.signal);
    stalled = !found;
    return found?.stored;
  }

  return (next) => async (call) => {
    const plan = call.options.cache;
    if (!plan || !isCacheable(call)) return next(call);

    const visit: Visit = { call, plan, place: shelf.placeOf(call), next };
    if (plan.strategy === 'network-first' && call.request.cache !== 'force-cache') return withSpare(visit);

    const stored = await lookUp(visit);
    const use: Use = stored ? useOf(stored.entry, call, plan, clock.now()) : 'never';
    if (!stored || use === 'never') return deliver(visit, await fromNetwork(visit, stored));
    if (use === 'on-error') return withSpare(visit, stored);
    if (use === 'meanwhile') refresh(visit, stored);
    return serve(visit, stored);
  };
}
