import { SteadyError } from '../../../src/core/error.js';
import type { Usage } from '../../../src/protocol/cache-entry.js';
import type { Database, Transaction } from '../../core/store/database.js';
import { WRITE_STORES } from '../../core/store/kept.js';
import type { Write } from '../../core/store/schema.js';

const UNDELIVERED_LIMIT: Usage = { entries: 10_000, bytes: 100e6 };
/** Past this the oldest delivered writes are forgotten. Only rejected ones can push out a rejected one. */
const FINISHED_LIMIT: Usage = { entries: 1000, bytes: 20e6 };

type Change = Transaction<typeof WRITE_STORES>;

export type QueueKey = [user: string, origin: string];

export interface OutboxStore {
  /** Resolves once the write is on disk. */
  add(write: Omit<Write, 'sequence'>, body: ArrayBuffer): Promise<Write>;
  /** The oldest undelivered write of a queue. */
  head(queue: QueueKey): Promise<Write | undefined>;
  find(user: string, id: string): Promise<Write | undefined>;
  /** Resolves with whether its page was still unanswered. */
  markAnswered(write: Write): Promise<boolean>;
  body(write: Write): Promise<ArrayBuffer | undefined>;
  /** The origins for which a user has undelivered writes. */
  origins(user: string): Promise<string[]>;
  list(user: string): Promise<Write[]>;
  /** Applies `edit` to the user's write with this id, or to all of them: `null` removes, `undefined` leaves alone. */
  edit(user: string, id: string | undefined, edit: (write: Write) => Write | null | undefined): Promise<Write[]>;
  /** Removes them without writing anything, which works on a full disk too. */
  erase(writes: Write[]): Promise<unknown>;
  /** If the store has never held a write, fills it with those that `load` gives. Resolves with whether there were any. */
  refill(load: () => Promise<[Write, ArrayBuffer][]>): Promise<boolean>;
}

const exceeds = (usage: Usage, limit: Usage): boolean => usage.entries > limit.entries || usage.bytes > limit.bytes;

const NOTHING: Usage = { entries: 0, bytes: 0 };

const plus = ({ entries, bytes }: Usage, { size, response }: Omit<Write, 'sequence'>, sign: 1 | -1 = 1): Usage => ({
  entries: entries + sign,
  bytes: bytes + sign * (size + (response?.body.length ?? 0)),
});

const usageOf = (writes: Write[]): Usage => writes.reduce((usage, write) => plus(usage, write), NOTHING);

async function count(transaction: Change, write: Omit<Write, 'sequence'>, sign: 1 | -1): Promise<Usage> {
  const totals = transaction.objectStore('writeTotals');
  const key = write.line ? 'undelivered' : 'finished';
  const usage = plus((await totals.get(key)) ?? NOTHING, write, sign);
  await totals.put(usage, key);
  return usage;
}

/** `erase` cannot correct the totals, so it deletes one of them as a sign. */
async function recountIfErased(transaction: Change): Promise<void> {
  const totals = transaction.objectStore('writeTotals');
  if (await totals.get('finished')) return;
  const writes = await transaction.objectStore('writes').getAll();
  await totals.put(usageOf(writes.filter(({ line }) => line)), 'undelivered');
  await totals.put(usageOf(writes.filter(({ line }) => !line)), 'finished');
}

async function makeRoomFor(transaction: Change, newest: Write, usage: Usage): Promise<void> {
  const finished = transaction.objectStore('writes').index('finishedAt');
  for (let cursor = await finished.openCursor(); cursor; cursor = await cursor.continue()) {
    const write = cursor.value;
    if (write.id === newest.id) continue;
    if (write.state === 'delivered') await replace(transaction, write, null);
    if (!exceeds((usage = plus(usage, write, -1)), FINISHED_LIMIT)) break;
  }
  if (newest.state !== 'rejected') return;
  const older = (await finished.getAll()).filter(({ id, state }) => state === 'rejected' && id !== newest.id);
  while (older.length && exceeds(usageOf([...older, newest]), FINISHED_LIMIT))
    await replace(transaction, older.shift()!, null);
}

async function replace(transaction: Change, before: Write, after: Write | null): Promise<void> {
  const writes = transaction.objectStore('writes');
  const isCounted = !(after?.line && before.line);
  if (isCounted) await recountIfErased(transaction);
  await (after ? writes.put(after) : writes.delete(before.sequence));
  if (!after?.init) await transaction.objectStore('writeBodies').delete(before.sequence);
  if (!isCounted) return;

  await count(transaction, before, -1);
  if (!after) return;
  const usage = await count(transaction, after, 1);
  if (!after.line && exceeds(usage, FINISHED_LIMIT)) await makeRoomFor(transaction, after, usage);
}

export function writesIn(database: Database): OutboxStore {
  const read = <Result>(
    work: (transaction: Transaction<typeof WRITE_STORES, 'readonly'>) => Promise<Result>,
  ): Promise<Result> => database.transact(WRITE_STORES, 'readonly', work);
  const commit = <Result>(work: (transaction: Change) => Promise<Result>): Promise<Result> =>
    database.transact(WRITE_STORES, 'readwrite', work, 'strict');

  return {
    add: (write, body) =>
      commit(async (transaction) => {
        await recountIfErased(transaction);
        const usage = await count(transaction, write, 1);
        if (exceeds(usage, UNDELIVERED_LIMIT)) {
          throw new SteadyError(
            'outbox-full',
            `The outbox holds 10,000 writes or 100 MB; this write would make it ${usage.entries} and ${usage.bytes} bytes.`,
            'Wait until writes are delivered, or remove some with outbox.remove().',
          );
        }
        const sequence = await transaction.objectStore('writes').add(write as Write);
        await transaction.objectStore('writeBodies').put(body, sequence);
        return { ...write, sequence };
      }),
    head: (queue) => read((transaction) => transaction.objectStore('writes').index('line').get(queue)),
    find: (user, id) =>
      read(async (transaction) => {
        const write = await transaction.objectStore('writes').index('id').get(id);
        return write?.user === user ? write : undefined;
      }),
    // This need not wait for the disk: a crash that loses it ends the page too.
    markAnswered: ({ id }) =>
      database.transact(['writes'], 'readwrite', async (transaction) => {
        const writes = transaction.objectStore('writes');
        const write = await writes.index('id').get(id);
        if (!write?.source?.unanswered) return false;
        await writes.put({ ...write, source: { ...write.source, unanswered: undefined } });
        return true;
      }),
    body: ({ sequence }) => read((transaction) => transaction.objectStore('writeBodies').get(sequence)),
    origins: (user) =>
      read(async (transaction) => {
        const origins: string[] = [];
        for (;;) {
          const later = IDBKeyRange.bound([user, origins.at(-1) ?? ''], [user, '\uffff'], true);
          const write = await transaction.objectStore('writes').index('line').get(later);
          if (!write) return origins;
          origins.push(write.line![1]);
        }
      }),
    list: (user) => read((transaction) => transaction.objectStore('writes').index('user').getAll(user)),
    edit: (user, id, edit) =>
      commit(async (transaction) => {
        const edited: Write[] = [];
        for (const before of await transaction
          .objectStore('writes')
          .index(id ? 'id' : 'user')
          .getAll(id ?? user)) {
          const after = before.user === user ? edit(before) : undefined;
          if (after !== undefined) await replace(transaction, before, after);
          if (after) edited.push(after);
        }
        return edited;
      }),
    erase: (writes) =>
      commit((transaction) =>
        Promise.all([
          transaction.objectStore('writeTotals').delete('finished'),
          ...writes.flatMap(({ sequence }) => [
            transaction.objectStore('writes').delete(sequence),
            transaction.objectStore('writeBodies').delete(sequence),
          ]),
        ]),
      ),
    async refill(load) {
      const found = (await read((transaction) => transaction.objectStore('writeTotals').get('undelivered')))
        ? []
        : await load();
      if (!found.length) return false;
      await commit(async (transaction) => {
        if (await transaction.objectStore('writeTotals').get('undelivered')) return;
        for (const [write, body] of found) {
          await count(transaction, write, 1);
          await transaction.objectStore('writes').put(write);
          await transaction.objectStore('writeBodies').put(body, write.sequence);
        }
      });
      return true;
    },
  };
}
