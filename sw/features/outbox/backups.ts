// After a crash Chromium may find its IndexedDB corrupt, and then deletes all of it. Cache Storage lies in other files,
// so each undelivered write has a backup there. This is a stored format: see docs/storage.md.
import { within } from '../../../src/core/clock.js';
import { systemClock } from '../../../src/system.js';
import { MAY_WIPE_DATABASE } from '../../core/engines.js';
import { scope } from '../../core/scope.js';
import type { Database } from '../../core/store/database.js';
import { backupsName } from '../../core/store/kept.js';
import type { Write } from '../../core/store/schema.js';
import { survivingFullDisk } from './full-disk.js';
import { type OutboxStore, writesIn } from './store.js';

/** The copy is only a backup, so a write waits for it no longer than this. */
const PATIENCE = 2000;

async function readCopies(name: string): Promise<[Write, ArrayBuffer][]> {
  if (!(await caches.has(name))) return [];
  const cache = await caches.open(name);
  const copies: [Write, ArrayBuffer][] = [];
  for (const key of await cache.keys()) {
    const copy = await cache.match(key);
    const body = await copy?.arrayBuffer().catch(() => undefined);
    if (body) copies.push([JSON.parse(decodeURIComponent(copy!.headers.get('write')!)), body]);
  }
  return copies;
}

function withBackups(store: OutboxStore, database: Database, onRestored: () => void): OutboxStore {
  const name = backupsName();
  const keyOf = (id: string): string => `${scope.registration.scope}steadyfetch-outbox/${id}`;
  const storedHere = new WeakSet<Write>();
  let lastChange: Promise<unknown> = Promise.resolve();
  let restoring: Promise<void> | undefined;
  database.onLost(() => (restoring = undefined));

  /** In turn, so that a copy is never put after its own removal. */
  function change(work: (cache: Cache) => Promise<unknown>): Promise<unknown> {
    lastChange = lastChange.then(async () => work(await caches.open(name))).catch(() => {});
    return within(systemClock, PATIENCE, lastChange);
  }

  function putCopy(cache: Cache, write: Write, body: ArrayBuffer): Promise<void> {
    const headers = { write: encodeURIComponent(JSON.stringify({ ...write, source: undefined })) };
    return cache.put(keyOf(write.id), new Response(body, { headers }));
  }

  async function putIfMissing(cache: Cache, { user, id }: Write): Promise<void> {
    if (await cache.match(keyOf(id))) return;
    const write = await store.find(user, id);
    const body = write?.line && (await store.body(write));
    if (body) await putCopy(cache, write, body);
  }

  const afterRestore =
    <Args extends unknown[], Result>(operation: (...args: Args) => Promise<Result>) =>
    async (...args: Args): Promise<Result> => {
      await (restoring ??= store
        .refill(() => readCopies(name).catch(() => []))
        .then((wasRefilled) => void (wasRefilled && onRestored()))
        .catch((error) => {
          restoring = undefined;
          throw error;
        }));
      return operation(...args);
    };

  return {
    ...store,
    head: afterRestore(store.head),
    // The database may have been lost since the write was read, and a write with no body would be dropped.
    body: async (write) => (await store.body(write)) ?? afterRestore(store.body)(write),
    find: afterRestore(store.find),
    origins: afterRestore(store.origins),
    list: afterRestore(store.list),
    add: afterRestore(async (added, body) => {
      const write = await store.add(added, body);
      storedHere.add(write);
      await change((cache) => putCopy(cache, write, body));
      return write;
    }),
    async markAnswered(write) {
      // The worker that stored it may have been stopped before it had made the copy.
      if (!storedHere.has(write)) await change((cache) => putIfMissing(cache, write));
      return store.markAnswered(write);
    },
    edit: afterRestore(async (user, id, edit) => {
      const ended: string[] = [];
      const edited = await store.edit(user, id, (before) => {
        const after = edit(before);
        if (after !== undefined && !after?.line) ended.push(before.id);
        return after;
      });
      if (ended.length) await change((cache) => Promise.all(ended.map((one) => cache.delete(keyOf(one)))));
      return edited;
    }),
  };
}

/** The outbox's store, with backups where the browser needs them. */
export function outboxStore(database: Database, onRestored: () => void): OutboxStore {
  const store = survivingFullDisk(writesIn(database));
  return MAY_WIPE_DATABASE ? withBackups(store, database, onRestored) : store;
}
