import { RecentMap } from '../../src/core/recent-map.js';
import type { Pipeline } from '../../src/pipeline.js';

/** No page reports the end of a form submission or a beacon, so after this long it is taken to be over. */
const ASSUMED_DURATION = 30_000;

export interface UnseenWrites {
  began(url: string): void;
  ended(url: string): void;
}

/** Writes that are left to the browser. We see them begin, and only the page can tell us that they have ended. */
export function createUnseenWrites({ shelf, overtakeWrites }: Pipeline): UnseenWrites {
  const open = new RecentMap<string, (() => void)[]>(1000);

  return {
    began(url) {
      overtakeWrites(url);
      shelf.invalidate(url);
      let endWrite: (() => void) | undefined = shelf.beginWrite(url);
      const end = (): void => {
        clearTimeout(timer);
        endWrite?.();
        endWrite = undefined;
      };
      const timer = setTimeout(end, ASSUMED_DURATION);
      open.set(url, [...(open.get(url) ?? []).slice(-100), end]);
    },
    ended(url) {
      const end = open.get(url)?.pop();
      if (!end) return;
      shelf.invalidate(url);
      end();
    },
  };
}
