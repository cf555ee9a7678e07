import type { Call } from '../core/call.js';
import type { Clock } from '../core/clock.js';
import { Line } from './line.js';

/** Copies and retries go ahead of every priority, and those that were repeated before go ahead of them. */
const REPEAT_RANK = 1;
const RANKS = { high: 2, auto: 3, low: 4 };

export const rankOf = ({ sends, options }: Call): number =>
  sends.made ? (sends.made > 1 ? 0 : REPEAT_RANK) : RANKS[options.priority];

const ANSWERS_PER_WIDENING = 8;

/** Handing a slot on leaves its connection idle, which matters for an origin that can answer within this time. */
const NEAR_MS = 15;
/** There, attempts are sent ahead to wait in the browser: for at most this long, and only a share of a long line. */
const AHEAD_MS = 200;
const SHARE_AHEAD = 0.25;

/** One attempt's claim to a slot. */
export interface Ticket {
  readonly call: Call;
  readonly rank: number;
  overdue?: boolean;
  /** Called synchronously, so that no newcomer can take the slot in between. */
  start(): void;
  /** Aborts the attempt, whose slot has gone to its own copy. */
  displace(): void;
}

/** How many slots there are for the call at the head of the line, if `ahead` more may wait in the browser. */
type Limit = (ahead: number, head?: Call) => number;

/** An endpoint that has sent `Retry-After`. */
interface Pause {
  until: number;
  /** Present until that time. */
  cancelTimer?: () => void;
  parked: Line<Ticket>;
  admitted: Set<Ticket>;
  /** Since the last pause, and before it. */
  answers: number;
  allowance?: number;
}

/** An endpoint restarts with two requests at a time and widens as it answers, but narrows where it last refused. */
function hasRoom({ cancelTimer, admitted, answers, allowance = Infinity }: Pause): boolean {
  const credit = Math.min(ANSWERS_PER_WIDENING + answers, 2 * Math.abs(allowance - answers));
  return !cancelTimer && [...admitted].filter(({ overdue }) => !overdue).length <= credit / ANSWERS_PER_WIDENING;
}

/** The slots of one origin, and the attempts that wait for them. */
export class Slots {
  /** With the time that each got its slot, oldest first. */
  readonly #holders = new Map<Ticket, number>();
  readonly #line = new Line<Ticket>();
  readonly #pauses = new Map<string, Pause>();
  readonly #hasYielded = new WeakSet<Call['sends']>();
  readonly #clock: Clock;
  readonly #limit: Limit;
  readonly #onIdle: () => void;
  /** Since the origin was last idle: the first guess at an endpoint's allowance. */
  #answers = 0;
  #sendsAhead?: boolean;
  #ahead = 0;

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
    if (this.#holders.has(ticket)) this.#notePace(ticket);
    const pause = this.#pauses.get(ticket.call.endpoint);
    if (pause?.admitted.delete(ticket)) pause.answers++;
    const wasParked = pause?.parked.delete(ticket);
    if (wasParked) this.#armTimer(pause!);
    if (this.#holders.delete(ticket) || this.#line.delete(ticket) || wasParked) this.dispatch();
  }

  /** Holds back an endpoint's attempts. */
  pause(endpoint: string, ms: number): void {
    const pause: Pause = this.#pauses.get(endpoint) ?? {
      until: 0,
      parked: new Line(),
      admitted: new Set(),
      answers: this.#answers,
    };
    pause.until = Math.max(pause.until, this.#clock.now() + ms);
    pause.admitted.clear();
    if (pause.answers) pause.allowance = pause.answers;
    pause.answers = 0;
    this.#pauses.set(endpoint, pause);
    this.#armTimer(pause);
  }

  dispatch(): void {
    while (this.#holders.size < this.#limit(this.#ahead, this.#line.first()?.call)) {
      const ticket = this.#takeNext();
      if (!ticket) break;
      this.#grant(ticket);
    }
    this.#breakDeadlock();

    for (const [endpoint, { cancelTimer, parked, admitted }] of this.#pauses) {
      if (!cancelTimer && !parked.first() && !admitted.size && !this.#line.first()) this.#pauses.delete(endpoint);
    }
    if (!this.#holders.size && !this.#pauses.size) this.#onIdle();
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

  /** The timer keeps a Node process alive only while something waits for it. */
  #armTimer(pause: Pause): void {
    const remaining = pause.until - this.#clock.now();
    if (remaining <= 0) return;
    pause.cancelTimer?.();
    const reopen = (): void => {
      pause.cancelTimer = undefined;
      this.#armTimer(pause);
      this.dispatch();
    };
    pause.cancelTimer = this.#clock.after(remaining, reopen, !pause.parked.first());
  }

  #takeNext(): Ticket | undefined {
    for (;;) {
      const head = this.#line.first();
      for (const pause of this.#pauses.values()) {
        const parked = pause.parked.first();
        if (parked && parked.rank <= (head?.rank ?? Infinity) && hasRoom(pause)) {
          pause.parked.delete(parked);
          return parked;
        }
      }
      if (!head) return undefined;
      this.#line.delete(head);
      const pause = this.#pauses.get(head.call.endpoint);
      if (!pause || hasRoom(pause)) return head;
      pause.parked.add(head);
      this.#armTimer(pause);
    }
  }

  #grant(ticket: Ticket): void {
    this.#holders.set(ticket, this.#clock.now());
    this.#pauses.get(ticket.call.endpoint)?.admitted.add(ticket);
    ticket.start();
  }

  /** If overdue attempts hold every slot, the oldest gives its slot to its own copy, once per request. */
  #breakDeadlock(): void {
    for (const { overdue } of this.#holders.keys()) if (!overdue) return;

    const repeats = this.#line.upTo(REPEAT_RANK);
    for (const holder of this.#holders.keys()) {
      const { sends, endpoint } = holder.call;
      const copy = repeats.find(({ call }) => call.sends === sends);
      if (!copy || sends.left <= 0 || this.#hasYielded.has(sends) || this.#pauses.get(endpoint)?.cancelTimer) continue;
      this.#hasYielded.add(sends);
      this.#holders.delete(holder);
      this.#line.delete(copy);
      holder.displace();
      return this.#grant(copy);
    }
  }
}
