// The story of each request in one load of one shop. All times are in ms since the epoch.
import type { SteadyEvent } from 'steadyfetch';
import type { Arrival } from '../shared/control.js';

export interface Send {
  kind: 'first' | 'retry' | 'copy';
  start: number;
  end?: number;
  /** `dropped`: still unanswered when something else answered the request. */
  outcome: 'open' | 'won' | 'failed' | 'dropped';
}

export interface Trace {
  /** When the shop asked, and when it had its picture or its price, or knew that it would not. */
  start: number;
  end?: number;
  ok?: boolean;
  /** The worker's events. The plain side has none. */
  events: SteadyEvent[];
}

export const isFromCache = ({ events }: Trace): boolean => events.some(({ type }) => type === 'cache');

const outcomeOf = (ok?: boolean): Send['outcome'] => (ok === undefined ? 'open' : ok ? 'won' : 'failed');

function sendsFromEvents({ events, end, ok: hasBody }: Trace): Send[] {
  const sends = new Map<number | undefined, Send>();
  const copies = new Set(events.filter(({ type }) => type === 'race').map(({ attempt }) => attempt));
  const settle = (send: Send | undefined, end: number, outcome: Send['outcome']): void => {
    if (send?.outcome === 'open') Object.assign(send, { end, outcome });
  };

  for (const { type, attempt, time, status = 0 } of events) {
    if (type === 'attempt') {
      const kind = copies.has(attempt) ? 'copy' : attempt === 1 ? 'first' : 'retry';
      sends.set(attempt, { kind, start: time, outcome: 'open' });
    }
    if (type === 'retry') settle(sends.get(attempt), time, 'failed');
    if (type !== 'done' && type !== 'failed') continue;
    const ok = type === 'done' && status < 400;
    const winner = ok && sends.get(attempt);
    for (const send of sends.values()) settle(send, time, ok ? 'dropped' : 'failed');
    // `done` may come with the headers. As on the plain side, the bar goes on until the page has the body.
    if (winner) Object.assign(winner, { end, outcome: outcomeOf(hasBody) });
    break;
  }
  return [...sends.values()];
}

/** Without a worker, a request has left the browser's queue when the server sees it. */
export function sendsOf(trace: Trace, arrival?: Arrival): Send[] {
  if (trace.events.length) return sendsFromEvents(trace);
  if (!arrival) return [];
  return [{ kind: 'first', start: arrival.time, end: trace.end, outcome: outcomeOf(trace.ok) }];
}
