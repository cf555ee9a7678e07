import type { Answer } from '../../../src/core/answer.js';
import { withoutFragment } from '../../../src/core/call.js';
import { waitFor, within } from '../../../src/core/clock.js';
import { missingPlugin } from '../../../src/core/config/plugin-options.js';
import { SteadyError } from '../../../src/core/error.js';
import { createCall } from '../../../src/core/http/create-call.js';
import { isRepeatable, isSafe } from '../../../src/core/http/methods.js';
import type { Pipeline } from '../../../src/core/pipeline.js';
import { RecentMap } from '../../../src/core/recent-map.js';
import { afterBody, deferred } from '../../../src/core/signals.js';
import { type Flight, flightKey, tagOf } from '../../../src/protocol/tag.js';
import { systemClock } from '../../../src/system.js';
import { CUTS_RELAYED_BODIES, HIDES_CANCELLED_STREAMS } from '../engines.js';
import type { WorkerHost, WorkerParts } from '../feature.js';
import type { Awake } from '../lifecycle/awake.js';
import { type Arrival, createArrivals } from './arrivals.js';
import { earlyFailureOf } from './early.js';
import { hasTrueHeaders, restoredHeaders } from './garbled-headers.js';
import { giveBack } from './give-back.js';
import type { WriteRecord } from './interrupted-writes.js';
import type { LiveRequests } from './live-requests.js';
import { createPageStarts } from './page-starts.js';
import { type Candidate, isKeptOut, isTakenIfStored, type Site, whyLeft } from './taken.js';
import type { UnseenWrites } from './unseen-writes.js';

/** WebKit does not report a stream that the page cancelled, so there a stream counts as work for only so long. */
const UNREPORTED_STREAM_MS = 600_000;
/** When a new worker takes over, WebKit also cuts a body that has arrived here but not yet in the page. */
const RELAY_MS = 500;
/** Less for a body that is here whole, or an app that is never quiet for that long would never get its new worker. */
const HELD_RELAY_MS = 200;
/** Chromium is late to cancel an aborted request. Just after a page load, one in twelve followed a prompt redirect. */
const CANCEL_MS = 250;

export interface RequestsNeeds extends WorkerHost {
  pipeline: Pipeline<WorkerParts>;
  /** The names of the features that this worker has. */
  available: string[];
  awake: Awake;
  live: LiveRequests;
  unseenWrites: UnseenWrites;
  writeRecord?: WriteRecord;
  site(): Site;
}

export interface Requests {
  /** Decides, synchronously, whether the worker answers this request. */
  takes(request: Request, clientId?: string): boolean;
  /** Never rejects: a failure is a network error, as it is natively. `passOn` sends what turns out not to be taken. */
  answer(request: Request, event: ExtendableEvent, passOn?: () => Promise<Response>): Promise<Response>;
  abortUntagged(clientId: string, flight: Flight): void;
  /** Why a request failed. Its name is the id in its tag, or else its page's id and its key. */
  failureOf(name: string, since?: number): SteadyError | undefined;
}

/** Turns fetch events into calls of the pipeline. */
export function createRequests(needs: RequestsNeeds): Requests {
  const { state, network, pipeline, pages, users, awake, live, unseenWrites, settings, site } = needs;
  const failures = new RecentMap<string, [error: SteadyError, time: number]>(10_000);
  const arrivals = createArrivals();
  const pageStarts = createPageStarts(network);
  const run = Math.random().toString(36).slice(2, 6);
  let count = 0;
  /** The request that `takes` has just accepted, so that `answer` need not look at it again. */
  let accepted: Candidate | undefined;

  function consider(request: Request, clientId?: string): Candidate | undefined {
    const url = new URL(withoutFragment(request.url));
    // Only the page module tags, and only fetch and XHR. The URL of an image may be anyone's text.
    const tag = request.destination || request.mode === 'navigate' ? {} : tagOf(request.url);
    // Until storage has told of `auth`, the page's word is enough.
    if (tag.body === 'renewable' && state.isReady && !settings().auth?.covers(url)) tag.body = 'binary';
    let options = settings().optionsFor(url, request.method, tag.options);
    for (const { optionsFor } of pipeline.features.all) options = optionsFor?.(request, url, options) ?? options;
    const candidate = { request, url, tag, options };
    if (request.mode === 'navigate') pages.expectOne();
    const barrier = needs.isOff() ? 'off' : hasTrueHeaders(request, tag) ? undefined : 'headers';
    const why = barrier ?? whyLeft(candidate, site());
    if (!why) return candidate;
    if (!barrier) {
      const keeper = isTakenIfStored(candidate, site()) && pipeline.features.all.find((parts) => parts.mayHaveStored);
      const mayBeStored = keeper && keeper.mayHaveStored!(request);
      if (mayBeStored) return { ...candidate, mayBeStored };
    }
    pages.tellLeft(clientId, request, why);
    if (!request.destination) users.outstanding.noteLeft(request.url);
    if (state.values.retired) return undefined;
    if (!barrier && isKeptOut(candidate, site()))
      pages.broadcast({
        warning: `steadyfetch: requests to ${url.origin} are left to the browser. Add it to connect-src in the CSP of ${location.pathname}.`,
      });
    if (!isSafe(request.method)) unseenWrites.began(url.href, request.method);
    return undefined;
  }

  async function handle(candidate: Candidate, event: ExtendableEvent, arrival: Arrival): Promise<Response> {
    const { request, url, tag, options } = candidate;
    const { clientId = '', resultingClientId } = event as FetchEvent;
    const finding = users.ofRequest(clientId, candidate);
    if (finding instanceof Promise && !request.destination) needs.writeRecord?.waitFor(finding);
    const session = finding instanceof Promise ? await finding : finding;
    if (arrival.isRestarted) return Response.error();
    const isNavigation = request.mode === 'navigate';
    const controller = arrival.controller!;
    const client = isNavigation ? resultingClientId : clientId;
    const hasBody = !/^(GET|HEAD)$/.test(request.method);
    const isReadHere = hasBody && !pipeline.features.all.some((parts) => parts.readsBody?.(request, options));
    const call = createCall({
      id: `${run}-${++count}`,
      client,
      request,
      url,
      options,
      signal: controller.signal,
      session,
      headers: restoredHeaders(request, tag),
      body: isReadHere ? request.arrayBuffer() : undefined,
      earlyFailure: earlyFailureOf(tag),
      now: Date.now,
      isBodyWatched: () => !!pages.stateOf(client)?.hearsBodies,
      listener(happened) {
        // A revalidation outlasts its request, and the page may be another user's by then.
        if (happened.type !== 'refreshed' || !session.hasEnded()) pages.tell(client, happened);
      },
    });
    arrival.mayRestart &&= () =>
      call.isWrite ? !(call.attempts.made || options.outbox) : isRepeatable(call) || !call.attempts.made;
    const noteAnswer = request.destination ? undefined : users.outstanding.noteTaken(clientId, request.url);

    const untrack = live.track({
      clientId,
      controller,
      abortId: tag.abort,
      isRead: !call.isWrite && !isNavigation,
    });
    const work = deferred();
    const relayed = CUTS_RELAYED_BODIES ? work.promise.then(() => waitFor(systemClock, RELAY_MS)) : work.promise;
    awake.during(relayed);

    let answer: Answer | undefined;
    try {
      const missing = tag.options && missingPlugin(tag.options, needs.available);
      if (missing) throw missing;
      answer = await pipeline.handle(call);
      // The page still holds the first send's response, and uses that when we fail.
      if (tag.early && answer.attempt === 1) return Response.error();
      if (answer.ended) event.waitUntil(awake.extension(relayed));
      else if (CUTS_RELAYED_BODIES) event.waitUntil(waitFor(systemClock, HELD_RELAY_MS));
      if (answer.ended && HIDES_CANCELLED_STREAMS)
        void within(systemClock, UNREPORTED_STREAM_MS, answer.ended).then(work.resolve);
      // Firefox would end such a body as if it were whole.
      if (answer.isRebuilt) void work.promise.then(awake.beforeStop(() => controller.abort()));
      return answer.response;
    } catch (error) {
      if (error instanceof SteadyError)
        failures.set(tag.id ?? clientId + flightKey(request.method, url.href), [error, Date.now()]);
      return Response.error();
    } finally {
      noteAnswer?.();
      if (needs.writeRecord && (options.outbox || !isRepeatable(call))) event.waitUntil(needs.writeRecord.saved());
      if (hasBody) unseenWrites.sawEnd(call.url);
      afterBody(answer, () => {
        untrack();
        arrival.controller = undefined;
        work.resolve();
      });
    }
  }

  return {
    takes(request, clientId) {
      pageStarts.note(request);
      accepted = consider(request, clientId);
      if (!accepted) arrivals.left(request);
      return !!accepted;
    },
    async answer(request, event, passOn = () => fetch(request)) {
      const arrival = arrivals.taken(request, (event as FetchEvent).clientId);
      let candidate = accepted?.request === request ? accepted : undefined;
      accepted = undefined;
      if (!state.isReady) {
        // What `configure` said is in storage, and may differ from what the URL says.
        await state.ready();
        // The URL may not tell of the CSP yet. Only by a redirect can the request be given back to the browser.
        if (candidate && arrival.mayRestart && isKeptOut(candidate, site()) && !consider(request))
          return Response.redirect(request.url, 307);
        candidate = undefined;
      }
      candidate ??= consider(request, (event as FetchEvent).clientId);
      const isUnstored = candidate?.mayBeStored && !(await candidate.mayBeStored);
      if (isUnstored) return giveBack(request).catch(() => Response.error());
      if (!candidate) return passOn().catch(() => Response.error());
      const turn = pageStarts.turnOf(request);
      if (turn) await turn;
      const response = await handle(candidate, event, arrival);
      arrival.answeredAt = Date.now();
      arrival.mayRestart = undefined;
      if (!arrival.isRestarted) return response;
      await waitFor(systemClock, CANCEL_MS);
      return Response.redirect(request.url, 307);
    },
    abortUntagged: arrivals.abort,
    failureOf(name, since = 0) {
      const [error, time = 0] = failures.get(name) ?? [];
      return time < since ? undefined : error;
    },
  };
}
