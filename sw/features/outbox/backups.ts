// After a crash Chromium may find its IndexedDB corrupt, and then deletes all of it. Cache Storage lies in other files,
// so each undelivered write has a backup there. This is a stored format: see docs/contributing/formats.md.
import { within } from '../../../src/core/clock.js';
import { systemClock } from '../../../src/system.js';
import { MAY_WIPE_DATABASE } from '../../core/engines.js';
import { scope } from '../../core/scope.js';
import { backupsName } from '../../core/store/kept.js';
import type { Write, WriteBody } from '../../core/store/schema.js';
import { survivingFullDisk } from './full-disk.js';
import { needsLatestFormat } from './queues.js';
import { type OutboxStore, type StoreNeeds, writesIn } from './store.js';

/** The copy is only a backup, so a write waits for it no longer than this. */
const PATIENCE = 2000;

/** A worker of 0.1.0 restores nothing at all if one copy lacks the header that it knows. */
const headerFor = (write: Write): string => (needsLatestFormat(write) ? 'write2' : 'write');

interface Needs extends StoreNeeds {
  onRestored(): void;
}

async function readCopies(name: string): Promise<[Write, WriteBody][]> {
  if (!(await caches.has(name))) return [];
  const cache = await caches.open(name);
  const copies: [Write, WriteBody][] = [];
  for (const key of await cache.keys()) {
    const copy = await cache.match(key);
    if (!copy) continue;
    const write: Write = JSON.parse(decodeURIComponent(copy.headers.get('write2') ?? copy.headers.get('write')!));
    const body = await (write.upload ? copy.blob() : copy.arrayBuffer()).catch(() => undefined);
    if (body) copies.push([write, body]);
  }
  return copies;
}

function withBackups(store: OutboxStore, { database, onRestored }: Needs): OutboxStore {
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

  function putCopy(cache: Cache, write: Write, body: WriteBody): Promise<void> {
    const headers = { [headerFor(write)]: encodeURIComponent(JSON.stringify({ ...write, source: undefined })) };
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
    queues: afterRestore(store.queues),
    list: afterRestore(store.list),
    add: afterRestore(async (added, body) => {
      const write = await store.add(added, body);
      storedHere.add(write);
      await change((cache) => putCopy(cache, write, body));
      return write;
    }),
    replace: afterRestore(async (changed, body) => {
      // The old copy must not come back in its place, whatever becomes of the new one.
      await change((cache) => cache.delete(keyOf(changed.id)));
      try {
        return await store.replace(changed, body);
      } finally {
        await change((cache) => putIfMissing(cache, changed));
      }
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
export function outboxStore(needs: Needs): OutboxStore {
  const store = survivingFullDisk(writesIn(needs));
  return MAY_WIPE_DATABASE ? withBackups(store, needs) : store;
}
