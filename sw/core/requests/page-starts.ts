// The moment at which a new page asks for its files.
import { waitFor } from '../../../src/core/clock.js';
import type { Network } from '../../../src/core/network/network.js';
import { monotonicClock as clock } from '../../../src/system.js';

/** A page asks for all its files within some ms. To wait for that costs this share of the time that the page took. */
const SCRIPT_WAIT = { share: 1 / 50, mostMs: 20 };

export interface PageStarts {
  /** Hears of every request. */
  note(request: Request): void;
  /**
   * On a new HTTP/2 connection the first requests are answered well before the others. A browser puts the page's first
   * image among those, ahead of deferred scripts, but tells a worker of the scripts first. So they wait a moment.
   */
  turnOf(request: Request): Promise<unknown> | undefined;
}

export function createPageStarts(network: Network): PageStarts {
  let navigatedAt: number | undefined;
  let scriptsGo: Promise<unknown> | undefined;

  function noteFirstFile(pageTook: number): void {
    network.notePageLoad(location.origin, pageTook);
    const wait = Math.floor(Math.min(SCRIPT_WAIT.mostMs, pageTook * SCRIPT_WAIT.share));
    if (wait && network.isMultiplexed(location.origin))
      scriptsGo = waitFor(clock, wait).then(() => (scriptsGo = undefined));
  }

  return {
    note({ mode, destination }) {
      if (mode === 'navigate') return void (navigatedAt = clock.now());
      if (navigatedAt !== undefined && destination) noteFirstFile(clock.now() - navigatedAt);
      navigatedAt = undefined;
    },
    turnOf: ({ destination }) => (destination === 'script' ? scriptsGo : undefined),
  };
}
