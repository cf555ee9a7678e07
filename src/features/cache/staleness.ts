// What a write does to the entries: it makes them stale, and a DELETE erases its URL. Only its own URL's entries are
// touched. A pattern is noted instead, and tested when an entry is found, so no write costs more in a larger cache.
import type { Clock } from '../../core/clock.js';
import { type UrlTest, urlTest } from '../../core/config/match.js';
import type { Match } from '../../core/config/options.js';
import type { Effect } from '../../core/write-log.js';
import { ALL_UNPINNED, type CacheNotes, type Entry, type IgnoredNames } from '../../protocol/cache-entry.js';
import type { Notebook } from './notes.js';
import { withoutParameters } from './query.js';
import { isPinned, queryPrefix, type Store, urlPrefix } from './store.js';

/** Past this many removals that storage refused, everything is removed once it works again. */
const MOST_OWED = 1000;
/** Past this many, the oldest pattern stands for every URL, and the oldest list's entries count as stale. */
const MOST_NOTED = 100;

type Pattern = NonNullable<CacheNotes['outdated']>[number];

export interface StalenessNeeds {
  clock: Clock;
  store: Store;
  notebook: Notebook;
  home?: string;
  background(work: Promise<unknown>): void;
}

export interface Staleness {
  noteWrite(url: string, effect: Effect): void;
  /** If storage refuses, it is done before the next lookup. */
  remove(prefix: string, only?: (entry: Entry) => boolean): void;
  /** Nothing is read or stored while an entry that should be stale or gone may not be. */
  settled(): Promise<void>;
  /** The `epoch` for an entry that is stored now, without these query parameters. */
  epochFor(names?: IgnoredNames): number;
  isStale(entry: Entry): boolean;
}

const isSame = (one: Match | IgnoredNames, other: Match | IgnoredNames): boolean =>
  typeof one === typeof other && `${one}` === `${other}`;

export function createStaleness({ clock, store, notebook, home, background }: StalenessNeeds): Staleness {
  const owed = new Set<string>();
  const tests = new WeakMap<Pattern, UrlTest>();
  let noting: Promise<unknown> = Promise.resolve();

  function owe(prefix: string): void {
    if (owed.add(prefix).size < MOST_OWED) return;
    owed.clear();
    owed.add(ALL_UNPINNED);
  }

  const remove: Staleness['remove'] = (prefix, only) => void store.remove(prefix, only).catch(() => owe(prefix));

  /** By the clock, so that it also passes those of notes that were lost. */
  const nextEpoch = (): number => Math.max(clock.now(), (notebook.notes.epoch ?? 0) + 1);

  function outdate(url: string, { isGone }: Effect, only: (entry: Entry) => boolean = () => true): void {
    const prefix = urlPrefix(url);
    if (isGone) return remove(prefix, only);
    const marking = store.amend(prefix, (entry) =>
      only(entry) && !entry.isStale ? { ...entry, isStale: true } : undefined,
    );
    // A full disk still deletes.
    marking.catch(() => (owe(prefix), remove(prefix, only)));
  }

  function notePatterns(matches: readonly Match[]): void {
    const epoch = nextEpoch();
    const others = notebook.notes.outdated?.filter(([noted]) => !matches.some((match) => isSame(match, noted))) ?? [];
    const outdated = [...others, ...matches.map((match): Pattern => [match, epoch])];
    const tooMany = outdated.splice(0, outdated.length - MOST_NOTED).pop();
    if (tooMany) outdated.unshift(['*', tooMany[1]]);
    const saving = notebook.write({ epoch, outdated });
    // The next worker would not know.
    background(saving.then((isSaved) => isSaved || remove(ALL_UNPINNED, isUnderPattern)));
  }

  function isUnderPattern({ url, ignoring, epoch = 0 }: Entry): boolean {
    return !!notebook.notes.outdated?.some((pattern) => {
      if (pattern[1] <= epoch) return false;
      if (!tests.has(pattern)) tests.set(pattern, urlTest(pattern[0], home));
      return [url, ignoring?.askedUrl].some((each) => each && tests.get(pattern)!(new URL(each)));
    });
  }

  const notedSince = (names: IgnoredNames): number | undefined =>
    notebook.notes.ignored?.find(([noted]) => isSame(noted, names))?.[1];

  return {
    remove,
    noteWrite(url, effect) {
      outdate(url, effect);
      const { invalidates } = effect;
      if (!url.includes('?') && !invalidates?.length) return;
      function consultNotes(): void {
        // The write's options need not be those of the reads, so each list that an entry has is tried.
        for (const [names] of notebook.notes.ignored ?? [])
          outdate(withoutParameters(url, names), effect, ({ ignoring }) => !!ignoring && isSame(ignoring.names, names));
        if (invalidates?.length) notePatterns(invalidates);
      }
      const inDoubt = invalidates?.length
        ? [ALL_UNPINNED]
        : [urlPrefix(withoutParameters(url, true)), queryPrefix(url)];
      noting = noting.then(notebook.open).then(consultNotes, () => inDoubt.forEach(owe));
      background(noting);
    },
    async settled() {
      await Promise.all([noting, notebook.open()]);
      for (const prefix of owed) {
        await store.remove(prefix);
        owed.delete(prefix);
      }
    },
    epochFor(names) {
      if (names && notedSince(names) === undefined) {
        const epoch = nextEpoch();
        const others = notebook.notes.ignored?.slice(1 - MOST_NOTED) ?? [];
        background(notebook.write({ epoch, ignored: [...others, [names, epoch]] }));
      }
      return notebook.notes.epoch ?? 0;
    },
    isStale(entry) {
      const { isStale, ignoring, epoch = 0 } = entry;
      // Until its list was noted, a write could not have found it.
      const mayBeMissed = !!ignoring && epoch < (notedSince(ignoring.names) ?? Infinity);
      return !isPinned(entry) && (!!isStale || mayBeMissed || isUnderPattern(entry));
    },
  };
}
