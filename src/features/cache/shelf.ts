// The named downloads, and the room that they take. Nothing is evicted for one until it is known to fit.
import type { Call } from '../../core/call.js';
import { SteadyError } from '../../core/error.js';
import type { Core } from '../../core/feature.js';
import type { Session } from '../../core/identity/session.js';
import { ALL_PINNED, ALL_UNPINNED, type Entry } from '../../protocol/cache-entry.js';
import type { Download } from '../../protocol/download.js';
import type { Notebook } from './notes.js';
import type { Place } from './response-cache.js';
import type { Store } from './store.js';

interface Needs extends Pick<Core, 'clock' | 'settings' | 'digest' | 'writes'> {
  store: Store;
  notebook: Notebook;
  /** Resolves when what is on its way into the store is there. */
  arrived(): Promise<unknown>;
  onLoss(): void;
}

/** What one call of `cache.add` takes of the cache. `old` is the entry that an item has already. */
export interface Claim {
  /** Present once a named download has been found not to fit. */
  readonly refusal?: SteadyError;
  has(old: Entry): boolean;
  roomFor(old?: Entry): number;
  placeFor(place: Place, call: Call, old?: Entry): Place;
  /** Gives the error for an item that does not fit. */
  refuse(): SteadyError;
  /** Evicts what must go for it. If it was refused it is undone instead, and this gives the URLs that it had stored. */
  settle(): Promise<Set<string>>;
}

export interface Shelf {
  /** By how many bytes the cache may exceed its size for now. */
  readonly overdraft: number;
  claim(session: Session, name?: string): Promise<Claim>;
  list(session: Session): Promise<Download[]>;
  remove(session: Session, name: string): Promise<void>;
}

export function createShelf({ clock, settings, digest, writes, store, notebook, arrived, onLoss }: Needs): Shelf {
  /** The bytes that cannot be evicted. They are counted when a named download begins, and none is under way. */
  let kept: Promise<{ bytes: number }> | undefined;
  let claims = 0;
  let overdraft = 0;

  const ownerOf = async (session: Session): Promise<string> => digest(JSON.stringify([await session.user()]));
  const isIn = ({ download }: Entry, owner: string, name: string): boolean =>
    download?.owner === owner && download.names.includes(name);

  async function listDownloaded(): Promise<Entry[]> {
    await Promise.all([arrived(), notebook.open()]);
    return notebook.notes.hasDownloads ? (await store.list(ALL_UNPINNED)).filter(({ download }) => download) : [];
  }

  async function countKept(): Promise<{ bytes: number }> {
    const entries = (await Promise.all([store.list(ALL_PINNED), listDownloaded()])).flat();
    return { bytes: entries.reduce((sum, { size }) => sum + size, 0) };
  }

  /** An entry that no download then has is removed if `goes` says so, and otherwise becomes an ordinary one. */
  async function takeOut(
    name: string,
    isMeant: (entry: Entry) => boolean,
    goes: (entry: Entry) => boolean,
  ): Promise<void> {
    await store.remove(ALL_UNPINNED, (entry) => isMeant(entry) && entry.download!.names.length === 1 && goes(entry));
    await store.amend(ALL_UNPINNED, (entry) => {
      if (!isMeant(entry)) return undefined;
      const names = entry.download!.names.filter((other) => other !== name);
      const download = names.length ? { ...entry.download!, names } : undefined;
      return { ...entry, download, usedAt: download ? undefined : clock.now() };
    });
    onLoss();
  }

  function tooLarge(name?: string): SteadyError {
    const what = name ? `The download "${name}"` : 'The list';
    return new SteadyError(
      'storage',
      `${what} does not fit in the ${settings().cacheSize} bytes of cacheSize${name ? ', beside what is kept' : ''}, or on the disk.`,
      'Raise cacheSize, ask for less, or make room with cache.remove(name).',
    );
  }

  /** With no name its entries may be evicted, but not by each other. */
  function plainClaim(): Claim {
    let taken = 0;
    let isOver = false;
    return {
      has: () => false,
      roomFor: () => Math.max(0, settings().cacheSize - taken),
      refuse: () => tooLarge(),
      settle: async () => new Set(),
      placeFor: (place) => ({
        ...place,
        keep: (prepare) =>
          place.keep(
            Promise.resolve(prepare).then((item) => {
              isOver ||= (taken += item?.entry.size ?? 0) > settings().cacheSize;
              return isOver ? undefined : item;
            }),
          ),
      }),
    };
  }

  async function namedClaim(session: Session, name: string): Promise<Claim> {
    const [owner] = await Promise.all([ownerOf(session), notebook.open()]);
    const counting = (kept ??= countKept());
    claims++;
    const release = (): void => void (--claims || (kept = undefined));
    const room = await counting.catch((error) => (release(), Promise.reject(error)));
    if (!notebook.notes.hasDownloads) await notebook.write({ hasDownloads: true });
    /** By URL, what it has added to the download, and whether the cache had that before. */
    const added = new Map<string, boolean>();
    let [grown, borrowed] = [0, 0];
    let refusal: SteadyError | undefined;

    const keptOf = (old?: Entry): number => (old?.download ? old.size : 0);
    const roomFor: Claim['roomFor'] = (old) => Math.max(0, settings().cacheSize - room.bytes + keptOf(old));
    const refuse = (): SteadyError => (refusal ??= tooLarge(name));
    const askedUrl = (entry: Entry): string => entry.ignoring?.askedUrl ?? entry.url;

    function take(size: number, old: Entry | undefined, sign: 1 | -1): void {
      const [growth, loan] = [sign * (size - keptOf(old)), sign * Math.max(0, size - (old?.size ?? 0))];
      room.bytes += growth;
      grown += growth;
      overdraft += loan;
      borrowed += loan;
    }

    function placeFor(place: Place, call: Call, old?: Entry): Place {
      const version = writes.version(call);
      async function keep(prepare: Parameters<Place['keep']>[0]): Promise<boolean> {
        const item = await prepare;
        if (item && item.entry.size > roomFor(old)) refuse();
        if (!item || refusal) return false;
        take(item.entry.size, old, 1);
        const isStored = await place.keep({ ...item, entry: { ...item.entry, download: { owner, names: [name] } } });
        if (isStored && !(old && isIn(old, owner, name))) added.set(call.url, !!old);
        if (isStored) return true;
        take(item.entry.size, old, -1);
        const isOvertaken = writes.version(call) !== version || writes.isWriteOpen(call) || session.hasEnded();
        // No other reason is left than the disk.
        if (!isOvertaken && !item.entry.vary.includes('cookie')) refuse();
        return false;
      }
      return { ...place, keep };
    }

    return {
      get refusal() {
        return refusal;
      },
      has: (old) => isIn(old, owner, name),
      roomFor,
      placeFor,
      refuse,
      async settle() {
        try {
          if (!refusal) return new Set();
          const isAdded = (entry: Entry): boolean => isIn(entry, owner, name) && added.has(askedUrl(entry));
          await takeOut(name, isAdded, (entry) => !added.get(askedUrl(entry))).catch(() => {});
          room.bytes -= grown;
          return new Set(added.keys());
        } finally {
          overdraft -= borrowed;
          release();
          if ((await store.trim(settings().cacheSize + overdraft).catch(() => [])).length) onLoss();
        }
      },
    };
  }

  return {
    get overdraft() {
      return overdraft;
    },
    claim: async (session, name) => (name ? namedClaim(session, name) : plainClaim()),
    async list(session) {
      const [owner, entries] = await Promise.all([ownerOf(session), listDownloaded()]);
      const byName = new Map<string, Download>();
      for (const { download, size } of entries) {
        for (const name of download!.owner === owner && !session.hasEnded() ? download!.names : []) {
          const { entries = 0, bytes = 0 } = byName.get(name) ?? {};
          byName.set(name, { name, entries: entries + 1, bytes: bytes + size });
        }
      }
      return [...byName.values()].sort((a, b) => (a.name < b.name ? -1 : 1));
    },
    async remove(session, name) {
      const [owner] = await Promise.all([ownerOf(session), arrived()]);
      const isMeant = (entry: Entry): boolean => isIn(entry, owner, name) && !session.hasEnded();
      await takeOut(name, isMeant, () => true);
      if (!(await listDownloaded()).length && !claims) await notebook.write({ hasDownloads: false });
    },
  };
}
