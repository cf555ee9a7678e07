// Messages and requests travel to the worker apart, and either may overtake the other. So a statement lists the
// requests that its page made before it, and comes into force only when they are here. No request is given a user by
// its URL: one that is still missing then belongs to nobody.
import { waitFor } from '../../../src/core/clock.js';
import { RecentMap } from '../../../src/core/recent-map.js';
import { type OutstandingRequest, OVERTAKING_MS } from '../../../src/protocol/messages.js';
import { systemClock } from '../../../src/system.js';

const LOOK_MS = 5;
/** Of the requests to one URL that were left to the browser. */
const LEFT_KEPT = 100;

export interface OutstandingRequests {
  /** For a request that has been given its session. Returns the function that notes its answer. */
  noteTaken(clientId: string, url: string): () => void;
  noteLeft(url: string): void;
  /** The page says that a request on its lists has ended. */
  noteEnded(clientId: string, request: OutstandingRequest): void;
  /** Takes a list, and gives the function that waits for what is on it, unless told that none of it matters. */
  expect(clientId: string, requests: OutstandingRequest[]): (isNeedless: boolean) => Promise<unknown>;
  /** Whether a request that arrives now may be one that a statement has given up waiting for. */
  mayBeLate(clientId: string, url: string): boolean;
}

interface List {
  clientId: string;
  requests: OutstandingRequest[];
  isOverdue?: boolean;
}

/** What came before a request was made is another request. */
const countSince = (times: number[] | undefined, since: number): number =>
  times?.filter((time) => time >= since).length ?? 0;

export function createOutstandingRequests(): OutstandingRequests {
  /** By page and URL, when each that is unanswered came. */
  const taken = new Map<string, number[]>();
  /** By URL, when. Neither their page nor their end is known. */
  const left = new RecentMap<string, number[]>(1000);
  const lists = new Set<List>();

  function missingOf({ clientId, requests }: List): OutstandingRequest[] {
    const counted = new Map<string, number>();
    // Newest first, so that each has the arrivals that no later one can claim.
    return requests.toReversed().filter(([url, , madeAt]) => {
      const here = countSince(taken.get(clientId + url), madeAt ?? 0) + countSince(left.get(url), madeAt ?? Infinity);
      const claimed = counted.get(url) ?? 0;
      if (claimed < here) counted.set(url, claimed + 1);
      return claimed >= here;
    });
  }

  function strike(list: List, isMeant: (request: OutstandingRequest) => boolean): boolean {
    const index = list.requests.findIndex(isMeant);
    if (index >= 0) list.requests.splice(index, 1);
    if (list.isOverdue && !list.requests.length) lists.delete(list);
    return index >= 0;
  }

  async function waitForAll(list: List): Promise<void> {
    // Counted in looks, since the time for which this worker is busy does not count.
    for (let looks = 0; missingOf(list).length && looks < OVERTAKING_MS / LOOK_MS; looks++)
      await waitFor(systemClock, LOOK_MS);
    // A page of 0.1.0 gives no times, and would never say that a request has ended.
    list.requests = missingOf(list).filter(([, , madeAt]) => madeAt);
    list.isOverdue = true;
    if (!list.requests.length) lists.delete(list);
  }

  return {
    noteTaken(clientId, url) {
      const key = clientId + url;
      const times = taken.get(key) ?? [];
      const now = Date.now();
      times.push(now);
      taken.set(key, times);
      return () => void (times.length === 1 ? taken.delete(key) : times.splice(times.indexOf(now), 1));
    },
    noteLeft: (url) => void left.set(url, [...(left.get(url) ?? []).slice(1 - LEFT_KEPT), Date.now()]),
    noteEnded(clientId, [url, , madeAt]) {
      for (const list of lists)
        if (list.clientId === clientId) strike(list, (one) => one[0] === url && one[2] === madeAt);
    },
    expect(clientId, requests) {
      const list = { clientId, requests: [...requests] };
      lists.add(list);
      return async (isNeedless) => (isNeedless ? lists.delete(list) : waitForAll(list));
    },
    mayBeLate: (clientId, url) =>
      lists.size > 0 &&
      [...lists].some((list) => list.isOverdue && list.clientId === clientId && strike(list, ([one]) => one === url)),
  };
}
