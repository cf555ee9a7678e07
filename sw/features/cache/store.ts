import { isPinned, type Store, type Stored, succeeding, Variants } from '../../../src/features/cache/store.js';
import type { Entry, Usage } from '../../../src/protocol/cache-entry.js';
import { type Database, isQuotaError, type Transaction } from '../../core/store/database.js';
import { CACHE_STORES, startingWith } from '../../core/store/kept.js';

/** A hit costs no write of its own: its time is saved with others, and before anything is evicted. */
const TOUCH_DELAY = 500;

/** One change to the cache, with the totals kept in step. */
interface Change {
  transaction: Transaction<typeof CACHE_STORES>;
  totals: Usage;
  /** The requests that nothing else awaits. */
  requests: Promise<unknown>[];
  removed: string[];
}

function drop({ transaction, totals, requests, removed }: Change, { id, size }: Entry): void {
  requests.push(transaction.objectStore('entries').delete(id), transaction.objectStore('bodies').delete(id));
  totals.entries--;
  totals.bytes -= size;
  removed.push(id);
}

async function evict(change: Change, limit: number): Promise<void> {
  if (change.totals.bytes <= limit) return;
  let cursor = await change.transaction.objectStore('entries').index('usedAt').openCursor();
  while (cursor) {
    drop(change, cursor.value);
    cursor = change.totals.bytes > limit ? await cursor.continue() : null;
  }
}

/** Bodies lie apart from entries, so that neither eviction nor stats ever load one. */
export function cacheStore(database: Database): Store {
  const touches = new Map<string, number>();
  let touchTimer: ReturnType<typeof setTimeout> | undefined;
  let puts = 0;
  /** How many puts there had been when the cache was last found empty. */
  let emptyAt: number | undefined;

  function change(work: (change: Change) => Promise<void>): Promise<string[]> {
    const touched = [...touches];
    touches.clear();
    clearTimeout(touchTimer);
    touchTimer = undefined;
    const putsBefore = puts;
    let isEmpty = false;

    const changing = database.transact(CACHE_STORES, 'readwrite', async (transaction) => {
      const entries = transaction.objectStore('entries');
      const saveTouch = async ([id, usedAt]: [string, number]): Promise<void> => {
        const entry = await entries.get(id);
        if (entry?.usedAt !== undefined) await entries.put({ ...entry, usedAt });
      };
      const [before] = await Promise.all([
        transaction.objectStore('cacheTotals').get('all'),
        ...touched.map(saveTouch),
      ]);
      const made: Change = { transaction, totals: { entries: 0, bytes: 0, ...before }, requests: [], removed: [] };
      try {
        await work(made);
        if (made.requests.length) made.requests.push(transaction.objectStore('cacheTotals').put(made.totals, 'all'));
      } finally {
        await Promise.all(made.requests);
      }
      isEmpty = !made.totals.entries;
      return made.removed;
    });
    return changing.then((removed) => ((emptyAt = isEmpty ? putsBefore : undefined), removed));
  }

  const put = ({ entry, body }: Stored, limit: number): Promise<string[]> =>
    change(async (made) => {
      const { transaction, totals, requests } = made;
      const replaced = await transaction.objectStore('entries').get(entry.id);
      totals.entries += replaced ? 0 : 1;
      totals.bytes += entry.size - (replaced?.size ?? 0);
      requests.push(
        transaction.objectStore('entries').put(succeeding(entry, replaced)),
        transaction.objectStore('bodies').put(body, entry.id),
      );
      await evict(made, limit);
      // Only pinned entries are left, and they do not fit.
      if (totals.bytes > limit && isPinned(entry)) drop(made, entry);
    });

  return {
    find: (key) =>
      database.transact(['entries', 'bodies'], 'readonly', async (transaction) => {
        const [entries, bodies] = await Promise.all([
          transaction.objectStore('entries').getAll(startingWith(key)),
          transaction.objectStore('bodies').getAll(startingWith(key)),
        ]);
        const variants = new Variants();
        if (entries.length === bodies.length)
          entries.forEach((entry, at) => variants.add({ entry, body: bodies[at]! }));
        return variants;
      }),
    list: (prefix) =>
      database.transact(['entries'], 'readonly', (transaction) =>
        transaction.objectStore('entries').getAll(startingWith(prefix)),
      ),
    async put(stored, limit) {
      puts++;
      try {
        return await put(stored, limit);
      } catch (error) {
        if (!isQuotaError(error)) throw error;
        // A download that is refused takes nothing else with it.
        if (stored.entry.download) return [stored.entry.id];
        // The browser's limit is lower than ours. Make room for the entries that follow.
        return [stored.entry.id, ...(await change((made) => evict(made, made.totals.bytes * 0.75)))];
      }
    },
    trim: (limit) => change((made) => evict(made, limit)),
    touch(id, usedAt) {
      touches.set(id, usedAt);
      touchTimer ??= setTimeout(() => change(async () => {}).catch(() => {}), TOUCH_DELAY);
    },
    async amend(prefix, amended) {
      // Every write comes here or to `remove`, and must cost nothing in an app that caches nothing.
      if (emptyAt === puts) return;
      await change(async ({ transaction }) => {
        const entries = transaction.objectStore('entries');
        const changed = (await entries.getAll(startingWith(prefix))).flatMap((entry) => amended(entry) ?? []);
        await Promise.all(changed.map((entry) => entries.put(entry)));
      });
    },
    async remove(prefix, only = () => true) {
      if (emptyAt === puts) return [];
      return change(async (made) => {
        const entries = await made.transaction.objectStore('entries').getAll(startingWith(prefix));
        for (const entry of entries.filter(only)) drop(made, entry);
      });
    },
    usage: () =>
      database.transact(['cacheTotals'], 'readonly', async (transaction) => ({
        entries: 0,
        bytes: 0,
        ...(await transaction.objectStore('cacheTotals').get('all')),
      })),
  };
}

export const listIds = (database: Database): Promise<string[]> =>
  database.transact(['entries'], 'readonly', (transaction) => transaction.objectStore('entries').getAllKeys());
