// One version of the service worker. It is started for an event, and may be stopped at any time.
import { fetchIn } from './exchange.js';
import { Realm } from './realm.js';

/** Resource timing, by which the worker learns that a body has ended. */
function timingsIn(realm, performance) {
  const observers = [];
  const { engine, protocol, roundTripMs } = realm.world;
  return {
    PerformanceObserver: function (observer) {
      return { observe: () => observers.push(observer) };
    },
    watch({ url }, exchange) {
      const startTime = performance.now();
      exchange.onOver = (how) => {
        const isUnreported =
          engine === 'webkit' ? /aborted|cancelled/.test(how) : engine === 'firefox' && how === 'aborted';
        if (isUnreported) return;
        const entry = { name: url, startTime, nextHopProtocol: '', requestStart: 0, responseStatus: 0 };
        if (how === 'whole') {
          const times = { requestStart: startTime, responseStart: startTime + roundTripMs };
          Object.assign(entry, times, {
            responseStatus: 200,
            nextHopProtocol: protocol,
            transferSize: 400,
            encodedBodySize: 100,
          });
        }
        realm.after(1, () => observers.forEach((observer) => observer({ getEntries: () => [entry] })));
      };
    },
  };
}

export class Worker {
  state = 'installing';
  skipsWaiting = false;
  /** Present while it runs. */
  realm;
  /** The events that have not ended, each with the function that hears if it is stopped first. */
  openEvents = new Set();
  #world;
  #registration;
  /** Present while it starts. */
  #queued;

  constructor(world, registration, scriptURL) {
    this.#world = world;
    this.#registration = registration;
    this.scriptURL = scriptURL;
    this.release = world.release;
  }

  #start() {
    const world = this.#world;
    const realm = (this.realm = new Realm(world, 'worker', this.scriptURL));
    this.#queued = [];
    realm.onEnd(() => {
      this.realm = this.#queued = undefined;
      world.record({ type: 'stopped' });
      const interrupted = [...this.openEvents];
      this.openEvents.clear();
      for (const { onStop } of interrupted) onStop?.();
      this.#registration.activateIfDue();
    });
    realm.after(5 + 5 * world.hop(), () => {
      const tasks = this.#queued;
      this.#queued = undefined;
      world.scripts.worker(this.#globalsFor(realm));
      for (const task of tasks) realm.after(0, task);
    });
  }

  #globalsFor(realm) {
    const { network, disk } = this.#world;
    const shared = realm.globals();
    const { PerformanceObserver, watch } = timingsIn(realm, shared.performance);
    return {
      ...shared,
      ...disk.globalsFor(realm),
      ...this.#registration.globalsFor(this, realm),
      PerformanceObserver,
      fetch: fetchIn(realm, (request, body, exchange) => {
        watch(request, exchange);
        network.send(request, body, exchange);
      }),
    };
  }

  /** `fieldsOf` gets the realm and `waitUntil`. `onEnd` hears whether all that the event waited for went well. */
  dispatch(type, fieldsOf, { onDispatched, onEnd, onStop } = {}) {
    if (this.state === 'redundant') return;
    if (!this.realm) this.#start();
    const { realm } = this;
    const open = { onStop };
    this.openEvents.add(open);
    let waits = 0;
    let isWell = true;
    const waitUntil = (promise) => {
      waits++;
      void Promise.resolve(promise)
        .catch(() => (isWell = false))
        .then(() => realm.after(0.1, () => --waits || end()));
    };
    const end = () => {
      if (!this.openEvents.delete(open)) return;
      onEnd?.(isWell);
      this.#registration.activateIfDue();
    };
    const task = () => {
      realm.events.emit(type, { ...fieldsOf?.(realm, waitUntil), waitUntil });
      if (realm.isAlive) onDispatched?.();
      if (!waits) end();
    };
    if (this.#queued) this.#queued.push(task);
    else realm.after(0, task);
  }

  /** `reply` posts to the port that came with the message, if one did. */
  receive(data, source, reply) {
    this.dispatch('message', (realm) => ({
      data,
      source,
      ports: reply ? [{ postMessage: (answer) => realm.acts() && reply(structuredClone(answer)) }] : [],
    }));
  }
}
