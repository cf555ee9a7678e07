// Finds the request that a page means when it names one by URL and time. A page does not see all that is sent in its
// name, and not all that it sends gets here. So in doubt an abort is dropped, or done in a way that can be undone.
import { isSafe } from '../../../src/core/http/methods.js';
import { RecentMap } from '../../../src/core/recent-map.js';
import { OVERTAKING_MS } from '../../../src/protocol/messages.js';
import { type Flight, flightKey, IMAGE_MARK, imageKey, TAG_MARK } from '../../../src/protocol/tag.js';
import { monotonicClock as clock } from '../../../src/system.js';
import { FINISHES_DROPPED_IMAGES, MISHANDLES_WORKER_REDIRECTS } from '../engines.js';

/** How many requests to one URL are remembered. The finished ones count: an abort may mean one of those. */
const TWINS_KEPT = 20;

export interface Arrival {
  readonly time: number;
  /** Absent for a script, a style or a request with a tag, which no `Flight` means. */
  readonly key?: string;
  answeredAt?: number;
  /** Present while we work on it. */
  controller?: AbortController;
  /** Whether it would do no harm if the browser made this request anew. */
  mayRestart?(): boolean;
  /** It was aborted, and is to be answered with a redirect to itself. Only a request that lives on follows that. */
  isRestarted?: boolean;
}

export interface Arrivals {
  taken(request: Request, clientId: string): Arrival;
  /** Whose it is is not known, so it counts for every page. */
  left(request: Request): void;
  abort(clientId: string, flight: Flight): void;
}

const canBeRedirected = ({ redirect, method, url }: Request): boolean =>
  redirect === 'follow' && (!MISHANDLES_WORKER_REDIRECTS || (isSafe(method) && url.startsWith(`${location.origin}/`)));

export function createArrivals(): Arrivals {
  const recent = new RecentMap<string, Arrival[]>(10_000);
  /** The aborts that have overtaken their requests. On a clock that cannot be set, or an old one would count again. */
  const awaitedUntil = new RecentMap<string, number>(10_000);

  function awaitRequest(key: string, until: number): void {
    awaitedUntil.set(key, clock.now() + Math.min(until - Date.now(), OVERTAKING_MS));
  }

  /** Leaves out those from before the clock was set back, which would pass for later ones. */
  function twinsOf(key: string): Arrival[] {
    const now = Date.now();
    return recent.get(key)?.filter(({ time }) => time <= now) ?? [];
  }

  function note({ destination, method, url }: Request, clientId = ''): Arrival {
    const untagged = destination || url.includes(TAG_MARK) ? undefined : clientId + flightKey(method, url);
    const key = destination === 'image' && clientId ? clientId + imageKey(url) : untagged;
    const arrival = { time: Date.now(), key };
    if (key) recent.set(key, [...twinsOf(key).slice(1 - TWINS_KEPT), arrival]);
    return arrival;
  }

  function end(arrival: Arrival, cameInTime?: boolean): void {
    arrival.isRestarted = arrival.mayRestart?.();
    if (arrival.isRestarted || cameInTime) arrival.controller?.abort();
  }

  /** Another element or a style may share the load, so it is only ever restarted, and never simply ended. */
  function dropImage(key: string, since: number, until: number): void {
    // The browser would follow the restart, and the image would only be sent twice.
    if (FINISHES_DROPPED_IMAGES) return;
    const twins = twinsOf(key);
    const open = twins.find(({ answeredAt }) => !answeredAt);
    if (open) end(open);
    else if (!twins.some(({ answeredAt, isRestarted }) => !isRestarted && answeredAt! > since))
      awaitRequest(key, until);
  }

  return {
    left: note,
    taken(request, clientId) {
      const arrival = note(request, clientId);
      const { key = '' } = arrival;
      arrival.controller = new AbortController();
      if (canBeRedirected(request)) arrival.mayRestart = () => true;
      if (clock.now() < awaitedUntil.get(key)!) end(arrival);
      awaitedUntil.delete(key);
      return arrival;
    },
    abort(clientId, [key, madeAt, endedAt, until]) {
      if (key.startsWith(IMAGE_MARK)) return dropImage(clientId + key, madeAt, until);
      const [first, second] = [key, clientId + key]
        .flatMap(twinsOf)
        .filter(({ time, answeredAt = Infinity }) => time >= madeAt && time < until && answeredAt > madeAt);
      if (first && (!second || second.time >= endedAt)) end(first, first.time < endedAt);
      // One that had ended in its page before the abort is not on its way.
      else if (!first && until > endedAt) awaitRequest(clientId + key, until);
    },
  };
}
