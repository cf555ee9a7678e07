import type { OutboxEntry } from 'steadyfetch';

/** What a shop's own `fetch` made of an order: a status, or why there is none. */
export type Outcome = number | 'sending' | 'network-error' | 'no-page' | 'interrupted';

export interface OrderState {
  tone: 'good' | 'bad' | 'waiting';
  text: string;
}

const WITHOUT_STATUS: Record<Exclude<Outcome, number>, OrderState> = {
  sending: { tone: 'waiting', text: 'Sending' },
  'network-error': { tone: 'bad', text: 'Failed: network error' },
  'no-page': { tone: 'bad', text: 'Not sent: the shop did not open' },
  interrupted: { tone: 'bad', text: 'No answer before the page closed' },
};

function stateOfStatus(status: number): OrderState {
  if (status === 202) return { tone: 'waiting', text: 'Pending in the outbox' };
  if (status < 300) return { tone: 'good', text: 'Delivered' };
  if (status === 422) return { tone: 'bad', text: 'Rejected: not enough in stock' };
  return { tone: 'bad', text: `Failed: status ${status}` };
}

const isFinished = ({ state }: OutboxEntry): boolean => state === 'delivered' || state === 'rejected';

/** The outbox has the last word, since it goes on after the page's `fetch` has ended. */
export function orderState(outcome: Outcome, entry?: OutboxEntry): OrderState {
  if (!entry) return typeof outcome === 'number' ? stateOfStatus(outcome) : WITHOUT_STATUS[outcome];
  const { tone, text } = stateOfStatus(isFinished(entry) ? entry.status! : 202);
  return { tone, text: entry.attempts > 1 ? `${text} (${entry.attempts}\u00a0tries)` : text };
}
