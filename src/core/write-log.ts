import { RecentMap } from './recent-map.js';

export interface WriteLog {
  /** Notes that a write to the URL began or ended. */
  note(url: string): void;
  /** Changes whenever a write to the URL is noted. */
  version(url: string): number;
}

export function createWriteLog(): WriteLog {
  const versions = new RecentMap<string, number>(10_000);
  let latest = 0;
  return {
    note: (url) => void versions.set(url, ++latest),
    version: (url) => versions.get(url) ?? 0,
  };
}
