// Links and forms: which are taken, and their way into the pipeline.
import { withoutFragment } from '../../../src/core/call.js';
import { within } from '../../../src/core/clock.js';
import type { Transport } from '../../../src/core/feature.js';
import type { Options } from '../../../src/core/options.js';
import { mayConnect } from '../../../src/protocol/csp.js';
import { monotonicClock as clock } from '../../../src/system.js';
import { STRANDS_REQUESTS_WHEN_CLEARED } from '../engines.js';
import { bareCall } from '../requests/bare-call.js';
import type { Requests, RequestsNeeds } from '../requests/requests.js';
import { scope } from '../scope.js';
import { bytesToRepeat, formTransport, isOwnForm, mayRepeatForm } from './forms.js';
import { createHops, type Navigation } from './hops.js';
import { asksForPassword, linkTransport, preloadOf } from './links.js';
import type { NavigationPlan } from './preload.js';

/** WebKit does not tell of a form's result that the visitor has left. */
const LONGEST_RESULT_MS = 60_000;

type Opener = (navigation: Navigation) => Promise<Response>;

interface Needs extends RequestsNeeds {
  plan: NavigationPlan;
  requests: Requests;
  /** The pipeline looks here for how a request is to be sent. `transport` is for all others. */
  transports: WeakMap<Request, Transport>;
}

export interface Navigations {
  /** `isAppPage`: `offline` has taken it. A router may have no event to give. */
  takes(request: Request, isAppPage: boolean, event?: FetchEvent): boolean;
  answer(request: Request, event: FetchEvent): Promise<Response>;
}

export function createNavigations(needs: Needs): Navigations {
  const { plan, requests, transports, pipeline, network, state, users, pages, awake, settings, site } = needs;
  const { home } = site();
  const hops = createHops();
  const openers = new WeakMap<Request, Opener>();
  let isPreloadLost = false;

  /** `undefined` if the request is to fare as it would with no worker. */
  function optionsOf({ url, method }: Request): Options | undefined {
    const options = settings().optionsFor(new URL(withoutFragment(url)), method);
    return options.bypass || site().setup.navigations === false || needs.isOff() ? undefined : options;
  }

  const mayWait = (): boolean => network.mayHold(home) || !navigator.onLine;

  function takesForm(request: Request): boolean {
    const { policy } = site();
    const isAllowed = plan.takesForms() && (!policy || mayConnect(policy, new URL(request.url), home));
    const options = isAllowed && isOwnForm(request, home) && optionsOf(request);
    return !!options && (mayRepeatForm(options) || mayWait());
  }

  async function openAppPage(navigation: Navigation): Promise<Response> {
    const { event } = navigation;
    const preload = preloadOf(event, needs);
    // The browser cancels it when the event ends, and a page that comes late is still to be stored.
    event.waitUntil(awake.extension(preload));
    transports.set(event.request, linkTransport(navigation, preload, needs));
    return requests.answer(event.request, event, async () => (await preload) ?? fetch(event.request));
  }

  /** It began before preload was on, or else other code has turned that off. */
  async function withoutPreload(navigation: Navigation): Promise<Response> {
    isPreloadLost = !(await scope.registration.navigationPreload.getState()).enabled;
    if (!isPreloadLost && navigation.mayHop) return navigation.hop().then(() => followLink(navigation));
    navigation.handBack();
    return Response.error();
  }

  async function followLink(navigation: Navigation): Promise<Response> {
    const { request } = navigation.event;
    const preload = preloadOf(navigation.event, needs);
    const first = await preload.catch(() => Response.error());
    if (!first) return withoutPreload(navigation);
    // Only a failure waits for the stored options.
    if (first.type === 'error' || optionsOf(request)?.retry.statuses.includes(first.status)) await state.ready();
    const options = optionsOf(request);
    if (!options) return first;

    transports.set(request, linkTransport(navigation, preload, needs));
    const call = bareCall(request, options, users.ofPage());
    try {
      return (await pipeline.handleBare(call)).response;
    } catch (error) {
      // The browser's own page names the fault, be it a gap or a certificate, and a worker's failure does not.
      if (options.idempotent !== false && options.retry.enabled && options.attempts > 1) navigation.handBack();
      throw error;
    }
  }

  async function submitForm(navigation: Navigation): Promise<Response> {
    const { request, clientId } = navigation.event;
    const session = users.ofPage(clientId);
    const isHeld = mayWait();
    await state.ready();
    if (!navigator.onLine) await network.gaps.confirm(true);
    const options = optionsOf(request) ?? { ...settings().optionsFor(new URL(request.url), 'POST'), attempts: 1 };
    const bytes = await bytesToRepeat(request, options);
    const once = { ...options, idempotent: false, idempotencyKey: false };
    transports.set(request, formTransport(navigation, isHeld || mayWait(), needs.transport));
    const call = bareCall(request, bytes ? options : once, session);
    // Unlike a link, a form must not be moved across a change of user.
    const answer = await pipeline.handleBare({ ...call, session, body: bytes && Promise.resolve(bytes) });
    if (answer.ended) awake.during(within(clock, LONGEST_RESULT_MS, answer.ended));
    return answer.response;
  }

  /** src/page/stranded.ts says why. A form is not to be sent again, so its page is loaded anew. */
  function announce({ clientId: client, request }: FetchEvent, answering: Promise<unknown>): void {
    if (!STRANDS_REQUESTS_WHEN_CLEARED || !client) return;
    const tell = (url?: string): void => pages.broadcast({ opening: { client, url } });
    tell(request.method === 'GET' ? request.url : request.referrer);
    void Promise.allSettled([answering]).then(() => tell());
  }

  function openerOf(request: Request): Opener | undefined {
    if (request.method !== 'GET') return takesForm(request) ? submitForm : undefined;
    return plan.isPreloading() && !isPreloadLost ? followLink : undefined;
  }

  return {
    takes(request, isAppPage, event) {
      if (event && hops.isExpected(event)) return true;
      if (event && hops.isHandedBack(event)) return false;
      const open = isAppPage ? openAppPage : event && openerOf(request);
      if (open) openers.set(request, open);
      return !!open;
    },
    answer(request, event) {
      // A router may send us a navigation unasked, or a request of its own making.
      if (request !== event.request) return requests.answer(request, event);
      const resumed = hops.resume(event);
      const open = openers.get(request);
      if (resumed || !open) return resumed ?? requests.answer(request, event);
      return hops.begin(event, (navigation) => {
        const answering = open(navigation).then((response) => {
          if (request.method === 'GET' && plan.isPreloading() && asksForPassword(response)) navigation.handBack();
          return response;
        });
        awake.during(answering);
        announce(event, answering);
        return answering;
      });
    },
  };
}
