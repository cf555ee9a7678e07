import { notInOutbox, SteadyError } from '../../../src/core/error.js';
import type { Usage } from '../../../src/protocol/cache-entry.js';
import type { Database, Transaction } from '../../core/store/database.js';
import { WRITE_STORES } from '../../core/store/kept.js';
import type { Write, WriteBody } from '../../core/store/schema.js';
import { needsLatestFormat, type QueueKey } from './queues.js';

const MOST_UNDELIVERED = 10_000;
/** Past this the oldest delivered writes are forgotten. Only rejected ones can push out a rejected one. */
const FINISHED_LIMIT: Usage = { entries: 1000, bytes: 20e6 };

type Change = Transaction<typeof WRITE_STORES>;

export interface StoreNeeds {
  database: Database;
  /** Of undelivered writes. */
  mostBytes(): number;
  /** A finished write has made room for another. */
  onForgotten(write: Write): void;
}

export interface OutboxStore {
  /** Resolves once the write is on disk. */
  add(write: Omit<Write, 'sequence'>, body: WriteBody): Promise<Write>;
  /** Puts a write that waits, and its body, in the place of the one with its id. It needs room, as a new write does. */
  replace(write: Write, body: WriteBody): Promise<Write>;
  /** The oldest undelivered write of a queue. */
  head(queue: QueueKey): Promise<Write | undefined>;
  find(user: string, id: string): Promise<Write | undefined>;
  /** Resolves with whether its page was still unanswered. */
  markAnswered(write: Write): Promise<boolean>;
  body(write: Write): Promise<WriteBody | undefined>;
  /** Those in which a user has undelivered writes. */
  queues(user: string): Promise<QueueKey[]>;
  list(user: string): Promise<Write[]>;
  /** Applies `edit` to the user's write with this id, or to all of them: `null` removes, `undefined` leaves alone. */
  edit(user: string, id: string | undefined, edit: (write: Write) => Write | null | undefined): Promise<Write[]>;
  /** Removes them without writing anything, which works on a full disk too. */
  erase(writes: Write[]): Promise<unknown>;
  /** If the store has never held a write, fills it with those that `load` gives. Resolves with whether there were any. */
  refill(load: () => Promise<[Write, WriteBody][]>): Promise<boolean>;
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

/** Resolves with the writes that it has forgotten. */
async function makeRoomFor(transaction: Change, newest: Write, usage: Usage): Promise<Write[]> {
  const forgotten: Write[] = [];
  const forget = (write: Write): Promise<unknown> => (forgotten.push(write), put(transaction, write, null));
  const finished = transaction.objectStore('writes').index('finishedAt');
  for (let cursor = await finished.openCursor(); cursor; cursor = await cursor.continue()) {
    const write = cursor.value;
    if (write.id === newest.id) continue;
    if (write.state === 'delivered') await forget(write);
    if (!exceeds((usage = plus(usage, write, -1)), FINISHED_LIMIT)) break;
  }
  if (newest.state !== 'rejected') return forgotten;
  const older = (await finished.getAll()).filter(({ id, state }) => state === 'rejected' && id !== newest.id);
  while (older.length && exceeds(usageOf([...older, newest]), FINISHED_LIMIT)) await forget(older.shift()!);
  return forgotten;
}

/** Resolves with the writes that had to make room. */
async function put(transaction: Change, before: Write, after: Write | null): Promise<Write[]> {
  const writes = transaction.objectStore('writes');
  const isCounted = !(after?.line && before.line);
  if (isCounted) await recountIfErased(transaction);
  await (after ? writes.put(after) : writes.delete(before.sequence));
  if (!after?.init) await transaction.objectStore('writeBodies').delete(before.sequence);
  if (!isCounted) return [];

  await count(transaction, before, -1);
  if (!after) return [];
  const usage = await count(transaction, after, 1);
  return before.line && !after.line && exceeds(usage, FINISHED_LIMIT) ? makeRoomFor(transaction, after, usage) : [];
}

export function writesIn({ database, mostBytes, onForgotten }: StoreNeeds): OutboxStore {
  const read = <Result>(
    work: (transaction: Transaction<typeof WRITE_STORES, 'readonly'>) => Promise<Result>,
  ): Promise<Result> => database.transact(WRITE_STORES, 'readonly', work);
  const commit = <Result>(work: (transaction: Change) => Promise<Result>): Promise<Result> =>
    database.transact(WRITE_STORES, 'readwrite', work, 'strict');

  /** A write with a `sequence` takes the place of the one that has it. */
  async function admit(write: Omit<Write, 'sequence'> & Partial<Write>, body: WriteBody): Promise<Write> {
    if (needsLatestFormat(write)) await database.raiseFormat();
    return commit(async (transaction) => {
      const writes = transaction.objectStore('writes');
      await recountIfErased(transaction);
      if (write.sequence) {
        const before = await writes.get(write.sequence);
        if (!before?.init) throw notInOutbox(write.id);
        await count(transaction, before, -1);
      }
      const usage = await count(transaction, write, 1);
      if (exceeds(usage, { entries: MOST_UNDELIVERED, bytes: mostBytes() })) {
        throw new SteadyError(
          'outbox-full',
          `The outbox holds 10,000 writes or ${mostBytes() / 1e6} MB; this write would make it ${usage.entries} and ${usage.bytes} bytes.`,
          'Wait until writes are delivered, remove some with outbox.remove(), or raise outboxSize.',
        );
      }
      const sequence = await writes.put(write as Write);
      await transaction.objectStore('writeBodies').put(body, sequence);
      return { ...write, sequence };
    });
  }

  return {
    add: admit,
    replace: admit,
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
    queues: (user) =>
      read(async (transaction) => {
        const queues: QueueKey[] = [];
        for (;;) {
          const later = IDBKeyRange.bound(queues.at(-1) ?? [user, ''], [user, '\uffff'], true);
          const write = await transaction.objectStore('writes').index('line').get(later);
          if (!write) return queues;
          queues.push(write.line!);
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
          if (after !== undefined) (await put(transaction, before, after)).forEach(onForgotten);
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
      if (found.some(([write]) => needsLatestFormat(write))) await database.raiseFormat();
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
