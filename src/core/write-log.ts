import type { Call } from './call.js';
import { RecentMap } from './recent-map.js';

export interface WriteLog {
  /** Notes that a write to the URL began or ended. */
  note(url: string): void;
  /** Changes whenever a write is noted that concerns this read. */
  version(read: Call): number;
}

/** The names under which a write is known: its URL, and its path with any query. A URL has no spaces. */
export const subjectsOfWrite = (url: string): [string, string] => [url, `${url.split('?', 1)[0]} `];

/** A read that ignores some of its query is concerned by every write to its path. */
export const subjectOfRead = ({ url, options: { cache } }: Call): string =>
  cache && cache.ignoreQuery ? subjectsOfWrite(url)[1] : url;

export function createWriteLog(): WriteLog {
  const versions = new RecentMap<string, number>(20_000);
  let latest = 0;
  return {
    note: (url) => subjectsOfWrite(url).forEach((subject) => versions.set(subject, ++latest)),
    version: (read) => versions.get(subjectOfRead(read)) ?? 0,
  };
}
