import type { Answer } from './answer.js';
import { WITHDRAWN } from './attempts.js';
import { branch, type Branch, finallyAfterBody } from './signals.js';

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

  /** Ends the other runners at once, or the winner's slot would go to a copy that still waits for one. */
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
