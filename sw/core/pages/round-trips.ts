// A message that a page sent before a request may still reach the worker after it. Its answer to a question cannot.
import { within } from '../../../src/core/clock.js';
import { deferred, type Deferred } from '../../../src/core/signals.js';
import { STATEMENT_MS } from '../../../src/protocol/messages.js';
import { systemClock } from '../../../src/system.js';
import type { Pages } from './pages.js';

export interface RoundTrips {
  /** Resolves with whether all that the page has sent so far is here. `undefined` for a page that cannot be asked. */
  to(clientId: string): Promise<boolean> | undefined;
  noteEcho(number: number): void;
}

export function createRoundTrips(pages: Pages): RoundTrips {
  const open = new Map<number, Deferred<boolean>>();
  let count = 0;

  return {
    to(clientId) {
      const state = pages.stateOf(clientId);
      if (!state?.echoes) return undefined;
      const echo = ++count;
      const answer = deferred<boolean>();
      open.set(echo, answer);
      pages.broadcast({ page: state.page, echo });
      return within(systemClock, STATEMENT_MS, answer.promise).then((isAnswered) => open.delete(echo) && !!isAnswered);
    },
    noteEcho: (number) => open.get(number)?.resolve(true),
  };
}
