// A page's `navigator.serviceWorker`. It hears of each change a moment after the fact.
import { Emitter } from './events.js';
import { Lane } from './timeline.js';

export class Container extends Emitter {
  controller = null;
  #page;
  #changes;
  #messages;
  #views = new Map();
  #registration;

  constructor(page) {
    super();
    const { world, realm } = page;
    this.#page = page;
    this.#changes = new Lane(world);
    this.#messages = new Lane(world);
    this.#registration = {
      scope: world.registration.scope,
      update: () => this.#ask(() => world.registration.update()),
    };
    realm.run(this.#readChange());
  }

  #viewOf(worker) {
    if (worker && !this.#views.has(worker)) {
      const postMessage = (message, [port] = []) => {
        if (!this.#page.realm.acts()) return;
        const data = structuredClone(message);
        this.#messages.send(() => worker.receive(data, { id: this.#page.id }, port?.postMessage));
      };
      this.#views.set(worker, Object.assign(new Emitter(), { scriptURL: worker.scriptURL, postMessage }));
    }
    return this.#views.get(worker) ?? null;
  }

  /** Gives the task that shows the page how things stand now. */
  #readChange() {
    const { installing, waiting, active } = this.#page.world.registration;
    const slots = Object.entries({ installing, waiting, active }).map(([name, one]) => [name, this.#viewOf(one)]);
    const states = [...this.#views].map(([{ state }, view]) => [view, state]);
    const controller = this.#page.isControlled ? this.#viewOf(active) : null;
    return () => {
      Object.assign(this.#registration, Object.fromEntries(slots));
      for (const [view, state] of states) if (view.state !== state) Object.assign(view, { state }).emit('statechange');
      if (controller !== this.controller) Object.assign(this, { controller }).emit('controllerchange');
    };
  }

  hearOfChange() {
    const task = this.#readChange();
    this.#changes.send(() => this.#page.realm.run(task));
  }

  /** The answer comes behind the news of what the work has changed. */
  async #ask(work) {
    const { realm } = this.#page;
    const result = await realm.ask(work);
    await new Promise((done) => this.#changes.send(() => realm.run(done)));
    return result;
  }

  getRegistration() {
    return this.#ask(() => (this.#page.world.registration.newest ? this.#registration : undefined));
  }

  register(url) {
    return this.#ask(() => (this.#page.world.registration.update(`${url}`), this.#registration));
  }
}
