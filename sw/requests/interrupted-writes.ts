// When a worker dies in the middle of a request, Chromium hands that request to its successor. A write that may have
// been sent already must fail instead, and one that the outbox has stored must not be stored again. So the number that
// each page has open is kept in storage.
import type { State } from '../store/state.js';

/** Such requests are what starts the successor, so they come at once. */
const HANDOVER_MS = 1000;

export interface InterruptedWrites {
  /** Tells whether this page's next write is one that the previous worker had begun, and counts it off if so. */
  isNext(clientId: string): boolean;
  /** Resolves once the write has ended, and that is stored. */
  during(clientId: string, write: Promise<unknown>): Promise<unknown>;
}

export function createInterruptedWrites(state: State): InterruptedWrites {
  const open: Record<string, number> = {};
  let inherited: Record<string, number> = {};

  void state.ready().then(() => {
    inherited = { ...state.values.openWrites };
    if (!Object.keys(inherited).length) return;
    void state.update({ openWrites: open });
    setTimeout(() => (inherited = {}), HANDOVER_MS);
  });

  function count(clientId: string, change: number): Promise<unknown> {
    open[clientId] = (open[clientId] ?? 0) + change;
    if (!open[clientId]) delete open[clientId];
    return state.update({ openWrites: open });
  }

  return {
    isNext: (clientId) => inherited[clientId]! > 0 && inherited[clientId]!-- > 0,
    during(clientId, write) {
      void count(clientId, 1);
      const end = (): Promise<unknown> => count(clientId, -1);
      return write.then(end, end);
    },
  };
}
