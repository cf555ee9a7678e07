// The latest requests of the page. It keeps only so many, and so much of each.
import type { NetworkState, SteadyEvent } from '../core/events.js';
import type { Left, WhyLeft } from '../protocol/inspection.js';
import type { Trace } from './sends.js';
import type { View } from './timeline.js';

const MOST_REQUESTS = 300;
const MOST_EVENTS = 100;
const MOST_GAPS = 50;

export interface Seen extends Trace {
  method: string;
  url: string;
  /** The events that say how it went. */
  done?: SteadyEvent;
  failed?: SteadyEvent;
  whyLeft?: WhyLeft;
}

export class History {
  /** Oldest first. */
  readonly requests = new Map<string, Seen>();
  readonly gaps: View['gaps'] = [];
  #leftCount = 0;

  #add(id: string, seen: Seen): Seen {
    if (this.requests.size >= MOST_REQUESTS) this.requests.delete(this.requests.keys().next().value!);
    this.requests.set(id, seen);
    return seen;
  }

  hear(event: SteadyEvent): void {
    const { id, type, method, url, time, duration = 0, status = 0 } = event;
    if (type === 'outbox' || type === 'refreshed') return;
    const seen = this.requests.get(id) ?? this.#add(id, { method, url, start: time - duration, events: [] });
    const isLast = type === 'done' || type === 'ended' || type === 'failed';
    if (isLast || seen.events.length < MOST_EVENTS) seen.events.push(event);
    if (type === 'done' || type === 'failed') seen[type] = event;
    if (isLast) Object.assign(seen, { end: time, ok: type !== 'failed' && status < 400 });
  }

  hearLeft({ method, url, time, why }: Left): void {
    this.#add(`left ${++this.#leftCount}`, { method, url, start: time, end: time, events: [], whyLeft: why });
  }

  hearNetwork(state: NetworkState, now: number): void {
    const last = this.gaps.at(-1);
    const isOpen = !!last && last[1] === undefined;
    if (state === 'online' && isOpen) last[1] = now;
    if (state !== 'online' && !isOpen && this.gaps.push([now]) > MOST_GAPS) this.gaps.shift();
  }
}
