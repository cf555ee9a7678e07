import { RecentMap } from '../../../src/core/recent-map.js';
import { scope } from '../scope.js';

export interface LiveRequest {
  clientId: string;
  abortId?: string;
  isRead: boolean;
  controller: AbortController;
}

export interface LiveRequests {
  /** Returns the function that ends the tracking. */
  track(request: LiveRequest): () => void;
  abort(abortId: string): void;
  /** A closed page's writes go on: it may have counted on them. */
  dropReads(clientId: string): void;
  /** For the pages that closed without saying so. */
  dropReadsOfClosedPages(): Promise<void>;
}

/** Adds to a map of sets, and returns the function that undoes it. */
function enlist<Item>(groups: Map<string, Set<Item>>, key: string, item: Item): () => void {
  const group = groups.get(key) ?? new Set<Item>();
  groups.set(key, group.add(item));
  return () => group.delete(item) && !group.size && groups.delete(key);
}

/** Newest first, so that an abort frees no slot for a request that is about to be aborted too. */
const abortAll = (requests?: Set<LiveRequest>): void =>
  [...(requests ?? [])].reverse().forEach(({ controller }) => controller.abort());

export function createLiveRequests(): LiveRequests {
  const byAbortId = new Map<string, Set<LiveRequest>>();
  const readsByClient = new Map<string, Set<LiveRequest>>();
  // The abort may overtake its request.
  const aborted = new RecentMap<string, true>(10_000);
  // Some engines never list certain clients, so only one that was listed before counts as closed.
  const listed = new RecentMap<string, true>(1000);

  const dropReads = (clientId: string): void => abortAll(readsByClient.get(clientId));

  async function isOpen(clientId: string): Promise<boolean> {
    const client = await scope.clients.get(clientId);
    if (client) listed.set(clientId, true);
    return !!client;
  }

  return {
    dropReads,
    track(request) {
      const { abortId, clientId, isRead, controller } = request;
      // The page may close before the next check, and Chromium loses the last message of a tab that is closed.
      if (isRead && !listed.has(clientId) && !readsByClient.has(clientId)) void isOpen(clientId);
      if (abortId && aborted.has(abortId)) controller.abort();
      const undo = [
        abortId && enlist(byAbortId, abortId, request),
        isRead && clientId && enlist(readsByClient, clientId, request),
      ];
      return () => undo.forEach((step) => step && step());
    },
    abort(abortId) {
      aborted.set(abortId, true);
      abortAll(byAbortId.get(abortId));
    },
    async dropReadsOfClosedPages() {
      for (const clientId of [...readsByClient.keys()]) {
        if (!(await isOpen(clientId)) && listed.has(clientId)) dropReads(clientId);
      }
    },
  };
}
