// IndexedDB, by fake-indexeddb, and Cache Storage. The disk may be slow, full or wiped.
// fake-indexeddb has no hook for a commit, so this reaches into it, and its version is pinned.
import * as fake from 'fake-indexeddb';

/** By connection. */
const disks = new WeakMap();
const growing = new WeakSet();
const committing = new WeakSet();

for (const name of ['put', 'add']) {
  const store = fake.IDBObjectStore.prototype[name];
  fake.IDBObjectStore.prototype[name] = function (...args) {
    growing.add(this.transaction);
    return store.apply(this, args);
  };
}

const step = fake.IDBTransaction.prototype._start;
fake.IDBTransaction.prototype._start = function () {
  const isDue = this.mode === 'readwrite' && this._state === 'active' && !this._requests.length;
  if (!isDue) return step.call(this);
  this._started = true;
  this._state = 'committing';
  committing.add(this);
  disks.get(this.db).commit(this);
};

const quotaError = () => new DOMException('The disk is full.', 'QuotaExceededError');
const unfinished = (connection) =>
  connection._rawDatabase.transactions.filter((one) => one.db === connection && one._state !== 'finished');

export class Disk {
  /** Nothing can be put, however small. Deleting still works. */
  isFull = false;
  commitMs = 2;
  #world;
  #factory = new fake.IDBFactory();
  #caches = new Map();

  constructor(world) {
    this.#world = world;
    // This is how fake-indexeddb queues its tasks.
    globalThis.setImmediate = (task) => world.timeline.after(0.02, task);
  }

  commit(transaction) {
    this.#world.timeline.after(this.commitMs * (0.5 + this.#world.random.next()), () => {
      if (transaction._state === 'finished') return;
      if (!this.isFull || !growing.has(transaction)) return step.call(transaction);
      this.#world.reach('a commit fails on a full disk');
      transaction._abort('QuotaExceededError');
    });
  }

  /** For when no worker runs. Cache Storage stays. */
  wipeDatabase() {
    this.isFull = false;
    this.#factory = new fake.IDBFactory();
  }

  /** A commit that has begun may still succeed. */
  #abandon(connection) {
    for (const transaction of unfinished(connection)) {
      if (committing.has(transaction)) this.#world.reach('a worker stops during a commit');
      if (!committing.has(transaction) || this.#world.random.chance(0.5)) transaction._abort('AbortError');
    }
    connection.close();
  }

  #open(realm, name, version) {
    if (!realm.acts()) return new fake.IDBOpenDBRequest();
    const request = this.#factory.open(name, version);
    request.addEventListener('success', () => {
      const connection = request.result;
      disks.set(connection, this);
      realm.onEnd(() => this.#world.timeline.after(0, () => this.#abandon(connection)));
      // Its own would poll at every tick until each transaction has ended.
      connection.close = () => {
        connection._closePending = true;
        if (unfinished(connection).length) this.#world.timeline.after(1, connection.close);
        else connection._closed = true;
      };
      if (!realm.isAlive) connection.close();
      connection.transaction = (...args) => {
        if (!realm.acts()) throw new DOMException('The worker has stopped.', 'InvalidStateError');
        return fake.IDBDatabase.prototype.transaction.apply(connection, args);
      };
    });
    return request;
  }

  #cacheFor(realm, name) {
    if (!this.#caches.has(name)) this.#caches.set(name, new Map());
    const entries = this.#caches.get(name);
    return {
      keys: () => realm.ask(() => [...entries.keys()]),
      delete: (key) => realm.ask(() => entries.delete(key)),
      match: (key) =>
        realm.ask(() => entries.has(key) && new Response(...entries.get(key))).then((hit) => hit || undefined),
      put: async (key, response) => {
        const body = await response.arrayBuffer();
        await realm.ask(() => {
          if (this.isFull) throw quotaError();
          entries.set(key, [body, { headers: response.headers }]);
        });
      },
    };
  }

  globalsFor(realm) {
    return {
      indexedDB: { open: (name, version) => this.#open(realm, name, version) },
      caches: {
        has: (name) => realm.ask(() => this.#caches.has(name)),
        delete: (name) => realm.ask(() => this.#caches.delete(name)),
        open: (name) => realm.ask(() => this.#cacheFor(realm, name)),
      },
      idb: fake,
    };
  }
}
