// Which URLs have been written to, so that no read is given, or keeps, an answer from before a write.
import type { Call } from './call.js';
import type { Options } from './options.js';
import { RecentMap } from './recent-map.js';

/** What a write has done, beyond outdating its own URL. */
export interface Effect {
  /** There is nothing at that URL any more. */
  isGone?: boolean;
  invalidates?: Options['invalidates'];
}

type UrlTest = (url: URL) => boolean;
type ChangeListener = (url: string, effect: Effect) => void;

export interface WriteLog {
  /** A write to the URL is open until the returned function is called. */
  begin(url: string): () => void;
  /** What the URL answered before no longer holds. */
  noteChange(url: string, effect?: Effect): void;
  onChange(listener: ChangeListener): void;
  /** Changes whenever a write that concerns this read begins or ends. */
  version(read: Call): number;
  isWriteOpen(read: Call): boolean;
}

/** Of a write that the server has accepted. */
export const effectOf = (method: string, { invalidates }: Options): Effect => ({
  isGone: method.toUpperCase() === 'DELETE',
  invalidates,
});

/** The names under which a write is known: its URL, and its path with any query. A URL has no spaces. */
const subjectsOfWrite = (url: string): [string, string] => [url, `${url.split('?', 1)[0]} `];

/** A read that ignores some of its query is concerned by every write to its path. */
const subjectOfRead = ({ url, options: { cache } }: Call): string =>
  cache && cache.ignoreQuery ? subjectsOfWrite(url)[1] : url;

export function createWriteLog(testOf: (match: string | RegExp) => UrlTest): WriteLog {
  const versions = new RecentMap<string, number>(20_000);
  const patterns = new RecentMap<string, [covers: UrlTest, version: number]>(100);
  const openWrites = new Map<string, number>();
  const listeners: ChangeListener[] = [];
  let latest = 0;

  function note(url: string, opened: 1 | 0 | -1): void {
    for (const subject of subjectsOfWrite(url)) {
      versions.set(subject, ++latest);
      const open = (openWrites.get(subject) ?? 0) + opened;
      if (open) openWrites.set(subject, open);
      else openWrites.delete(subject);
    }
  }

  return {
    begin(url) {
      note(url, 1);
      return () => note(url, -1);
    },
    noteChange(url, effect = {}) {
      note(url, 0);
      for (const match of effect.invalidates ?? []) patterns.set(`${typeof match} ${match}`, [testOf(match), latest]);
      for (const listener of listeners) listener(url, effect);
    },
    onChange: (listener) => void listeners.push(listener),
    version(read) {
      let version = versions.get(subjectOfRead(read)) ?? 0;
      for (const [covers, at] of patterns.values()) if (at > version && covers(new URL(read.url))) version = at;
      return version;
    },
    isWriteOpen: (read) => openWrites.has(subjectOfRead(read)),
  };
}
