// Stores where a visited address led. A worker cannot read a navigation's `Location`, but every hop of one navigation
// names the same page-to-be, so the last one shows it.
import type { Answer } from '../../../src/core/answer.js';
import type { Call } from '../../../src/core/call.js';
import { waitFor } from '../../../src/core/clock.js';
import { RecentMap } from '../../../src/core/recent-map.js';
import type { ResponseCache, Unplaced } from '../../../src/features/cache/response-cache.js';
import type { Stored } from '../../../src/features/cache/store.js';
import { systemClock } from '../../../src/system.js';
import type { StoredPages } from './stored-pages.js';

/** A redirect that has not come back to us by then has left the site. */
const FOLLOW_MS = 3000;

interface Needs {
  responseCache: ResponseCache;
  storedPages: StoredPages;
  background(work: Promise<unknown>): void;
}

/** It is stale from the start: while the server answers, only the server knows where an address leads. */
function redirectTo(url: string, from: Call): Unplaced {
  const head = { status: 302, statusText: 'Found', headers: [['location', url]] as [string, string][], vary: [] };
  const size = url.length + from.url.length;
  return {
    entry: { ...head, kind: 'page', isStale: true, receivedAt: Date.now(), initialAge: 0, size },
    body: new ArrayBuffer(0),
  };
}

export const targetOf = ({ entry }: Stored): string | undefined =>
  entry.kind === 'page' && entry.status === 302 ? entry.headers[0]?.[1] : undefined;

/** Gives the function that follows each hop of a navigation. */
export function watchRedirects({
  responseCache,
  storedPages,
  background,
}: Needs): (hop: Call) => (answer: Answer) => void {
  /** By page-to-be, the hops that the server has redirected. */
  const chains = new RecentMap<string, { hops: Call[]; isFollowed?: boolean }>(100);

  return (hop) => {
    const client = hop.client!;
    const before = chains.get(client);
    if (before) before.isFollowed = true;
    chains.delete(client);

    return ({ response }) => {
      if (!client) return;
      if (response.type === 'opaqueredirect') {
        const chain = { hops: [...(before?.hops ?? []), hop], isFollowed: false };
        chains.set(client, chain);
        const discardAll = (): unknown => Promise.all(chain.hops.map((each) => responseCache.placeOf(each).discard()));
        return background(waitFor(systemClock, FOLLOW_MS).then(() => chain.isFollowed || discardAll()));
      }
      for (const from of response.status === 200 ? (before?.hops ?? []) : []) {
        const place = responseCache.placeOf(from);
        if (from.url !== hop.url)
          background(storedPages.unlessForeign(from, place, () => place.keep(redirectTo(hop.url, from))));
      }
    };
  };
}
