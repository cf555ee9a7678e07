// Which URLs have been written to, so that no read is given, or keeps, an answer from before a write.
import type { Call } from './call.js';
import { RecentMap } from './recent-map.js';

export interface WriteLog {
  /** A write to the URL is open until the returned function is called. */
  begin(url: string): () => void;
  /** What the URL answered before no longer holds. */
  noteChange(url: string): void;
  onChange(listener: (url: string) => void): void;
  /** Changes whenever a write that concerns this read begins or ends. */
  version(read: Call): number;
  isWriteOpen(read: Call): boolean;
}

/** The names under which a write is known: its URL, and its path with any query. A URL has no spaces. */
const subjectsOfWrite = (url: string): [string, string] => [url, `${url.split('?', 1)[0]} `];

/** A read that ignores some of its query is concerned by every write to its path. */
const subjectOfRead = ({ url, options: { cache } }: Call): string =>
  cache && cache.ignoreQuery ? subjectsOfWrite(url)[1] : url;

export function createWriteLog(): WriteLog {
  const versions = new RecentMap<string, number>(20_000);
  const openWrites = new Map<string, number>();
  const listeners: ((url: string) => void)[] = [];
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
    noteChange(url) {
      note(url, 0);
      for (const listener of listeners) listener(url);
    },
    onChange: (listener) => void listeners.push(listener),
    version: (read) => versions.get(subjectOfRead(read)) ?? 0,
    isWriteOpen: (read) => openWrites.has(subjectOfRead(read)),
  };
}
