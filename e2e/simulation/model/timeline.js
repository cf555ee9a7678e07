// The one clock and the one queue of tasks. Nothing in the model happens but through it.
import { setImmediate } from 'node:timers/promises';

/** A run that takes more has a loop. */
const MOST_TASKS = 1_000_000;

/** Resolves once no promise is left to settle. A turn of Node's own event loop would cost more than most tasks do. */
const settled = () => new Promise(process.nextTick);

export class Timeline {
  now = 0;
  tasksRun = 0;
  /** The next to run comes last. */
  #tasks = [];

  /** Tasks that are due together run in the order of these calls. Returns the function that cancels. */
  after(ms, action) {
    const task = { time: this.now + ms, action };
    let index = this.#tasks.length;
    while (index > 0 && this.#tasks[index - 1].time <= task.time) index--;
    this.#tasks.splice(index, 0, task);
    return () => void (task.action = undefined);
  }

  /** Lets this much time pass, or less if `isDone` says so. */
  async pass(ms, isDone) {
    const end = this.now + ms;
    await setImmediate();
    while (!isDone?.()) {
      // Node's streams take a tick for some steps. The clock must not leap while one of those is under way.
      if (!(this.#tasks.at(-1)?.time < this.now + 5)) await setImmediate();
      if (!(this.#tasks.at(-1)?.time <= end)) return void (this.now = end);
      const { time, action } = this.#tasks.pop();
      if (!action) continue;
      if (++this.tasksRun > MOST_TASKS) throw new Error(`The run has not ended after ${MOST_TASKS} tasks.`);
      this.now = time;
      action();
      await settled();
    }
  }
}

/** A way between two processes. It keeps its own order, but what travels by another may overtake. */
export class Lane {
  #world;
  #freeAt = 0;

  constructor(world) {
    this.#world = world;
  }

  send(arrive) {
    const { timeline, crashes } = this.#world;
    // The margin keeps rounding from swapping two arrivals.
    this.#freeAt = Math.max(this.#freeAt + 1e-6, timeline.now + this.#world.hop());
    timeline.after(this.#freeAt - timeline.now, () => crashes === this.#world.crashes && arrive());
  }
}
