// The story of one request, told from its events. All times are in ms since the epoch.
import type { SteadyEvent } from '../core/events.js';
import { formatTime } from './format.js';

export interface Send {
  kind: 'first' | 'retry' | 'copy';
  /** Why it was made, unless it is the first. */
  reason?: string;
  start: number;
  end?: number;
  /** `dropped`: still unanswered when something else answered the request. */
  outcome: 'open' | 'won' | 'failed' | 'dropped';
}

export interface Trace {
  /** When it was made, and when it had its whole answer or had failed. */
  start: number;
  end?: number;
  ok?: boolean;
  events: SteadyEvent[];
}

const NAMES = { first: 'First send', retry: 'Retry', copy: 'Copy' };
const OUTCOMES = { open: 'is under way', won: 'was answered', failed: 'failed', dropped: 'was dropped' };

export const isFromCache = ({ events }: Trace): boolean => events.some(({ type }) => type === 'cache');

export const outcomeOf = (ok?: boolean): Send['outcome'] => (ok === undefined ? 'open' : ok ? 'won' : 'failed');

function reasonOf({ type, status, code, delay }: SteadyEvent): string {
  if (type === 'race') return `no answer had come in ${formatTime(delay)}`;
  const cause = status ? `status ${status}` : code === 'timeout' ? 'a timeout' : 'a network error';
  return `after ${cause}${delay ? ` and a wait of ${formatTime(delay)}` : ''}`;
}

export function sendsOf({ events, end, ok: hasBody }: Trace): Send[] {
  const sends = new Map<number | undefined, Send>();
  /** The failures that no retry has followed yet. */
  const failures: SteadyEvent[] = [];
  const settle = (send: Send | undefined, end: number, outcome: Send['outcome']): void => {
    if (send?.outcome === 'open') Object.assign(send, { end, outcome });
  };

  for (const event of events) {
    const { type, attempt, time, status = 0 } = event;
    if (type === 'attempt') {
      const race = events.find((other) => other.type === 'race' && other.attempt === attempt);
      const cause = race ?? failures.shift();
      const kind = race ? 'copy' : attempt === 1 ? 'first' : 'retry';
      sends.set(attempt, { kind, reason: cause && reasonOf(cause), start: time, outcome: 'open' });
    }
    if (type === 'retry' && failures.push(event)) settle(sends.get(attempt), time, 'failed');
    if (type !== 'done' && type !== 'failed') continue;
    const ok = type === 'done' && status < 400;
    const winner = ok && sends.get(attempt);
    for (const send of sends.values()) settle(send, time, ok ? 'dropped' : 'failed');
    // `done` may come with the headers, and the bar goes on until the page has the body.
    if (winner) Object.assign(winner, { end, outcome: outcomeOf(hasBody) });
    break;
  }
  return [...sends.values()];
}

/** One sentence for each step. */
export const storyOf = (trace: Trace, sends: Send[], now: number): string[] => [
  `Queued for ${formatTime(Math.max(0, (sends[0]?.start ?? trace.end ?? now) - trace.start))}.`,
  ...sends.map(
    ({ kind, reason, outcome, start, end = now }) =>
      `${NAMES[kind]}${reason ? ` (${reason})` : ''} ${OUTCOMES[outcome]}: ${formatTime(end - start)}.`,
  ),
  ...(isFromCache(trace) ? ['The cache answered.'] : []),
];
