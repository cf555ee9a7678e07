// One page, or one run of a worker: its tasks, its end, and the globals that both kinds have.
import { createHash } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import { Emitter } from './events.js';

const USER_AGENTS = {
  chromium: 'AppleWebKit/537.36 Chrome/156.0',
  firefox: 'Gecko/20100101 Firefox/153.0',
  webkit: 'AppleWebKit/605.1.15 Safari/605.1.15',
};

export class Realm {
  isAlive = true;
  /** It ends once it has run or started this many more things. */
  fuse = Infinity;
  events = new Emitter();
  /** By id, the function that cancels each. */
  timers = new Map();
  /** Present while it is in the back/forward cache. */
  #frozenTasks;
  #endListeners = new Set();
  #lastTimer = 0;

  constructor(world, name, url) {
    this.world = world;
    this.name = name;
    this.url = url;
  }

  get isFrozen() {
    return !!this.#frozenTasks;
  }

  /** To be asked before anything that it does has an effect. So it can end between any two of them. */
  acts() {
    if (--this.fuse < 0) this.end();
    return this.isAlive;
  }

  run(task) {
    if (this.#frozenTasks) this.#frozenTasks.push(task);
    else if (this.acts()) task();
  }

  after(ms, task) {
    return this.world.timeline.after(ms, () => this.run(task));
  }

  /** A promise for the outcome of `work`, which another process does. */
  ask(work) {
    return new Promise((resolve, reject) => {
      if (!this.acts()) return;
      this.world.timeline.after(this.world.hop(), () => {
        try {
          const result = work();
          this.after(0.1, () => resolve(result));
        } catch (error) {
          this.after(0.1, () => reject(error));
        }
      });
    });
  }

  /** Returns the function that stops listening. */
  onEnd(listener) {
    this.#endListeners.add(listener);
    return () => this.#endListeners.delete(listener);
  }

  end() {
    if (!this.isAlive) return;
    this.isAlive = false;
    this.timers.forEach((cancel) => cancel());
    this.#endListeners.forEach((listener) => listener());
  }

  freeze() {
    this.#frozenTasks = [];
  }

  thaw() {
    const tasks = this.#frozenTasks;
    this.#frozenTasks = undefined;
    for (const task of tasks) this.after(0, task);
  }

  #setTimer(action, ms, repeats, id = ++this.#lastTimer) {
    if (!this.isAlive) return id;
    const fire = () => {
      if (!this.timers.delete(id)) return;
      if (repeats) this.#setTimer(action, ms, repeats, id);
      action();
    };
    this.timers.set(id, this.after(Math.max(ms || 0, 0.1), fire));
    return id;
  }

  globals() {
    const { world, url } = this;
    const { timeline, scriptRandom } = world;
    const startedAt = timeline.now;
    const hex = (digits) => Array.from({ length: digits }, () => scriptRandom.below(16).toString(16)).join('');
    const log = (...parts) => this.isAlive && world.record({ type: 'said', text: parts.join(' ') });
    const clearTimer = (id) => void (this.timers.get(id)?.(), this.timers.delete(id));
    return {
      location: new URL(url),
      origin: new URL(url).origin,
      addEventListener: this.events.addEventListener,
      removeEventListener: this.events.removeEventListener,
      console: { log, warn: log, error: log },
      setTimeout: (action, ms) => this.#setTimer(action, ms),
      setInterval: (action, ms) => this.#setTimer(action, ms, true),
      clearTimeout: clearTimer,
      clearInterval: clearTimer,
      dateNow: () => world.date(),
      random: scriptRandom.next,
      performance: { timeOrigin: world.date(), now: () => timeline.now - startedAt, getEntriesByType: () => [] },
      timeoutSignal: (ms) => {
        const controller = new AbortController();
        this.after(ms, () => controller.abort(new DOMException('The time is up.', 'TimeoutError')));
        return controller.signal;
      },
      crypto: {
        randomUUID: () => [8, 4, 4, 4, 12].map(hex).join('-'),
        subtle: { digest: (_, bytes) => this.ask(() => createHash('sha256').update(bytes).digest()) },
      },
      // Node's own works on another thread, which no seed governs.
      CompressionStream: function () {
        const chunks = [];
        return new TransformStream({
          transform: (chunk) => void chunks.push(chunk),
          flush: (controller) => controller.enqueue(new Uint8Array(gzipSync(Buffer.concat(chunks)))),
        });
      },
      Request: world.Request,
      BroadcastChannel: world.broadcasts.classFor(this),
      navigator: { userAgent: USER_AGENTS[world.engine], locks: world.locks.managerFor(this) },
    };
  }
}
