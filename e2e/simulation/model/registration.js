// The site's registration: which worker is in charge, and how the next takes over.
import { Lane } from './timeline.js';
import { Worker } from './worker.js';

/** A worker that has called `skipWaiting` waits no longer than this for the events of the previous one. */
const LONGEST_SWAP_MS = 300_000;

export class Registration {
  installing = null;
  waiting = null;
  active = null;
  #world;
  #whenActivated = [];
  #syncTags = new Set();

  constructor(world) {
    this.#world = world;
    this.scope = `${world.home}/`;
  }

  get newest() {
    return this.installing ?? this.waiting ?? this.active;
  }

  get workers() {
    return [this.installing, this.waiting, this.active].filter(Boolean);
  }

  /** Installs the worker file, unless that is there already. Throws if it cannot be fetched. */
  update(url = this.newest?.scriptURL) {
    const { newest } = this;
    if (!url || this.installing || (newest?.scriptURL === url && newest.release === this.#world.release)) return;
    if (this.#world.network.gap) throw new TypeError('The worker file could not be fetched.');
    const worker = (this.installing = new Worker(this.#world, this, url));
    const onEnd = (isWell) => {
      this.installing = null;
      if (isWell && this.waiting) this.#retire(this.waiting);
      if (isWell) (this.waiting = worker).state = 'installed';
      else this.#retire(worker);
      this.#announce();
    };
    worker.dispatch('install', undefined, { onEnd, onStop: () => onEnd(false) });
    this.#announce();
  }

  #retire(worker) {
    worker.state = 'redundant';
    worker.realm?.end();
  }

  #announce() {
    for (const page of this.#world.pages) page.workers.hearOfChange();
  }

  activateIfDue(isOverdue) {
    const { waiting, active } = this;
    const isHeld = active && (!waiting?.skipsWaiting || (active.openEvents.size && !isOverdue));
    if (!waiting || isHeld) return;
    [this.active, this.waiting] = [waiting, null];
    waiting.state = 'activating';
    if (active) {
      this.#world.reach('a new worker takes over');
      this.#retire(active);
    }
    const onEnd = () => {
      if (waiting.state !== 'activating') return;
      waiting.state = 'activated';
      this.#announce();
      for (const action of this.#whenActivated.splice(0)) this.withActive(action);
    };
    waiting.dispatch('activate', undefined, { onEnd, onStop: onEnd });
    this.#announce();
  }

  /** A request waits while a worker is being activated. */
  withActive(action) {
    if (this.active.state === 'activated') action(this.active);
    else this.#whenActivated.push(action);
  }

  fireSyncs() {
    if (this.#world.network.gap) return;
    for (const tag of this.#syncTags) this.withActive((worker) => worker.dispatch('sync', () => ({ tag })));
    this.#syncTags.clear();
  }

  #registerSync(tag) {
    if (!this.#world.pages.size) throw new DOMException('The site has no window.', 'InvalidAccessError');
    this.#syncTags.add(tag);
    this.fireSyncs();
  }

  #clientsFor(worker, realm) {
    const listed = () => [...this.#world.pages].filter((page) => !page.realm.isFrozen);
    const clientOf = (page) => page && { id: page.id, url: page.realm.url };
    return {
      get: (id) => realm.ask(() => clientOf(listed().find((page) => page.id === id))),
      matchAll: ({ includeUncontrolled } = {}) =>
        realm.ask(() =>
          listed()
            .filter((page) => includeUncontrolled || page.isControlled)
            .map(clientOf),
        ),
      claim: () =>
        realm.ask(() => {
          if (worker !== this.active) throw new DOMException('It is not the active worker.', 'InvalidStateError');
          for (const page of listed()) page.isControlled = true;
          this.#announce();
        }),
    };
  }

  globalsFor(worker, realm) {
    const lane = new Lane(this.#world);
    const viewOf = (other) =>
      other && {
        get state() {
          return other.state;
        },
        postMessage: (data) => realm.acts() && lane.send(() => other.receive(data, null)),
      };
    const registration = { scope: this.scope };
    for (const name of ['waiting', 'active'])
      Object.defineProperty(registration, name, { get: () => viewOf(this[name]) });
    if (this.#world.engine === 'chromium')
      registration.sync = { register: (tag) => realm.ask(() => this.#registerSync(tag)) };
    return {
      registration,
      serviceWorker: viewOf(worker),
      clients: this.#clientsFor(worker, realm),
      skipWaiting: () =>
        realm.ask(() => {
          worker.skipsWaiting = true;
          this.#world.timeline.after(LONGEST_SWAP_MS, () => this.waiting === worker && this.activateIfDue(true));
          this.activateIfDue();
        }),
    };
  }
}
