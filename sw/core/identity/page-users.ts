// Which user each page has stated. That is stored, since a page's request may be what restarts the worker.
import { scope } from '../scope.js';
import type { PageUser } from '../store/schema.js';
import type { State } from '../store/state.js';

/** A closed page is not forgotten at once: its last write may arrive after its goodbye. */
const CLOSED_PAGES_KEPT = 100;

export interface PageUsers {
  get(clientId: string): PageUser | undefined;
  /** In force at once. `isLastStated`: the one commit also stores that. Resolves with whether it is stored. */
  set(record: PageUser, isLastStated?: boolean): Promise<boolean>;
  clear(): void;
}

export function createPageUsers(state: State): PageUsers {
  /** Oldest first. What storage holds joins them once it is read. */
  let records = new Map<string, PageUser>();
  let hasRead = false;

  function all(): Map<string, PageUser> {
    if (hasRead || !state.values.pageUsers) return records;
    hasRead = true;
    return (records = new Map([...state.values.pageUsers.map((record) => [record[0], record] as const), ...records]));
  }

  /** The user of an open page is never forgotten. */
  async function forgetClosedPages(): Promise<void> {
    const before = [...all().keys()].slice(0, -CLOSED_PAGES_KEPT);
    if (!before.length) return;
    const open = new Set(
      (await scope.clients.matchAll({ includeUncontrolled: true, type: 'all' })).map(({ id }) => id),
    );
    for (const clientId of before) if (!open.has(clientId)) records.delete(clientId);
  }

  return {
    get: (clientId) => all().get(clientId),
    async set(record, isLastStated) {
      all().delete(record[0]);
      records.set(record[0], record);
      forgetClosedPages().catch(() => {});
      // What is stored of other pages must be read before it is replaced.
      await state.load();
      return state.commit({ pageUsers: [...all().values()], ...(isLastStated && { user: state.values.user }) });
    },
    clear() {
      records.clear();
      hasRead = true;
    },
  };
}
