import { setImmediate as settle } from 'node:timers/promises';
import type { Clock } from '../core/clock.js';

interface Timer {
  action(): void;
  idle?: boolean;
}

/** A whole second, so that HTTP dates fall on it. */
export const EPOCH = Date.UTC(2030, 0, 1);

/** Time that passes only when told to. Like a browser's, its timers have a grain of 1 ms. */
export class FakeClock implements Clock {
  /** In ms since the clock was made. */
  elapsed = 0;
  readonly #due = new Map<number, Set<Timer>>();
  /** The keys of `#due`, latest first. */
  readonly #times: number[] = [];

  now = () => EPOCH + this.elapsed;

  after = (ms: number, action: () => void, idle?: boolean) => {
    if (!(ms >= 0 && ms < Infinity)) throw new RangeError(`A timer was set for ${ms} ms.`);
    const time = this.elapsed + Math.ceil(ms);
    if (!this.#due.has(time)) {
      this.#due.set(time, new Set());
      this.#times.splice(this.#times.findLastIndex((other) => other > time) + 1, 0, time);
    }
    const timer = { action, idle };
    const timers = this.#due.get(time)!.add(timer);
    return () => void timers.delete(timer);
  };

  sleep = (ms: number) => new Promise<void>((resolve) => this.after(ms, resolve));

  get timers(): Timer[] {
    return [...this.#due.values()].flatMap((timers) => [...timers]);
  }

  /** Fires the timers of the next `ms` in order, and lets promises settle after each. */
  async advance(ms: number) {
    const end = this.elapsed + ms;
    await settle();
    while (this.#times.at(-1)! <= end) {
      const time = (this.elapsed = this.#times.at(-1)!);
      const timers = this.#due.get(time)!;
      for (const timer of timers) {
        timers.delete(timer);
        timer.action();
        await settle();
      }
      this.#due.delete(time);
      this.#times.pop();
    }
    this.elapsed = end;
  }
}
