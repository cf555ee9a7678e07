import { within } from '../../src/core/clock.js';
import { systemClock } from '../../src/system.js';
import type { Database } from './database.js';
import type { Saved } from './schema.js';

/** How long a request or a command waits for storage before it goes on without. */
const PATIENCE = 1000;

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
}

/** The little that a worker must remember across restarts. `onChange` runs whenever the values may have changed. */
export function createState(database: Database, onChange: (changed: Partial<Saved>) => void): State {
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
    onChange(fresh);
    return stored;
  }

  function load(): Promise<Partial<Saved>> {
    loading ??= read().catch((error) => {
      loading = undefined;
      throw error;
    });
    if (unsaved.size) void loading.then(save, () => {});
    return loading;
  }

  async function save(): Promise<void> {
    const keys = [...unsaved];
    unsaved.clear();
    if (!keys.length) return;
    await database
      .transact(['state'], 'readwrite', (transaction) =>
        Promise.all(keys.map((key) => transaction.objectStore('state').put(values[key]!, key))),
      )
      .catch(() => keys.forEach((key) => unsaved.add(key)));
  }

  // The database may have been wiped, and the next start must still know whose it is.
  database.onLost(() =>
    (['setup', 'user', 'pageUsers', 'policy'] as const).forEach((key) => key in values && unsaved.add(key)),
  );

  return {
    values,
    load,
    get isReady() {
      return isReady;
    },
    ready: () => (readying ??= within(systemClock, PATIENCE, load()).then(() => (isReady = true))),
    update(patch) {
      Object.assign(values, patch);
      onChange(patch);
      const saving = load().then(() => {
        for (const key of Object.keys(patch)) unsaved.add(key as keyof Saved);
        return save();
      });
      saving.catch(() => Object.keys(patch).forEach((key) => unsaved.add(key as keyof Saved)));
      return within(systemClock, PATIENCE, saving);
    },
  };
}
