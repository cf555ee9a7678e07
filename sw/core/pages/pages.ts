import { withoutFragment } from '../../../src/core/call.js';
import type { SteadyEvent } from '../../../src/core/events.js';
import { RecentMap } from '../../../src/core/recent-map.js';
import type { WhyLeft } from '../../../src/protocol/inspection.js';
import { type Broadcast, channelName, type PageState } from '../../../src/protocol/messages.js';
import { scope } from '../scope.js';

/** A page's word that it listens may arrive after its request, so the latest events are kept for it. */
const EVENTS_KEPT = 1000;
/** A page that is being loaded is not listed yet. It counts as open for this long. */
const LOADING_MS = 10_000;

export interface Pages {
  broadcast(message: Broadcast): void;
  greet(clientId: string, state: PageState): void;
  forget(clientId: string): void;
  stateOf(clientId: string): PageState | undefined;
  /** Notes that a navigation has begun. */
  expectOne(): void;
  tell(clientId: string, event: SteadyEvent): void;
  /** Only a page with an open inspector hears of it. */
  tellLeft(clientId: string | undefined, request: Request, why: WhyLeft): void;
  /** The pages that have greeted this worker. */
  known(): [clientId: string, state: PageState][];
  /** Whether every open page that runs the page module has stated the user, and one has; or no page is open. */
  haveStatedUser(): Promise<boolean>;
}

/** What the worker knows of its pages. It is all lost in a restart, and they are asked again. */
export function createPages(): Pages {
  const channel = new BroadcastChannel(channelName(scope.registration.scope));
  const states = new RecentMap<string, PageState>(1000);
  let unheard: [clientId: string, event: SteadyEvent][] = [];
  let loadingUntil = 0;

  const broadcast = (message: Broadcast): void => channel.postMessage(message);

  /** A page of 0.1.0 would show its app an event that it does not know. */
  function show({ page, hearsBodies }: PageState, event: SteadyEvent): void {
    if (event.type !== 'ended' || hearsBodies) broadcast({ page, event });
  }

  return {
    broadcast,
    forget: (clientId) => void states.delete(clientId),
    stateOf: (clientId) => states.get(clientId),
    known: () => [...states],
    expectOne: () => void (loadingUntil = Date.now() + LOADING_MS),
    greet(clientId, state) {
      states.set(clientId, state);
      const { listeningSince } = state;
      if (listeningSince === undefined) return;
      for (const [owner, event] of unheard) if (owner === clientId && event.time >= listeningSince) show(state, event);
      unheard = unheard.filter(([owner]) => owner !== clientId);
    },
    tell(clientId, event) {
      const state = states.get(clientId);
      if (state?.listeningSince !== undefined) show(state, event);
      else if (unheard.push([clientId, event]) > 2 * EVENTS_KEPT) unheard = unheard.slice(EVENTS_KEPT);
    },
    tellLeft(clientId, { method, url, destination }, why) {
      const state = states.get(clientId!);
      if (state?.isInspecting)
        broadcast({
          page: state.page,
          left: { method, url: withoutFragment(url), destination, why, time: Date.now() },
        });
    },
    async haveStatedUser() {
      const open = await scope.clients.matchAll({ includeUncontrolled: true });
      const inScope = open.filter(({ url }) => url.startsWith(scope.registration.scope));
      const known = inScope.flatMap(({ id }) => states.get(id) ?? []);
      if (!inScope.length) return Date.now() > loadingUntil;
      return known.length > 0 && known.every(({ hasStatedUser }) => hasStatedUser);
    },
  };
}
