import type { Answer } from '../../../src/core/answer.js';
import type { Call } from '../../../src/core/call.js';

/** A page that waits for the answer to its write. */
export interface Waiter {
  call: Call;
  /** Without an answer, the page gets the 202. */
  settle(answer?: Answer): void;
}

/** The pages that wait for the writes of one queue. */
export class Waiters {
  readonly #byId = new Map<string, Waiter>();

  get isEmpty(): boolean {
    return !this.#byId.size;
  }

  has(id: string): boolean {
    return this.#byId.has(id);
  }

  callOf(id: string): Call | undefined {
    return this.#byId.get(id)?.call;
  }

  add(id: string, waiter: Waiter): void {
    this.#byId.set(id, waiter);
  }

  release(id: string, answer?: Answer): void {
    this.#byId.get(id)?.settle(answer);
    this.#byId.delete(id);
  }

  releaseAll(answer?: () => Answer): void {
    for (const id of this.#byId.keys()) this.release(id, answer?.());
  }
}
