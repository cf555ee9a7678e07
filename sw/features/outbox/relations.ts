// What one write's fate means for the others. To find those in storage would mean reading them all for every write, so
// the few that matter are kept in memory. That is read once per user, and follows each change from then on.
import type { Write } from '../../core/store/schema.js';
import { type Creates, createsOf, unknownOf, withCreates } from './dependents.js';
import { realUrl } from './stand-ins.js';
import type { OutboxStore } from './store.js';
import { asInherited } from './versions.js';

/** A write that has met this many 5xx in a row will hardly go through by itself. */
const SERVER_ERRORS_TOLERATED = 5;

export const targetOf = ({ url, standIns }: Write): string => realUrl(url, standIns);

class Index {
  /** By id, those that the app has to look after. */
  readonly troubled = new Map<string, Write>();
  /** By stand-in, the ids of the writes that do not know its real id yet. */
  readonly dependents = new Map<string, Set<string>>();
  /** By URL, the last delivered write that has a lineage. */
  readonly versioned = new Map<string, Write>();

  note(write: Write): void {
    const { id, state, serverErrors = 0 } = write;
    const isStuck = state === 'pending' && serverErrors >= SERVER_ERRORS_TOLERATED;
    if (isStuck || state === 'rejected' || state === 'paused') this.troubled.set(id, write);
    else this.troubled.delete(id);
    for (const standIn of unknownOf(write.standIns))
      this.dependents.set(standIn, (this.dependents.get(standIn) ?? new Set<string>()).add(id));
    if (write.lineage) this.versioned.set(targetOf(write), { ...write, response: undefined });
  }
}

export interface Relations {
  /** Takes a write as it now is. */
  note(write: Write): void;
  /** Takes a write that is no longer stored. */
  forget(write: Write): void;
  /** What is stored may have changed unseen. */
  reset(): void;
  countTroubled(user: string): Promise<number>;
  /** The last write with a version that was delivered to this one's URL. */
  lastVersioned(write: Write): Promise<Write | undefined>;
  /** Brings a write up to date with its creates, of which those `given` need not be read. Resolves with it if it changed. */
  follow(write: Pick<Write, 'user' | 'id'>, given?: Creates): Promise<Write | undefined>;
  /** For a write that has ended, been removed or been resumed. Resolves with whether others depend on it. */
  passOn(write: Write): Promise<boolean>;
}

export function createRelations(store: OutboxStore, announce: (write: Write) => void): Relations {
  const indexes = new Map<string, Promise<Index>>();

  async function read(user: string): Promise<Index> {
    const index = new Index();
    for (const write of await store.list(user)) index.note(asInherited(write));
    return index;
  }

  function indexOf(user: string): Promise<Index> {
    if (!indexes.has(user)) {
      const reading = read(user);
      indexes.set(user, reading);
      reading.catch(() => indexes.delete(user));
    }
    return indexes.get(user)!;
  }

  const update = (user: string, change: (index: Index) => void): void => void indexes.get(user)?.then(change, () => {});

  const follow: Relations['follow'] = async ({ user, id }, given = new Map()) => {
    const write = await store.find(user, id);
    const creates = new Map([...(await createsOf(store, user, write?.standIns)), ...given]);
    if (!write || !withCreates(write, creates)) return undefined;
    const [edited] = await store.edit(user, id, (latest) => withCreates(latest, creates));
    if (edited) announce(edited);
    return edited;
  };

  async function supersede({ troubled }: Index, delivered: Write): Promise<void> {
    const isOvertaken = (write: Write): boolean =>
      write.state === 'rejected' &&
      !write.superseded &&
      write.sequence < delivered.sequence &&
      targetOf(write) === targetOf(delivered);
    const mark = (write: Write): Write | undefined => (isOvertaken(write) ? { ...write, superseded: true } : undefined);
    for (const { user, id } of [...troubled.values()].filter(isOvertaken))
      (await store.edit(user, id, mark)).forEach(announce);
  }

  return {
    follow,
    note: (write) => update(write.user, (index) => index.note(write)),
    forget: ({ user, id }) => update(user, ({ troubled }) => troubled.delete(id)),
    reset: () => indexes.clear(),
    countTroubled: async (user) => (await indexOf(user)).troubled.size,
    lastVersioned: async (write) => (await indexOf(write.user)).versioned.get(targetOf(write)),
    async passOn(write) {
      const { user, id } = write;
      const index = await indexOf(user);
      if (write.state === 'delivered') await supersede(index, write);
      const dependents = [...(index.dependents.get(id) ?? [])];
      // Each keeps the real id for itself, since a delivered write may be forgotten before their turn has come.
      const given: Creates = new Map(write.recordId ? [[id, write]] : []);
      for (const dependent of dependents) await follow({ user, id: dependent }, given);
      if (write.recordId) index.dependents.delete(id);
      return dependents.length > 0;
    },
  };
}
