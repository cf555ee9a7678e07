// The one owner of a request's attempts: how many there may be, which are alive, and which wins.
import type { Answer } from './answer.js';
import { branch, type Branch, finallyAfterBody } from './signals.js';
import type { Transfer } from './transfer.js';

/** Ends an attempt that gave up its turn or its slot. It is no fault of the network, and no caller sees it. */
export const WITHDRAWN = Symbol('withdrawn');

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
const GAPS_FORGIVEN = 3;

let requests = 0;

export class Attempts {
  /** The order in which the requests were made. */
  readonly serial = ++requests;
  /** The mirror that each send was given, in turn; `undefined` for the request's own host. */
  readonly turns: (string | undefined)[] = [];
  /** Whether an attempt has given its slot to its own copy, since the last gap. */
  hasYielded = false;
  /** Hears of each send as it is counted. */
  onBegin?: () => void;
  readonly #alive = new Set<number>();
  #sentTo?: Set<string | undefined>;
  #gaps?: Set<object>;
  readonly #limit: number;
  #left: number;
  #made = 0;
  #madeBeforeRenewal = 0;
  #answered = 0;
  #givenBack = 0;
  #areRepeatsOver = false;

  constructor(limit: number) {
    this.#left = this.#limit = limit;
  }

  get made(): number {
    return this.#made;
  }

  /** A gap gives back sends that are still alive, and adds only one to those that may be. */
  get hasMore(): boolean {
    return this.#left > 0 && this.#alive.size < this.#limit + (this.#gaps?.size ?? 0);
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

  wasSentTo(mirror: string | undefined): boolean {
    return !!this.#sentTo?.has(mirror);
  }

  /** Counts a send, and returns its number. */
  begin(mirror?: string): number {
    this.#left--;
    (this.#sentTo ??= new Set()).add(mirror);
    this.#alive.add(++this.#made);
    this.onBegin?.();
    return this.#made;
  }

  end(number: number, wasAnswered: boolean): void {
    this.#alive.delete(number);
    if (wasAnswered) this.#answered++;
  }

  /** Gives back the sends that a gap in the network has swallowed. */
  forgive(gap: object): void {
    if (this.#areRepeatsOver || (this.#gaps ??= new Set()).add(gap).size > GAPS_FORGIVEN) return;
    const swallowed = Math.max(0, this.#made - this.#answered - this.#givenBack);
    this.#givenBack += swallowed;
    this.#left += swallowed;
    this.hasYielded = false;
  }

  /** Gives back the send that was refused for its credential. The next counts as a first, which nothing takes away. */
  startOver(): void {
    this.#madeBeforeRenewal = this.#made;
    this.#left = Math.min(this.#limit, Math.max(0, this.#left) + 1);
    this.turns.length = 0;
  }

  /** Leaves the request its first send. A gap can still give that back. */
  keepOne(): void {
    this.#left = Math.min(this.#left, this.#made > this.#madeBeforeRenewal ? 0 : 1);
  }

  /** Leaves the request its first send, and no other. */
  endRepeats(): void {
    this.keepOne();
    this.#areRepeatsOver = true;
  }
}

/**
 * The runners of one request: its first attempt and each copy, all with their own retries. A good answer ends the
 * others. Failing that, the last real response wins once all have ended, or else the last error.
 */
export class Contest {
  readonly #runners = new Set<Branch>();
  readonly #signal: AbortSignal;
  readonly #resolve: (answer: Answer) => void;
  readonly #reject: (error: unknown) => void;
  #lastResponse?: Answer;
  #lastError: unknown;

  constructor(signal: AbortSignal, resolve: (answer: Answer) => void, reject: (error: unknown) => void) {
    this.#signal = signal;
    this.#resolve = resolve;
    this.#reject = reject;
  }

  enter(run: (runner: Branch) => Promise<Answer>): Branch {
    const runner = branch(this.#signal);
    this.#runners.add(runner);
    finallyAfterBody(run(runner), runner.detach).then(
      (answer) => this.#finish(runner, answer),
      (error) => {
        if (error !== WITHDRAWN) this.#lastError = error;
        this.#finish(runner);
      },
    );
    return runner;
  }

  has(runner: Branch): boolean {
    return this.#runners.has(runner);
  }

  withdraw(runner: Branch): void {
    if (this.#runners.delete(runner)) runner.abort(WITHDRAWN);
  }

  /** At once, or the winner's slot would go to a copy that still waits for one. */
  declareWinner(winner: Branch): void {
    for (const runner of this.#runners) if (runner !== winner) this.withdraw(runner);
  }

  #finish(runner: Branch, answer?: Answer): void {
    if (!this.#runners.delete(runner)) return answer?.close?.();
    if (answer) {
      this.#lastResponse?.close?.();
      this.#lastResponse = answer;
    }
    if (this.#runners.size) return;
    if (this.#signal.aborted) this.#reject(this.#signal.reason);
    else if (this.#lastResponse) this.#resolve(this.#lastResponse);
    else this.#reject(this.#lastError);
  }
}
