// The one owner of a request's attempts: how many there may be, which are alive, and which wins.
import type { Answer } from './call.js';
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
}

export class Attempts {
  #left: number;
  #made = 0;
  #alive = 0;

  constructor(limit: number) {
    this.#left = limit;
  }

  get made(): number {
    return this.#made;
  }

  get hasMore(): boolean {
    return this.#left > 0;
  }

  /** Whether one has been sent, and has neither failed nor been answered. */
  get isAnyAlive(): boolean {
    return this.#alive > 0;
  }

  /** Counts a send, and returns its number. */
  begin(): number {
    this.#left--;
    this.#alive++;
    return ++this.#made;
  }

  end(): void {
    this.#alive--;
  }

  /** Leaves the request its first send, and no other. */
  endRepeats(): void {
    this.#left = Math.min(this.#left, this.#made ? 0 : 1);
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
