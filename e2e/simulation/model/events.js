// An EventTarget for plain objects, which is all that the model's events are.

export class Emitter {
  #listeners = [];

  addEventListener = (type, listener, { once, signal } = {}) => {
    if (this.#listeners.some((known) => known.type === type && known.listener === listener)) return;
    this.#listeners.push({ type, listener, once, signal });
  };

  removeEventListener = (type, listener) => {
    this.#listeners = this.#listeners.filter((known) => known.type !== type || known.listener !== listener);
  };

  emit(type, fields) {
    let isStopped = false;
    const event = { type, ...fields, stopImmediatePropagation: () => (isStopped = true) };
    for (const { listener, once, signal } of this.#listeners.filter((known) => known.type === type)) {
      if (once || signal?.aborted) this.removeEventListener(type, listener);
      if (!isStopped && !signal?.aborted) listener(event);
    }
  }
}
