// One tab's page: the real page module and the app, on the few parts of a window that they touch.
import { Container } from './container.js';
import { Emitter } from './events.js';
import { fetchIn } from './exchange.js';
import { intercept } from './interception.js';
import { Realm } from './realm.js';
import { Lane } from './timeline.js';

/** The page module patches these. The model makes no use of them. */
const UNUSED_CLASSES = ['XMLHttpRequest', 'XMLHttpRequestUpload', 'HTMLImageElement', 'Navigator'];

export class Page {
  /** Whether its requests go to the worker. The page itself learns that later. */
  isControlled = false;
  #requests;
  #exchanges = new Set();

  constructor(world, name, id) {
    this.world = world;
    this.id = id;
    this.realm = new Realm(world, name, `${world.home}/`);
    this.#requests = new Lane(world);
  }

  /** Resolves with whether the page has come. */
  async navigate() {
    const { world, realm } = this;
    const facts = { mode: 'navigate', destination: 'document' };
    const ids = { clientId: '', resultingClientId: this.id };
    this.isControlled = !!world.registration.active;
    const load = fetchIn(realm, (request, _, exchange) =>
      this.isControlled
        ? intercept(world, { request, exchange, facts, ids })
        : world.network.send(request, null, exchange),
    );
    try {
      await (await load(realm.url)).text();
    } catch {
      return false;
    }
    world.pages.add(this);
    realm.onEnd(() => world.pages.delete(this));
    this.workers = new Container(this);
    this.app = world.scripts.page(this.#globals());
    return true;
  }

  #fetchAs(facts) {
    const { world } = this;
    return fetchIn(this.realm, (request, reading, exchange) => {
      this.#exchanges.add(exchange);
      exchange.onOver = () => this.#exchanges.delete(exchange);
      world.record({ type: 'said', text: request.url });
      if (!this.workers.controller) return world.network.send(request, reading, exchange);
      let body;
      void reading?.then((bytes) => (body = bytes));
      this.#requests.send(() => intercept(world, { request, body, exchange, facts, ids: { clientId: this.id } }));
    });
  }

  #globals() {
    const { world, realm } = this;
    const shared = realm.globals();
    const document = Object.assign(new Emitter(), { baseURI: realm.url, hidden: false, querySelectorAll: () => [] });
    document.defaultView = shared;
    Object.defineProperty(document, 'cookie', {
      get: () => world.cookie,
      set(value) {
        if (realm.isAlive) world.cookie = value;
      },
    });
    return {
      ...shared,
      ...Object.fromEntries(UNUSED_CLASSES.map((name) => [name, class {}])),
      document,
      window: shared,
      navigation: new Emitter(),
      dispatchEvent: ({ type }) => realm.events.emit(type, {}),
      isSecureContext: true,
      navigator: { ...shared.navigator, serviceWorker: this.workers },
      fetch: this.#fetchAs({}),
      loadImage: this.#fetchAs({ destination: 'image', mode: 'no-cors' }),
      report: (entry) => realm.isAlive && world.record({ ...entry, tab: realm.name }),
      PerformanceObserver: function () {
        return { observe() {} };
      },
      MessageChannel: function () {
        const lane = new Lane(world);
        const port1 = { close: () => (port1.onmessage = undefined) };
        const postMessage = (data) => lane.send(() => realm.run(() => port1.onmessage?.({ data })));
        return { port1, port2: { postMessage } };
      },
    };
  }

  /** Chromium loses the last message of a tab that is closed. */
  close() {
    if (this.world.engine !== 'chromium')
      this.realm.run(() => this.realm.events.emit('pagehide', { persisted: false }));
    this.realm.end();
  }

  /** Into the back/forward cache, which takes no page that is at work. Says whether it went. */
  freeze() {
    if (this.#exchanges.size || this.world.locks.held(this.realm).length) return false;
    this.realm.events.emit('pagehide', { persisted: true });
    this.realm.freeze();
    return true;
  }

  restore() {
    this.world.reach('a page returns from the back/forward cache');
    this.realm.thaw();
    this.realm.events.emit('pageshow', { persisted: true });
  }
}
