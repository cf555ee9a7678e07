// Stands the worker down: at a page's word until the next `register`, and at the server's for an hour.
import type { Call } from '../../../src/core/call.js';
import { mayBeFromBrowserCache } from '../../../src/core/http/browser-cache.js';
import { httpDate } from '../../../src/core/http/time.js';
import type { Pages } from '../pages/pages.js';
import type { State } from '../store/state.js';

const SERVER_OFF_MS = 3_600_000;
/** A server that sends the header sends it with every answer, and each is not worth a write to the disk. */
const RENEW_MS = 60_000;

export interface OffSwitch {
  /** By `Date.now()`, until when every request is left to the browser. */
  until(): number;
  /** It is switched off, or unregistered. */
  isOff(): boolean;
  hear(call: Call, response: Response): void;
}

export function createOffSwitch(state: State, pages: Pages, background: (work: Promise<unknown>) => void): OffSwitch {
  let announced = 0;

  function until(): number {
    const { disabled, offSeenAt = -Infinity } = state.values;
    if (disabled) return Infinity;
    // The clock may have been set back.
    return Math.abs(Date.now() - offSeenAt) < SERVER_OFF_MS ? offSeenAt + SERVER_OFF_MS : 0;
  }

  state.onChange(() => {
    if (announced !== (announced = until())) pages.broadcast({ offUntil: announced });
  });

  return {
    until,
    isOff: () => !!state.values.retired || until() > 0,
    hear(call, response) {
      const { headers, url } = response;
      if (headers.get('steadyfetch')?.toLowerCase() !== 'off' || !url.startsWith(`${location.origin}/`)) return;
      const now = Date.now();
      // A file that the browser keeps for a year would otherwise say so for a year.
      const isEcho = mayBeFromBrowserCache(call, response) && httpDate(headers.get('date'))! < now - SERVER_OFF_MS;
      if (!isEcho && !(Math.abs(now - state.values.offSeenAt!) < RENEW_MS))
        background(state.update({ offSeenAt: now }));
    },
  };
}
