// What the core does with cached responses and stored writes, whether or not it has the features that stored them.
import { MAY_WIPE_DATABASE } from '../engines.js';
import { scope } from '../scope.js';
import { type Database, isQuotaError } from './database.js';

export const CACHE_STORES: ['entries', 'bodies', 'cacheTotals'] = ['entries', 'bodies', 'cacheTotals'];
export const WRITE_STORES: ['writes', 'writeBodies', 'writeTotals'] = ['writes', 'writeBodies', 'writeTotals'];

/** Of the cache in Cache Storage that has a copy of each undelivered write, where the database may be wiped. */
export const backupsName = (): string => `steadyfetch1 outbox ${scope.registration.scope}`;

/** Of the cache in Cache Storage that has the opaque responses. */
export const opaqueName = (): string => `steadyfetch1 opaque ${scope.registration.scope}`;

export const startingWith = (prefix: string): IDBKeyRange => IDBKeyRange.bound(prefix, `${prefix}\uffff`);

/** Removes the cached responses whose id starts with `prefix`. */
export function eraseEntries(database: Database, prefix: string): Promise<unknown> {
  const erase = (mayWrite: boolean): Promise<unknown> =>
    database.transact(CACHE_STORES, 'readwrite', async (transaction) => {
      const [entries, bodies] = [transaction.objectStore('entries'), transaction.objectStore('bodies')];
      const totals = transaction.objectStore('cacheTotals');
      const range = startingWith(prefix);
      const [first, counted, count] = await Promise.all([entries.getKey(range), totals.get('all'), entries.count()]);
      if (!first && (counted?.entries ?? 0) === count) return undefined;
      const [, , left] = await Promise.all([entries.delete(range), bodies.delete(range), entries.getAll()]);
      const bytes = left.reduce((sum, { size }) => sum + size, 0);
      return mayWrite && totals.put({ entries: left.length, bytes }, 'all');
    });
  // None of these is pinned. Where storage is blocked, the mere name may throw.
  Promise.resolve(opaqueName())
    .then((name) => caches.delete(name))
    .catch(() => {});
  // A full disk still deletes. The totals then stay too high until the next time.
  return erase(true).catch((error) => (isQuotaError(error) ? erase(false) : Promise.reject(error)));
}

async function countBackups(): Promise<number> {
  const name = backupsName();
  return (await caches.has(name)) ? (await (await caches.open(name)).keys()).length : 0;
}

/** Of one user, or of all. */
export async function countUndelivered(database: Database, user?: string): Promise<number> {
  const count = await database.transact(WRITE_STORES, 'readonly', async (transaction) => {
    const totals = transaction.objectStore('writeTotals');
    const all = (await totals.get('undelivered'))?.entries;
    if (!all) return all;
    const queues = transaction.objectStore('writes').index('line');
    if (user === undefined) return queues.count();
    // Counting many would slow their delivery. But after a full disk the total may be too high, and `finished` is gone.
    const [isRight, ...others] = await Promise.all([
      totals.getKey('finished'),
      queues.getKey(IDBKeyRange.upperBound([user])),
      queues.getKey(IDBKeyRange.lowerBound([user, '\uffff'])),
    ]);
    return isRight && !others.some(Boolean) ? all : queues.count(IDBKeyRange.bound([user], [user, '\uffff']));
  });
  // A database that has never held a write may have been wiped.
  return count ?? (MAY_WIPE_DATABASE && user === undefined ? countBackups().catch(() => 0) : 0);
}

export async function eraseWrites(database: Database): Promise<unknown> {
  // First, or they would be restored.
  if (MAY_WIPE_DATABASE) await caches.delete(backupsName()).catch(() => {});
  return database.transact(
    WRITE_STORES,
    'readwrite',
    (transaction) => Promise.all(WRITE_STORES.map((name) => transaction.objectStore(name).clear())),
    'strict',
  );
}
