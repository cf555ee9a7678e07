// The receiving end of one `fetch`: its promise, and then its body.
import { Lane } from './timeline.js';

/** Gives a response, and each clone of it, what its constructor cannot. */
function withFacts(response, facts, world) {
  // Node cancels the body of a cloned response that it collects, at a time that no seed governs.
  world.keep(response);
  const clone = () => withFacts(Response.prototype.clone.call(response), facts, world);
  for (const [name, value] of Object.entries({ ...facts, clone })) Object.defineProperty(response, name, { value });
  return response;
}

export class Exchange {
  /** Nothing more will be given to the realm. */
  isOver = false;
  /** Hears if the realm wants no more: it has aborted, cancelled the body, or ended. */
  onDropped;
  /** Runs in the realm, with `'whole'`, `'failed'`, `'aborted'` or `'cancelled'`. */
  onOver;
  #realm;
  #request;
  #lane;
  #body;
  #resolve;
  #reject;
  #stopListening;

  constructor(realm, request, signal) {
    this.#realm = realm;
    this.#request = request;
    this.#lane = new Lane(realm.world);
    this.response = new Promise((...settlers) => ([this.#resolve, this.#reject] = settlers));
    const onAbort = () => this.#drop('aborted', signal.reason);
    const stopListening = realm.onEnd(() => this.#drop());
    signal?.addEventListener('abort', onAbort);
    this.#stopListening = () => (stopListening(), signal?.removeEventListener('abort', onAbort));
  }

  #close(how, error) {
    this.isOver = true;
    this.#stopListening();
    if (error && this.#body) this.#body.error(error);
    else if (error) this.#reject(error);
    if (how) this.onOver?.(how);
  }

  #drop(how, error) {
    if (this.isOver) return;
    this.#close(how, error);
    this.onDropped?.();
  }

  #deliver(task) {
    this.#lane.send(() => this.#realm.run(() => this.isOver || task()));
  }

  head({ status, statusText, headers }, hasBody) {
    this.#deliver(() => {
      const { world } = this.#realm;
      const url = this.#request.url.split('#')[0];
      const source = { start: (controller) => (this.#body = controller), cancel: () => this.#drop('cancelled') };
      const response = new Response(hasBody ? new ReadableStream(source) : null, { status, statusText, headers });
      this.#resolve(withFacts(response, { url, type: url.startsWith(world.home) ? 'basic' : 'cors' }, world));
      if (!hasBody) this.#close('whole');
    });
  }

  data(bytes) {
    this.#deliver(() => this.#body.enqueue(bytes));
  }

  end() {
    this.#deliver(() => (this.#body.close(), this.#close('whole')));
  }

  fail() {
    this.#deliver(() => this.#close('failed', new TypeError('Failed to fetch')));
  }
}

/** A `fetch` for this realm. `send` gets the request, its bytes and the exchange. */
export function fetchIn(realm, send) {
  return function fetch(input, init) {
    try {
      const signal = init?.signal ?? input.signal;
      signal?.throwIfAborted();
      const request = new realm.world.Request(input, { ...init, signal: null });
      if (!realm.acts()) return new Promise(() => {});
      const exchange = new Exchange(realm, request, signal);
      send(request, request.body && request.arrayBuffer(), exchange);
      return exchange.response;
    } catch (error) {
      return Promise.reject(error);
    }
  };
}
