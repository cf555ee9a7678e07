import type { Clock } from '../clock.js';
import { PriorityQueue } from './priority-queue.js';

const ANSWERS_PER_WIDENING = 8;

/** Holds back the attempts of an endpoint that has sent `Retry-After`, and then lets them out at a pace it can take. */
export class Pause<Ticket extends { rank: number; overdue?: boolean }> {
  readonly #parked = new PriorityQueue<Ticket>();
  readonly #admitted = new Set<Ticket>();
  readonly #clock: Clock;
  readonly #onOpen: () => void;
  #until = 0;
  /** Present until that time. */
  #cancelTimer?: () => void;
  /** Since the endpoint last reopened. */
  #answers: number;
  /** How many answers it seems to give before it refuses. */
  #allowance = 0;

  constructor(clock: Clock, answersSoFar: number, onOpen: () => void) {
    this.#clock = clock;
    this.#answers = answersSoFar;
    this.#onOpen = onOpen;
  }

  get isClosed(): boolean {
    return !!this.#cancelTimer;
  }

  get isIdle(): boolean {
    return !this.isClosed && !this.first() && !this.#admitted.size;
  }

  /**
   * It restarts with two attempts at a time and widens as they are answered. It narrows where it last refused, and
   * widens slowly from there, since every attempt that is open when the refusal comes is lost.
   */
  get hasRoom(): boolean {
    const left = (this.#allowance || Infinity) - this.#answers;
    const credit = Math.min(ANSWERS_PER_WIDENING + this.#answers, left > 0 ? 2 * left : -left / 2);
    const open = [...this.#admitted].filter(({ overdue }) => !overdue);
    return !this.isClosed && open.length <= credit / ANSWERS_PER_WIDENING;
  }

  close(ms: number): void {
    this.#until = Math.max(this.#until, this.#clock.now() + ms);
    this.#admitted.clear();
    this.#armTimer();
  }

  first(): Ticket | undefined {
    return this.#parked.first();
  }

  park(ticket: Ticket): void {
    this.#parked.add(ticket);
    this.#armTimer();
  }

  admit(ticket: Ticket): void {
    this.#parked.delete(ticket);
    this.#admitted.add(ticket);
  }

  /** Tells whether the ticket was parked. An answer counts even if a refusal has overtaken it. */
  leave(ticket: Ticket, wasAnswered: boolean): boolean {
    this.#admitted.delete(ticket);
    if (wasAnswered) this.#answers++;
    const wasParked = this.#parked.delete(ticket);
    if (wasParked) this.#armTimer();
    return wasParked;
  }

  /** The timer keeps a Node process alive only while something waits for it. */
  #armTimer(): void {
    const remaining = this.#until - this.#clock.now();
    if (remaining <= 0) return;
    this.#cancelTimer?.();
    this.#cancelTimer = this.#clock.after(remaining, () => this.#reopen(), !this.first());
  }

  #reopen(): void {
    this.#cancelTimer = undefined;
    this.#armTimer();
    if (this.isClosed) return;
    // A run that straddled two of the server's windows got up to twice the allowance.
    const isExplained = this.#answers >= this.#allowance && this.#answers <= 2 * this.#allowance;
    if (this.#answers && !isExplained) this.#allowance = this.#answers;
    this.#answers = 0;
    this.#onOpen();
  }
}
