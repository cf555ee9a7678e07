// A full disk takes no record, however small, but still lets one be deleted. So a write that has been delivered or
// removed is erased, and any other change to a waiting write is kept in memory until there is room.
import { Line } from '../../../src/core/line.js';
import { isQuotaError } from '../../core/store/database.js';
import type { Write } from '../../core/store/schema.js';
import type { OutboxStore } from './store.js';

export function survivingFullDisk(store: OutboxStore): OutboxStore {
  /** By id, the writes that have moved on from what is stored of them. The next worker would send them again. */
  const unsaved = new Map<string, Write>();
  const memoryEdits = new Line();
  const latest = (write: Write): Write => unsaved.get(write.id) ?? write;

  async function find(user: string, id: string): Promise<Write | undefined> {
    const write = unsaved.get(id);
    return write?.user === user ? write : store.find(user, id);
  }

  async function list(user: string): Promise<Write[]> {
    const stored = await store.list(user);
    const own = [...unsaved.values()].filter((write) => write.user === user);
    return [...stored.filter(({ id }) => !unsaved.has(id)), ...own].sort((one, other) => one.sequence - other.sequence);
  }

  const editInMemory: OutboxStore['edit'] = async (user, id, edit) => {
    const changes = (id ? [await find(user, id)] : await list(user)).flatMap((before) => {
      const after = before && edit(before);
      return after === undefined ? [] : [{ before: before!, after }];
    });
    await store.erase(changes.filter(({ after }) => !after?.init).map(({ before }) => before));
    for (const { before, after } of changes) {
      if (after) unsaved.set(before.id, after);
      else unsaved.delete(before.id);
    }
    return changes.flatMap(({ after }) => after ?? []);
  };

  /** With no transaction to keep them apart, one edit could undo another. */
  function editInTurn(...args: Parameters<OutboxStore['edit']>): Promise<Write[]> {
    const { turn, leave } = memoryEdits.join();
    return Promise.resolve(turn)
      .then(() => editInMemory(...args))
      .finally(leave);
  }

  const editOnDisk: OutboxStore['edit'] = async (user, id, edit) => {
    const saved = new Set<Write>();
    const edited = await store.edit(user, id, (stored) => {
      const before = latest(stored);
      const after = edit(before);
      saved.add(before);
      return after === undefined ? unsaved.get(stored.id) : after;
    });
    for (const write of saved) if (unsaved.get(write.id) === write) unsaved.delete(write.id);
    // What has been erased is only in memory.
    return !saved.size && unsaved.has(id!) ? editInTurn(user, id, edit) : edited;
  };

  return {
    ...store,
    find,
    list,
    async head(queue) {
      if (![...unsaved.values()].some(({ init }) => init)) return store.head(queue);
      return (await list(queue[0])).find(({ line }) => line?.[1] === queue[1]);
    },
    edit: (user, id, edit) =>
      editOnDisk(user, id, edit).catch((error) => {
        if (!isQuotaError(error)) throw error;
        return editInTurn(user, id, edit);
      }),
  };
}
