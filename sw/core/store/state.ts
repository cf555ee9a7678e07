import { within } from '../../../src/core/clock.js';
import { systemClock } from '../../../src/system.js';
import type { Database } from './database.js';
import type { Saved } from './schema.js';

/** How long a request or a command waits for storage before it goes on without. */
export const PATIENCE = 1000;

type Listener = (changed: Partial<Saved>, isFromStorage: boolean) => void;

export interface State {
  /** What has been read or set so far. */
  readonly values: Partial<Saved>;
  /** Whether there is no more reason to wait for `ready`. */
  readonly isReady: boolean;
  /** Resolves when the stored values are read, or storage has had its chance. */
  ready(): Promise<unknown>;
  /** Resolves with the values as they were stored when this worker first read them. Rejects if storage fails. */
  load(): Promise<Partial<Saved>>;
  /** In force at once. Resolves when it is stored, or storage has had its chance. */
  update(patch: Partial<Saved>): Promise<unknown>;
  /** The same, but it waits for as long as storage takes, and resolves with whether it is stored. */
  commit(patch: Partial<Saved>): Promise<boolean>;
  /** In force at once, and stored with whatever is stored next. */
  set(patch: Partial<Saved>): void;
  /** Deletes what is stored under this key, which works on a full disk too. The value stays in force. */
  unstore(key: keyof Saved): Promise<unknown>;
  /** Hears whenever the values may have changed. */
  onChange(listener: Listener): void;
}

/** The little that a worker must remember across restarts. */
export function createState(database: Database): State {
  const listeners: Listener[] = [];
  const values: Partial<Saved> = {};
  const unsaved = new Set<keyof Saved>();
  let loading: Promise<Partial<Saved>> | undefined;
  let readying: Promise<unknown> | undefined;
  let isReady = false;

  async function read(): Promise<Partial<Saved>> {
    const stored: Partial<Saved> = await database.transact(['state'], 'readonly', async (transaction) => {
      const store = transaction.objectStore('state');
      const [keys, items] = await Promise.all([store.getAllKeys(), store.getAll()]);
      return Object.fromEntries(keys.map((key, index) => [key, items[index]]));
    });
    const fresh = Object.fromEntries(Object.entries({ user: null, ...stored }).filter(([key]) => !(key in values)));
    Object.assign(values, fresh);
    listeners.forEach((listener) => listener(fresh, true));
    return stored;
  }

  function load(): Promise<Partial<Saved>> {
    loading ??= read().catch((error) => {
      loading = undefined;
      throw error;
    });
    if (unsaved.size)
      void loading.then(
        () => save(),
        () => {},
      );
    return loading;
  }

  async function save(changed: (keyof Saved)[] = []): Promise<boolean> {
    const keys = [...new Set([...unsaved, ...changed])];
    unsaved.clear();
    if (!keys.length) return true;
    return database
      .transact(['state'], 'readwrite', (transaction) =>
        Promise.all(keys.map((key) => transaction.objectStore('state').put(values[key]!, key))),
      )
      .then(
        () => true,
        () => keepUnsaved(keys),
      );
  }

  function keepUnsaved(keys: (keyof Saved)[]): false {
    keys.forEach((key) => unsaved.add(key));
    return false;
  }

  function apply(patch: Partial<Saved>): (keyof Saved)[] {
    Object.assign(values, patch);
    listeners.forEach((listener) => listener(patch, false));
    return Object.keys(patch) as (keyof Saved)[];
  }

  function commit(patch: Partial<Saved>): Promise<boolean> {
    const keys = apply(patch);
    return load().then(
      () => save(keys),
      () => keepUnsaved(keys),
    );
  }

  // The database may have been wiped, and the next start must still know whose it is.
  database.onLost(() =>
    (['setup', 'user', 'pageUsers', 'policy', 'cacheNotes', 'disabled', 'offSeenAt'] as const).forEach(
      (key) => key in values && unsaved.add(key),
    ),
  );

  return {
    values,
    load,
    get isReady() {
      return isReady;
    },
    ready: () => (readying ??= within(systemClock, PATIENCE, load()).then(() => (isReady = true))),
    commit,
    update: (patch) => within(systemClock, PATIENCE, commit(patch)),
    set: (patch) => void keepUnsaved(apply(patch)),
    unstore: (key) =>
      database.transact(['state'], 'readwrite', (transaction) => transaction.objectStore('state').delete(key)),
    onChange: (listener) => void listeners.push(listener),
  };
}
