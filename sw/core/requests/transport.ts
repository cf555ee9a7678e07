import { withoutFragment } from '../../../src/core/call.js';
import type { Host } from '../../../src/core/feature.js';
import { declaredLength, isEncoded, mayHaveBody } from '../../../src/core/http/body.js';
import type { Network } from '../../../src/core/network/network.js';
import { probeBy } from '../../../src/core/network/probe.js';
import type { Probe } from '../../../src/core/network/prober.js';
import { deferred, onAbort, untilAborted } from '../../../src/core/signals.js';
import type { Timing } from '../../../src/core/transfer.js';
import { monotonicClock } from '../../../src/system.js';
import { ACCEPTS_SHORT_BODIES } from '../engines.js';

/** How long a transfer that we know to be over waits for its own timing entry, lest another be given it. */
const ENTRY_GRACE = 1000;
/** Firefox and WebKit round times to this. */
const CLOCK_GRAIN_MS = 1;
/** After this long, a transfer whose entry may have been taken for its twin's is taken to be over. */
const LOST_ENTRY_MS = 600_000;

interface Fetching {
  startTime: number;
  /** It may get no entry at all. */
  isGivenUp?: boolean;
  /** Runs if its entry may have gone to another. */
  lastResort?: ReturnType<typeof setTimeout>;
  end(): void;
  onTiming?(timing: Timing): void;
}

function timingOf({ requestStart, responseStart, transferSize, encodedBodySize }: PerformanceResourceTiming): Timing {
  // Across origins all of this is usually hidden.
  return requestStart ? { isCached: !transferSize, wait: responseStart - requestStart, bytes: encodedBodySize } : {};
}

/** Asks for the worker's own file. */
export const probe: Probe = probeBy(monotonicClock, (init) => fetch(location.pathname, init));

/** The worker's `fetch`. Resource timing tells when a body that we handed over has ended, with no copying. */
export function createTransport(network: Network): Pick<Host, 'transport' | 'mayHideCut'> {
  const fetchings = new Map<string, Set<Fetching>>();

  function forget(url: string, fetching: Fetching): void {
    const open = fetchings.get(url);
    if (open?.delete(fetching) && !open.size) fetchings.delete(url);
    clearTimeout(fetching.lastResort);
    fetching.end();
  }

  function onEntry(entry: PerformanceResourceTiming): void {
    const { name, startTime, nextHopProtocol, requestStart, responseStatus } = entry;
    const url = withoutFragment(name);
    // Where the protocol is hidden from us, it is taken to be multiplexed.
    if (url.startsWith('https') && (nextHopProtocol || (!requestStart && responseStatus !== 0)))
      network.noteProtocol(new URL(url).origin, nextHopProtocol.startsWith('http/1'));
    const open = fetchings.get(url);
    if (!open) return;
    // WebKit leaves the fragment out of the name, so only the time tells requests to one URL apart.
    // Of two that began together, one that waits for its entry must not lose it to one that has none coming.
    const gap = (fetching: Fetching): number =>
      Math.abs(fetching.startTime - startTime) + (fetching.isGivenUp && responseStatus !== 0 ? CLOCK_GRAIN_MS : 0);
    const nearest = [...open].reduce((best, other) => (gap(other) < gap(best) ? other : best));
    forget(url, nearest);
    nearest.onTiming?.(timingOf(entry));
    for (const twin of open)
      if (gap(twin) <= CLOCK_GRAIN_MS) twin.lastResort ??= setTimeout(() => forget(url, twin), LOST_ENTRY_MS);
  }

  // The buffer holds the fetch that this worker made as it was installed.
  new PerformanceObserver((list) => (list.getEntries() as PerformanceResourceTiming[]).forEach(onEntry)).observe({
    type: 'resource',
    buffered: true,
  });

  return {
    mayHideCut: (response) =>
      /close/i.test(response.headers.get('connection') ?? '') &&
      !!declaredLength(response) &&
      !isEncoded(response) &&
      !response.redirected &&
      ACCEPTS_SHORT_BODIES,

    async transport(call, init) {
      const { request, url, signal, attempt } = call;
      const { promise: ended, resolve: end } = deferred();
      const fetching: Fetching = { startTime: performance.now(), end, onTiming: attempt?.transfer.expectTiming() };
      fetchings.set(url, (fetchings.get(url) ?? new Set()).add(fetching));
      // Not every engine reports an aborted or failed transfer.
      const giveUp = (): void => {
        end();
        fetching.isGivenUp = true;
        if (signal.aborted) fetching.onTiming = undefined;
        setTimeout(() => forget(url, fetching), ENTRY_GRACE);
      };
      void ended.then(onAbort(signal, giveUp));

      // With any init, a navigation from another site would carry SameSite=Strict cookies.
      const response = await (request.mode === 'navigate' && !call.body
        ? untilAborted(fetch(request), signal)
        : fetch(request, init));
      if (!mayHaveBody(request.method, response)) giveUp();
      return { response, ended };
    },
  };
}
