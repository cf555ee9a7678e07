// Tells those who were given a stored body that a revalidation behind their answer has stored a different one.
import type { Call } from '../../core/call.js';
import type { StoredBody } from '../../protocol/cache-entry.js';
import { isSameBody } from './entries.js';
import type { Place } from './response-cache.js';
import { isPinned, type Stored } from './store.js';

/** One request's part in this. */
export interface RevalidationWatch {
  /** The request's place, which now also announces what a revalidation stores there. */
  place: Place;
  /** The request is to be answered from the cache, while `work` goes on. */
  revalidateDuring(work: Promise<unknown>): void;
  gave(stored: Stored): void;
}

interface Reader {
  call: Call;
  given: StoredBody;
  /** It may be in the audience of several revalidations. */
  isTold?: boolean;
}

/** Who was given an entry while one revalidation of it ran: each client's latest request for each URL. */
type Audience = Map<string, Reader>;

export function createRevalidations(): (call: Call, place: Place) => RevalidationWatch {
  /** By the id of the entry, which is one user's own. */
  const audiences = new Map<string, Set<Audience>>();

  return (call, place) => {
    let revalidating: Promise<unknown> | undefined;
    let storing: Promise<boolean> | undefined;
    const audience: Audience = new Map();

    async function keepAndAnnounce(prepare: Parameters<Place['keep']>[0]): Promise<boolean> {
      const verdicts = new Map<StoredBody, Promise<boolean>>();
      function isUnchanged(old: StoredBody, body: StoredBody): Promise<boolean> {
        if (!verdicts.has(old)) verdicts.set(old, isSameBody(old, body));
        return verdicts.get(old)!;
      }
      // A stored blob may be unreadable once it has been replaced, so it is compared first.
      const compared = Promise.resolve(prepare).then(async (unplaced) => {
        for (const { given } of audience.values()) if (unplaced) await isUnchanged(given, unplaced.body);
        return unplaced;
      });
      if (!(await place.keep(compared))) return false;

      const { body, entry } = (await compared)!;
      for (const reader of [...audience.values()]) {
        if ((await isUnchanged(reader.given, body)) || reader.isTold) continue;
        reader.isTold = true;
        reader.call.emit('refreshed', { status: entry.status });
      }
      return true;
    }

    return {
      place: {
        ...place,
        keep: (prepare) => (revalidating ? (storing = keepAndAnnounce(prepare)) : place.keep(prepare)),
      },
      revalidateDuring: (work) => void (revalidating = work),
      gave({ entry, body }) {
        // A pinned entry is every user's, but what replaces it is not.
        const id = isPinned(entry) ? call.id : entry.id;
        if (revalidating) {
          const running = audiences.get(id) ?? new Set();
          audiences.set(id, running.add(audience));
          void revalidating
            .then(() => storing)
            .then(() => running.delete(audience) && !running.size && audiences.delete(id));
        }
        const reader = { call, given: body };
        audiences.get(id)?.forEach((each) => each.set(`${call.client} ${call.url}`, reader));
      },
    };
  };
}
