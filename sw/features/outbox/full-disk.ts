// A full disk takes no record, however small, but still lets one be deleted. So a write that has been delivered or
// removed is erased, and any other change to a waiting write is kept in memory until there is room.
import { Line } from '../../../src/core/line.js';
import { isQuotaError } from '../../core/store/database.js';
import type { Write } from '../../core/store/schema.js';
import type { OutboxStore } from './store.js';

export function survivingFullDisk(store: OutboxStore): OutboxStore {
  /** By id, the writes that have moved on from what is stored of them. The next worker would send them again. */
  const unsaved = new Map<string, Write>();
  /** The delivered creates that a waiting write names. They stay on disk, so that the next worker learns their ids again. */
  const unerased = new Set<string>();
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

  /** Erases the writes that have just ended, and the creates that only they have kept on disk. */
  async function erase(user: string, ended: Write[]): Promise<void> {
    const candidates = [...ended, ...[...unerased].flatMap((id) => unsaved.get(id) ?? [])];
    const others = candidates.some(({ recordId }) => recordId) ? await list(user) : [];
    const waiting = others.filter(({ id, init }) => init && !ended.some((write) => write.id === id));
    const named = new Set(waiting.flatMap(({ standIns }) => Object.keys(standIns ?? {})));
    const mustStay = (write: Write): boolean => !!write.recordId && (write.user !== user || named.has(write.id));
    const erased = candidates.filter((write) => !mustStay(write));
    if (erased.length) await store.erase(erased);
    for (const write of candidates) unerased[mustStay(write) ? 'add' : 'delete'](write.id);
  }

  const editInMemory: OutboxStore['edit'] = async (user, id, edit) => {
    const changes = (id ? [await find(user, id)] : await list(user)).flatMap((before) => {
      const after = before && edit(before);
      return after === undefined ? [] : [{ before: before!, after }];
    });
    const ended = changes.filter(({ after }) => !after?.init);
    await erase(
      user,
      ended.map(({ before, after }) => after ?? { ...before, recordId: undefined }),
    );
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
    for (const write of saved)
      if (unsaved.get(write.id) === write && unsaved.delete(write.id)) unerased.delete(write.id);
    // What has been erased is only in memory.
    const erased = [...unsaved.values()].filter(
      (write) => write.user === user && !write.init && !unerased.has(write.id),
    );
    for (const write of erased)
      if (write.id === (id ?? write.id)) edited.push(...(await editInTurn(user, write.id, edit)));
    return edited;
  };

  const edit: OutboxStore['edit'] = (user, id, change) =>
    editOnDisk(user, id, change).catch((error) => {
      if (!isQuotaError(error)) throw error;
      return editInTurn(user, id, change);
    });

  return {
    ...store,
    find,
    list,
    async head(queue) {
      if (!unerased.size && ![...unsaved.values()].some(({ init }) => init)) return store.head(queue);
      return (await list(queue[0])).find(({ line }) => line?.[1] === queue[1]);
    },
    replace: (write, body) => store.replace(write, body).then((stored) => (unsaved.delete(write.id), stored)),
    async edit(user, id, change) {
      const edited = await edit(user, id, change);
      // There may be room again, and then the next worker need not repeat them.
      if (edited.some((write) => !unsaved.has(write.id)))
        for (const create of [...unerased]) await edit(user, create, () => undefined);
      return edited;
    },
  };
}
