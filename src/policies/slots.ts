import type { Call } from '../core/call.js';
import type { Clock } from '../core/clock.js';
import { Line } from './line.js';
import { Pause } from './pause.js';

/** Copies and retries go ahead of every priority, and those that were repeated before go ahead of them. */
const REPEAT_RANK = 1;
const RANKS = { high: 2, auto: 3, low: 4 };

export const rankOf = ({ sends, options }: Call): number =>
  sends.made ? (sends.made > 1 ? 0 : REPEAT_RANK) : RANKS[options.priority];

/** Handing a slot on leaves its connection idle, which matters for an origin that can answer within this time. */
const NEAR_MS = 15;
/** There, attempts are sent ahead to wait in the browser: for at most this long, and only a share of a long line. */
const AHEAD_MS = 200;
const SHARE_AHEAD = 0.25;
/** They are topped up once this share of them is left, since a browser takes a batch with less work. */
const REFILL_AT = 0.25;
/** For the same reason, while more attempts than this are open, a freed slot waits a moment for others. */
const GATHER_ABOVE = 50;
const GATHER_MS = 50;

/** One attempt's claim to a slot. */
export interface Ticket {
  readonly call: Call;
  readonly rank: number;
  overdue?: boolean;
  /** It was answered with `Retry-After`. */
  refused?: boolean;
  /** Called synchronously, so that no newcomer can take the slot in between. */
  start(): void;
  /** Aborts the attempt, whose slot has gone to its own copy. */
  displace(): void;
}

/** How many slots there are for the call at the head of the line, if `ahead` more may wait in the browser. */
type Limit = (ahead: number, head?: Call) => number;

/** The slots of one origin, and the attempts that wait for them. */
export class Slots {
  /** With the time that each got its slot, oldest first. */
  readonly #holders = new Map<Ticket, number>();
  readonly #line = new Line<Ticket>();
  readonly #pauses = new Map<string, Pause<Ticket>>();
  readonly #hasYielded = new WeakSet<Call['sends']>();
  readonly #clock: Clock;
  readonly #limit: Limit;
  readonly #onIdle: () => void;
  /** Since the origin was last idle: the first guess at an endpoint's allowance. */
  #answers = 0;
  #sendsAhead?: boolean;
  #ahead = 0;
  #cancelGathering?: () => void;

  constructor(clock: Clock, limit: Limit, onIdle: () => void) {
    this.#clock = clock;
    this.#limit = limit;
    this.#onIdle = onIdle;
  }

  enter(ticket: Ticket): void {
    this.#line.add(ticket);
    this.dispatch();
  }

  /** Gives up a place in the line, or a slot. */
  leave(ticket: Ticket): void {
    const held = this.#holders.has(ticket);
    if (held) this.#notePace(ticket);
    if (held && this.#isCrowded()) this.#cancelGathering ??= this.#clock.after(GATHER_MS, () => this.dispatch(true));
    const wasParked = this.#pauses.get(ticket.call.endpoint)?.leave(ticket, held && !ticket.refused);
    if (this.#holders.delete(ticket) || this.#line.delete(ticket) || wasParked) this.dispatch();
  }

  /** Holds back the attempts of the endpoint that has refused this one. */
  pause(ticket: Ticket, ms: number): void {
    const { endpoint } = ticket.call;
    const pause = this.#pauses.get(endpoint) ?? new Pause(this.#clock, this.#answers, () => this.dispatch());
    ticket.refused = true;
    this.#pauses.set(endpoint, pause);
    pause.close(ms);
  }

  dispatch(isDue = false): void {
    const isUrgent = (this.#line.first()?.rank ?? 0) <= RANKS.high;
    if (isDue || isUrgent || !this.#isCrowded()) {
      this.#cancelGathering?.();
      this.#cancelGathering = undefined;
    }
    const refillAt = isUrgent ? this.#ahead : Math.floor(this.#ahead * REFILL_AT);
    if (!this.#cancelGathering && this.#hasSlot(refillAt)) {
      for (let ticket; this.#hasSlot(this.#ahead) && (ticket = this.#takeNext());) this.#grant(ticket);
    }
    this.#breakDeadlock();

    for (const [endpoint, { isIdle }] of this.#pauses) if (isIdle && !this.#line.first()) this.#pauses.delete(endpoint);
    if (!this.#holders.size && !this.#pauses.size) this.#onIdle();
  }

  #isCrowded(): boolean {
    return this.#holders.size > GATHER_ABOVE && this.#line.size > 0;
  }

  #hasSlot(ahead: number): boolean {
    return this.#holders.size < this.#limit(ahead, this.#line.first()?.call);
  }

  #notePace(ticket: Ticket): void {
    const heldFor = this.#clock.now() - this.#holders.get(ticket)!;
    const most = Math.min(++this.#answers, this.#line.size) * SHARE_AHEAD;
    // Where attempts stall, their copies must not wait behind others.
    if (ticket.overdue) this.#sendsAhead = false;
    if (heldFor < NEAR_MS) this.#sendsAhead ??= true;
    const grows = this.#sendsAhead && heldFor < AHEAD_MS && !this.#pauses.size;
    this.#ahead = Math.max(0, Math.min(grows ? this.#ahead + 1 : this.#ahead >> 1, Math.floor(most)));
  }

  #takeNext(): Ticket | undefined {
    for (;;) {
      const head = this.#line.first();
      for (const pause of this.#pauses.values()) {
        const parked = pause.first();
        if (parked && parked.rank <= (head?.rank ?? Infinity) && pause.hasRoom) return parked;
      }
      if (!head) return undefined;
      this.#line.delete(head);
      const pause = this.#pauses.get(head.call.endpoint);
      if (!pause || pause.hasRoom) return head;
      pause.park(head);
    }
  }

  #grant(ticket: Ticket): void {
    this.#holders.set(ticket, this.#clock.now());
    this.#pauses.get(ticket.call.endpoint)?.admit(ticket);
    ticket.start();
  }

  /** If overdue attempts hold every slot, the oldest gives its slot to its own copy, once per request. */
  #breakDeadlock(): void {
    for (const { overdue } of this.#holders.keys()) if (!overdue) return;

    const repeats = this.#line.upTo(REPEAT_RANK);
    for (const holder of this.#holders.keys()) {
      const { sends, endpoint } = holder.call;
      const copy = repeats.find(({ call }) => call.sends === sends);
      if (!copy || sends.left <= 0 || this.#hasYielded.has(sends) || this.#pauses.get(endpoint)?.isClosed) continue;
      this.#hasYielded.add(sends);
      this.#holders.delete(holder);
      this.#line.delete(copy);
      holder.displace();
      return this.#grant(copy);
    }
  }
}
