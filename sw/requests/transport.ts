import { declaredLength, isEncoded } from '../../src/core/body.js';
import { withoutFragment } from '../../src/core/call.js';
import { RecentMap } from '../../src/core/recent-map.js';
import { deferred, onAbort, untilAborted } from '../../src/core/signals.js';
import type { Transport } from '../../src/policies/send.js';
import { isWebKit } from '../scope.js';

/** How long a transfer that we know to be over waits for its own timing entry, lest another be given it. */
const ENTRY_GRACE = 1000;

interface Transfer {
  startTime: number;
  end(): void;
}

export interface Network {
  transport: Transport;
  usesHttp1(origin: string): boolean;
  mayHideCut(response: Response): boolean;
}

/** The worker's `fetch`. Resource timing tells when a body that we handed over has ended, with no copying. */
export function createNetwork(): Network {
  const transfers = new Map<string, Set<Transfer>>();
  const protocols = new RecentMap<string, string>(200);

  function forget(url: string, transfer: Transfer): void {
    const open = transfers.get(url);
    if (open?.delete(transfer) && !open.size) transfers.delete(url);
    transfer.end();
  }

  new PerformanceObserver((list) => {
    for (const { name, startTime, nextHopProtocol } of list.getEntries() as PerformanceResourceTiming[]) {
      const url = withoutFragment(name);
      if (nextHopProtocol && url.startsWith('https')) protocols.set(new URL(url).origin, nextHopProtocol);
      // WebKit leaves the fragment out of the name, so only the time tells requests to one URL apart.
      const gap = (transfer: Transfer): number => Math.abs(transfer.startTime - startTime);
      const open = transfers.get(url);
      if (open)
        forget(
          url,
          [...open].reduce((nearest, other) => (gap(other) < gap(nearest) ? other : nearest)),
        );
    }
  }).observe({ type: 'resource' });

  return {
    // Browsers speak HTTP/2 only over TLS. There the protocol may be hidden from us, and is taken to be multiplexed.
    usesHttp1: (origin) => origin.startsWith('http:') || !!protocols.get(origin)?.startsWith('http/1'),

    mayHideCut: (response) =>
      /close/i.test(response.headers.get('connection') ?? '') &&
      !!declaredLength(response) &&
      !isEncoded(response) &&
      !response.redirected &&
      isWebKit,

    async transport({ request, url, signal }, init) {
      const { promise: ended, resolve: end } = deferred();
      const transfer: Transfer = { startTime: performance.now(), end };
      transfers.set(url, (transfers.get(url) ?? new Set()).add(transfer));
      // Not every engine reports an aborted or failed transfer.
      const giveUp = (): void => {
        end();
        setTimeout(() => forget(url, transfer), ENTRY_GRACE);
      };
      void ended.then(onAbort(signal, giveUp));

      // With any init, a navigation from another site would carry SameSite=Strict cookies.
      const response = await (request.mode === 'navigate'
        ? untilAborted(fetch(request), signal)
        : fetch(request, init));
      if (!response.body) giveUp();
      return { response, ended };
    },
  };
}
