// A worker's own fetch of a navigation differs from the browser's, and a worker is not told when the visitor gives one
// up. A redirect to the same address solves both: the browser makes the next send, and only if it still wants the page.
import { WITHDRAWN } from '../../../src/core/attempts.js';
import { withoutFragment } from '../../../src/core/call.js';
import { waitFor } from '../../../src/core/clock.js';
import { RecentMap } from '../../../src/core/recent-map.js';
import { deferred } from '../../../src/core/signals.js';
import { monotonicClock as clock } from '../../../src/system.js';

/** A browser follows 20 redirects, and the server's own count too. */
const MOST_HOPS = 12;
/** A redirect that is not followed in this time never will be. */
const FOLLOW_MS = 10_000;

/** A new worker that takes over before the answer has left this one would cut the page. */
const RELAY_MS = 500;

/** One navigation, across the fetch events of its redirects. */
export interface Navigation {
  /** The one that waits for an answer. */
  readonly event: FetchEvent;
  readonly isOver: boolean;
  readonly mayHop: boolean;
  /** Resolves once the browser has asked again, and rejects with `WITHDRAWN` if it does not. */
  hop(): Promise<void>;
  /** Has the browser ask again, and leaves that request to it. */
  handBack(): void;
}

export interface Hops {
  /** Answers the event, or a later one of its navigation, with what `work` gives. */
  begin(event: FetchEvent, work: (navigation: Navigation) => Promise<Response>): Promise<Response>;
  isExpected(event: FetchEvent): boolean;
  /** The answer for an event that was expected. */
  resume(event: FetchEvent): Promise<Response> | undefined;
  /** Says yes once for each that was handed back. */
  isHandedBack(event: FetchEvent): boolean;
}

const keyOf = ({ resultingClientId, request }: FetchEvent): string =>
  `${resultingClientId} ${request.method} ${withoutFragment(request.url)}`;

export function createHops(): Hops {
  const expected = new Map<string, (event: FetchEvent) => Promise<Response>>();
  const handedBack = new RecentMap<string, true>(100);

  function begin(first: FetchEvent, work: (navigation: Navigation) => Promise<Response>): Promise<Response> {
    const key = keyOf(first);
    let event = first;
    let answer = deferred<Response>();
    let hops = 0;
    let isOver = false;
    /** An event that has been answered can no longer be extended. */
    let isWaiting = true;
    const firstAnswer = answer.promise;

    function redirect(): void {
      answer.resolve(Response.redirect(first.request.url, 307));
      answer = deferred();
      isWaiting = false;
      hops++;
    }

    async function hop(): Promise<void> {
      const following = waitFor<FetchEvent>(clock, FOLLOW_MS, undefined, (deliver) => {
        expected.set(key, (arrived) => (deliver(arrived), answer.promise));
        return () => expected.delete(key);
      });
      // Or a new worker would take over between the two events.
      event.waitUntil(following);
      redirect();
      const next = await following;
      if (!next) throw WITHDRAWN;
      event = next;
      isWaiting = true;
    }

    void work({
      get event() {
        return event;
      },
      get isOver() {
        return isOver;
      },
      get mayHop() {
        return hops < MOST_HOPS;
      },
      hop,
      handBack() {
        handedBack.set(key, true);
        redirect();
      },
    })
      .catch(() => Response.error())
      .then((response) => {
        isOver = true;
        if (isWaiting) event.waitUntil(waitFor(clock, RELAY_MS));
        answer.resolve(response);
      });
    return firstAnswer;
  }

  return {
    begin,
    isExpected: (event) => expected.has(keyOf(event)),
    resume: (event) => expected.get(keyOf(event))?.(event),
    isHandedBack: (event) => handedBack.delete(keyOf(event)),
  };
}
