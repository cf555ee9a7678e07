// The one owner of a request's sends: how many there may be, how many there have been, and which are alive.
import type { Transfer } from './transfer.js';

/** Ends an attempt that gave up its turn or its slot. It is no fault of the network, and no caller sees it. */
export const WITHDRAWN = new DOMException('The request no longer needs this send.', 'AbortError');

/** One send, from the moment it has a slot. */
export interface Attempt {
  /** Counted from 1. */
  readonly number: number;
  readonly transfer: Transfer;
  markOverdue(): void;
  /** Whether we ended it ourselves, to give its slot to its copy. */
  wasDisplaced(): boolean;
}

/** On a link that comes and goes, a request must still end. */
const GAPS_REFUNDED = 3;

let requests = 0;

/** What may still be sent changes in three ways: `begin` spends a send, `refund` gives some back, `limit` takes them away. */
export class Attempts {
  /** The order in which the requests were made. */
  readonly serial = ++requests;
  /** Whether an attempt has given its slot to its own copy, since the last gap. */
  hasYielded = false;
  /** Whether it has waited out a gap or a restart. */
  hasWaited = false;
  /** Hears of each send as it is counted. */
  onBegin?: () => void;
  readonly #alive = new Set<number>();
  #routes?: Set<string>;
  #gaps?: Set<object>;
  readonly #allowance: number;
  #left: number;
  #made: number;
  /** The sends before the one that counts as the first. */
  #uncounted: number;
  #answered: number;
  #refunded = 0;
  #areRepeatsOver = false;

  constructor(allowance: number, madeBefore = 0) {
    this.#left = this.#allowance = allowance;
    this.#made = this.#uncounted = this.#answered = madeBefore;
  }

  get made(): number {
    return this.#made;
  }

  /** A gap refunds sends that are still alive, and adds only one to those that may be. */
  get hasMore(): boolean {
    return this.#left > 0 && this.#alive.size < this.#allowance + (this.#gaps?.size ?? 0);
  }

  /** Whether it used all that it had, and was not cut short. */
  get isSpent(): boolean {
    return !this.hasMore && !this.#areRepeatsOver;
  }

  /** Whether one has been sent, and has neither failed nor been answered. */
  get isAnyAlive(): boolean {
    return this.#alive.size > 0;
  }

  get isAnyAnswered(): boolean {
    return this.#answered > 0;
  }

  /** Whether the server may have acted on a send whose answer we do not have. */
  get isAnyUnanswered(): boolean {
    return this.#made > this.#answered;
  }

  isAliveBefore(number: number): boolean {
    return Math.min(...this.#alive) < number;
  }

  hasTried(route: string): boolean {
    return !!this.#routes?.has(route);
  }

  /** Counts a send that goes by this route, and returns its number. */
  begin(route: string): number {
    this.#left--;
    (this.#routes ??= new Set()).add(route);
    this.#alive.add(++this.#made);
    this.onBegin?.();
    return this.#made;
  }

  end(number: number, wasAnswered: boolean): void {
    this.#alive.delete(number);
    if (wasAnswered) this.#answered++;
  }

  /**
   * Gives back the sends that this gap has swallowed. With no gap, the one that the server has refused without acting
   * on it: the next send then counts as a first.
   */
  refund(gap?: object): void {
    if (!gap) {
      this.#uncounted = this.#made;
      this.#left = Math.min(this.#allowance, Math.max(0, this.#left) + 1);
    } else if (!this.#areRepeatsOver && (this.#gaps ??= new Set()).add(gap).size <= GAPS_REFUNDED) {
      const swallowed = Math.max(0, this.#made - this.#answered - this.#refunded);
      this.#refunded += swallowed;
      this.#left += swallowed;
      this.hasYielded = false;
    }
  }

  /** Gives back the send that a restarting server has just refused. */
  refundLast(): void {
    if (!this.#areRepeatsOver) this.#left = Math.min(this.#allowance, Math.max(0, this.#left) + 1);
  }

  /** Leaves the request its first send, which nothing takes away. Unless it is `'once'`, a gap can still refund that. */
  limit(to: 'once' | 'once-per-gap'): void {
    this.#left = Math.min(this.#left, this.#made > this.#uncounted ? 0 : 1);
    this.#areRepeatsOver ||= to === 'once';
  }

  /** For a further request that is made in this one's name. Its sends are numbered after these. */
  successor(): Attempts {
    return new Attempts(this.#allowance, this.#made);
  }
}
