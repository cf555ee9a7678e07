import type { Settings } from '../../../src/core/config/settings.js';
import type { Pipeline } from '../../../src/core/pipeline.js';
import { RecentMap } from '../../../src/core/recent-map.js';
import { type Effect, effectOf } from '../../../src/core/write-log.js';

/** No page reports the end of a form submission or a beacon, so after this long it is taken to be over. */
const ASSUMED_DURATION = 30_000;

export interface UnseenWrites {
  /** A page of 0.1.0 does not tell the method. */
  began(url: string, method?: string): void;
  /** A page reports every write's end. The next report for this URL is of one that we have handled ourselves. */
  sawEnd(url: string): void;
  reported(url: string, method?: string): void;
}

/** Writes that are left to the browser. We see them begin, and only the page can tell us that they have ended. */
export function createUnseenWrites({ writes, order }: Pipeline, settings: () => Settings): UnseenWrites {
  const open = new RecentMap<string, (() => void)[]>(1000);
  const reportsDue = new RecentMap<string, number>(10_000);
  const effectAt = (url: string, method = 'POST'): Effect =>
    effectOf(method, settings().optionsFor(new URL(url), method));

  return {
    began(url, method) {
      // Not every sender of a write reports it.
      reportsDue.delete(url);
      order.overtake(url);
      writes.noteChange(url, effectAt(url, method));
      let endWrite: (() => void) | undefined = writes.begin(url);
      const end = (): void => {
        clearTimeout(timer);
        endWrite?.();
        endWrite = undefined;
      };
      const timer = setTimeout(end, ASSUMED_DURATION);
      open.set(url, [...(open.get(url) ?? []).slice(-100), end]);
    },
    sawEnd: (url) => void reportsDue.set(url, (reportsDue.get(url) ?? 0) + 1),
    reported(url, method) {
      const due = reportsDue.get(url);
      if (due) return void reportsDue.set(url, due - 1);
      writes.noteChange(url, effectAt(url, method));
      open.get(url)?.pop()?.();
    },
  };
}
