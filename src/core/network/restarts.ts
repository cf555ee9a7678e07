// A deploy behind a proxy: for some seconds the proxy answers for the app with an error, while its static files still
// come. Requests wait that out here, with no slot, and one at a time goes to look.
import type { Answer } from '../answer.js';
import type { Attempts } from '../attempts.js';
import type { Call } from '../call.js';
import type { Clock } from '../clock.js';
import { mayBeFromBrowserCache } from '../http/browser-cache.js';
import { isEventSource, isNavigation, isPreloaded } from '../http/browsers-own.js';
import { isDurable, isFailure, isRepeatable } from '../http/methods.js';
import { retryAfter } from '../http/time.js';
import { RecentMap } from '../recent-map.js';
import { jitter, steepBackoff } from './backoff.js';
import { waitOf } from './gaps.js';
import { firstRankOf, inOrder, type Ticket } from './slots.js';

const GATEWAY_STATUSES = [502, 503, 504];
const EVIDENCE = { requests: 3, endpoints: 2 };
/** Failures that are further apart than this are not of one restart. */
const MEMORY_MS = 20_000;
/** The first probes are as quick as retries, since it may all have been bad luck. */
const QUICK_PROBES = 3;
/** No more often than users press reload, so that a fleet of waiting pages is no harder on the returning server. */
const PROBE_MS = 8000;
/** The last probe leaves this long before the wait ends. */
const LAST_PROBE_MS = 500;

/** An origin's gateway errors since its last good answer. */
interface Trouble {
  /** No more are kept than count as evidence. */
  requests: Set<Attempts>;
  /** Each with how many probes have gone to it. */
  endpoints: RecentMap<string, number>;
  /** Broken images and scripts are no reason to hold a write back. */
  isBeyondFiles?: boolean;
  lastFailedAt: number;
  /** Present once there is evidence of a restart. */
  since?: number;
  /** Each with the function that cancels its timer. */
  waiting: Map<Ticket, () => void>;
  probes: number;
  lastProbe?: Attempts;
  cancelProbe?: () => void;
}

export interface RestartNeeds {
  clock: Clock;
  random(): number;
  isInBrowser: boolean;
  /** Sends the ticket on. */
  admit(ticket: Ticket): void;
  /** A probe has failed too, so it was not bad luck. */
  onConfirmed(origin: string): void;
}

/** The oldest goes first. But an endpoint or a request may be at fault itself, so they take turns. */
function inTurn({ waiting, endpoints }: Trouble): Ticket[] {
  const probesOf = ({ call }: Ticket): number => endpoints.get(call.endpoint) ?? 0;
  return [...waiting.keys()].sort(
    (a, b) =>
      probesOf(a) - probesOf(b) ||
      a.call.attempts.made - b.call.attempts.made ||
      a.call.attempts.serial - b.call.attempts.serial,
  );
}

export class Restarts {
  readonly #needs: RestartNeeds;
  readonly #troubles = new RecentMap<string, Trouble>(200);
  /** Set when a request first waits, so that restarts in a row cannot keep it for good. */
  readonly #waitsUntil = new WeakMap<Attempts, number>();
  readonly #probeTickets = new WeakSet<Ticket>();

  constructor(needs: RestartNeeds) {
    this.#needs = needs;
  }

  isOn(origin: string): boolean {
    return this.#troubleAt(origin)?.since !== undefined;
  }

  /** Whether this request has waited for its server, and its wait has not run out. */
  hasHeld({ attempts }: Call): boolean {
    return this.#now() < this.#waitsUntil.get(attempts)!;
  }

  noteAnswer(call: Call, answer: Answer): void {
    const { response } = answer;
    if (!isFailure(call, answer)) {
      if (this.#showsReturn(call, response)) this.#end(call.origin);
      // A server that says when to come back is not down.
    } else if (GATEWAY_STATUSES.includes(response.status) && !retryAfter(response, this.#now()))
      this.#noteFailure(call);
  }

  /** Tells whether this answer is a restart's, which the request is to wait out. If so, refunds the send. */
  refund(call: Call, { response }: Answer): boolean {
    const isWaitedOut = GATEWAY_STATUSES.includes(response.status) && this.#waitLeft(call) > 0;
    if (isWaitedOut) call.attempts.refundLast();
    return isWaitedOut;
  }

  /** Keeps the ticket if it must wait, and tells whether it did. */
  detain(ticket: Ticket): boolean {
    const { call } = ticket;
    const trouble = this.#troubleAt(call.origin);
    if (!trouble || this.#probeTickets.has(ticket) || isPreloaded(call) || !call.attempts.hasMore) return false;
    const isConcerned = trouble.endpoints.has(call.endpoint) || (call.isWrite && trouble.isBeyondFiles);
    const left = isConcerned ? this.#waitLeft(call) : 0;
    if (!left) return false;

    if (!call.attempts.isAnyAlive) ticket.rank = firstRankOf(call);
    const expire = (): void => {
      call.attempts.limit('once');
      this.#release(ticket);
    };
    trouble.waiting.set(ticket, this.#needs.clock.after(left + 1, expire));
    this.#armProbe(trouble);
    call.attempts.hasWaited = true;
    call.onSetback?.();
    return true;
  }

  /** Tells whether the ticket was here. */
  leave(ticket: Ticket): boolean {
    const trouble = this.#troubles.get(ticket.call.origin);
    trouble?.waiting.get(ticket)?.();
    if (!trouble?.waiting.delete(ticket)) return false;
    if (!trouble.waiting.size) {
      trouble.cancelProbe?.();
      trouble.cancelProbe = undefined;
    }
    return true;
  }

  #now(): number {
    return this.#needs.clock.now();
  }

  #troubleAt(origin: string): Trouble | undefined {
    const trouble = this.#troubles.get(origin);
    return trouble && (trouble.waiting.size || this.#now() - trouble.lastFailedAt < MEMORY_MS) ? trouble : undefined;
  }

  /** A file or a page may come from the proxy itself, unless it is one that has failed. */
  #showsReturn(call: Call, response: Response): boolean {
    const trouble = this.#troubles.get(call.origin);
    if (!trouble || (call.request.destination && !trouble.endpoints.has(call.endpoint))) return false;
    const wasProbe = call.attempts.made > 1 || call.attempts === trouble.lastProbe;
    return wasProbe || !this.#needs.isInBrowser || !mayBeFromBrowserCache(call, response);
  }

  #noteFailure(call: Call): void {
    const { origin, endpoint, attempts, request } = call;
    const trouble: Trouble = this.#troubleAt(origin) ?? {
      requests: new Set(),
      endpoints: new RecentMap(1000),
      lastFailedAt: 0,
      waiting: new Map(),
      probes: 0,
    };
    this.#troubles.set(origin, trouble);
    trouble.lastFailedAt = this.#now();
    trouble.endpoints.set(endpoint, trouble.endpoints.get(endpoint) ?? 0);
    // It has waited already, and the server is back but overrun. Quick probes would keep it so.
    if (this.hasHeld(call) && !trouble.requests.size) trouble.probes = QUICK_PROBES;
    trouble.isBeyondFiles ||= !request.destination || isNavigation(call);
    if (trouble.requests.size < EVIDENCE.requests) trouble.requests.add(attempts);
    const isProven = trouble.requests.size >= EVIDENCE.requests && trouble.endpoints.size >= EVIDENCE.endpoints;
    if (isProven) trouble.since ??= this.#now();
    if (isProven && attempts === trouble.lastProbe) this.#needs.onConfirmed(origin);
  }

  /**
   * The outbox has waits of its own. A request's own failure is evidence enough for it if it has waited before, or is an
   * `EventSource`, which has no second chance.
   */
  #waitLeft(call: Call): number {
    const trouble = this.#troubleAt(call.origin);
    const wait = trouble && !isDurable(call) && waitOf(call);
    const since = trouble?.since ?? (isEventSource(call) || this.hasHeld(call) ? this.#now() : undefined);
    if (!wait || since === undefined) return 0;
    if (!this.#waitsUntil.has(call.attempts)) this.#waitsUntil.set(call.attempts, since + wait);
    return Math.max(0, this.#waitsUntil.get(call.attempts)! - this.#now());
  }

  #release(ticket: Ticket): void {
    if (this.leave(ticket)) this.#needs.admit(ticket);
  }

  #end(origin: string): void {
    const waiting = [...this.#troubles.get(origin)!.waiting.keys()].sort(inOrder);
    for (const ticket of waiting) this.leave(ticket);
    this.#troubles.delete(origin);
    waiting.forEach(this.#needs.admit);
  }

  #armProbe(trouble: Trouble): void {
    const [first] = trouble.waiting.keys();
    if (!first || trouble.cancelProbe) return;
    const { retry } = first.call.options;
    const usual =
      trouble.probes < QUICK_PROBES ? steepBackoff(retry, trouble.probes + 1) : Math.max(PROBE_MS, retry.maxBackoff);
    const untilLast = this.#waitLeft(first.call) - LAST_PROBE_MS;
    const wait = Math.min(usual * jitter(this.#needs.random), untilLast > 0 ? untilLast : Infinity);
    trouble.cancelProbe = this.#needs.clock.after(wait, () => this.#sendProbe(trouble));
  }

  #sendProbe(trouble: Trouble): void {
    trouble.cancelProbe = undefined;
    trouble.probes++;
    const waiting = inTurn(trouble);
    // With nothing else to find the server's return, a write is better sent than kept to the end.
    const lastResort = trouble.lastProbe?.isAnyAlive || trouble.probes < QUICK_PROBES ? undefined : waiting[0];
    const ticket =
      waiting.find(({ call }) => !call.isWrite && isRepeatable(call)) ??
      waiting.find(({ call }) => isRepeatable(call)) ??
      lastResort;
    if (ticket) {
      const { endpoint, attempts } = ticket.call;
      if (trouble.endpoints.has(endpoint)) trouble.endpoints.set(endpoint, trouble.endpoints.get(endpoint)! + 1);
      trouble.lastProbe = attempts;
      this.#probeTickets.add(ticket);
      this.#release(ticket);
    }
    this.#armProbe(trouble);
  }
}
