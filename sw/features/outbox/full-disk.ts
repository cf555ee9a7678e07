// A full disk takes no record, however small, but still lets one be deleted. So a write that has been delivered or
// removed is erased, and any other change to a waiting write is kept in memory until there is room.
import { isQuotaError } from '../../core/store/database.js';
import type { Write } from '../../core/store/schema.js';
import type { OutboxStore } from './store.js';

export function survivingFullDisk(store: OutboxStore): OutboxStore {
  /** By id, the writes that have moved on from what is stored of them. The next worker would send them again. */
  const unsaved = new Map<string, Write>();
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

  const editOnDisk: OutboxStore['edit'] = async (user, id, edit) => {
    const saved: string[] = [];
    const edited = await store.edit(user, id, (stored) => {
      const after = edit(latest(stored));
      saved.push(stored.id);
      return after === undefined ? unsaved.get(stored.id) : after;
    });
    for (const one of saved) unsaved.delete(one);
    return edited;
  };

  return {
    ...store,
    find,
    list,
    async head(queue) {
      const stored = await store.head(queue);
      if (![...unsaved.values()].some(({ init }) => init)) return stored;
      return (await list(queue[0])).find(({ line }) => line?.[1] === queue[1]);
    },
    edit(user, id, edit) {
      const isErased = unsaved.has(id!) && !unsaved.get(id!)!.init;
      if (isErased) return editInMemory(user, id, edit);
      return editOnDisk(user, id, edit).catch((error) => {
        if (!isQuotaError(error)) throw error;
        return editInMemory(user, id, edit);
      });
    },
  };
}
