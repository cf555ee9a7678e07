import type { Clock } from '../clock.js';
import { RecentMap } from '../recent-map.js';

/** The wait where nothing is known. */
export const UNKNOWN_DELAY = 2000;
/** Below this, a pause in the browser would pass for a late server. */
export const LEAST_DELAY = 100;
const ENDPOINTS_KEPT = 200;
const SAMPLES_KEPT = 32;

const COPY_SHARE = 0.1;
/** One for each slot of an HTTP/1.1 origin. */
const FIRST_COPIES = 6;
const MOST_SAVED_COPIES = 10;
/** Without traffic nothing would earn a copy, and a hung request would stay hung. */
const MS_PER_FREE_COPY = 5000;
/** With this many sends in a row unanswered, overload is likelier than bad luck, and what was learned does not hold. */
const SUSPECT_SENDS = 3;

export type LatencySnapshot = [endpoint: string, samples: number[]][];

/** What `race: 'auto'` knows: how long each endpoint takes, and how many copies the traffic has earned. */
export interface Latencies {
  delayFor(endpoint: string, ifUnknown?: number): number;
  hasAnsweredSince(endpoint: string, time: number): boolean;
  countSend(): void;
  /** Notes a good answer. One that beat its own copy proves the copy wasted, which makes the next ones rarer. */
  record(endpoint: string, ms: number, beatCopy?: boolean): void;
  /** Tells whether an attempt sent at that time may have a copy now, and counts it if so. */
  spendCopy(sentAt: number): boolean;
  snapshot(): LatencySnapshot;
  restore(snapshot: LatencySnapshot): void;
}

export function createLatencies(clock: Clock, onLearned?: () => void): Latencies {
  const byEndpoint = new RecentMap<string, number[]>(ENDPOINTS_KEPT);
  const lastAnswers = new RecentMap<string, number>(ENDPOINTS_KEPT);
  let copies = FIRST_COPIES;
  let unanswered = 0;
  let answeredAt = 0;
  let copiedAt = 0;

  return {
    delayFor(endpoint, ifUnknown = UNKNOWN_DELAY) {
      const sorted = byEndpoint.get(endpoint)?.toSorted((a, b) => a - b);
      if (!sorted) return ifUnknown;
      const median = sorted[sorted.length >> 1]!;
      const high = sorted[Math.floor(sorted.length * 0.9)]!;
      // The margin widens with the spread, and while there are few samples.
      const margin = Math.max(2 * (high - median), median * (0.5 + 2 / sorted.length));
      return Math.round(Math.max(LEAST_DELAY, high + margin));
    },
    hasAnsweredSince: (endpoint, time) => lastAnswers.get(endpoint)! > time,
    countSend: () => void unanswered++,
    record(endpoint, ms, beatCopy) {
      const added = Array<number>(beatCopy ? 2 : 1).fill(Math.round(ms));
      byEndpoint.set(endpoint, [...(byEndpoint.get(endpoint) ?? []), ...added].slice(-SAMPLES_KEPT));
      copies = Math.min(MOST_SAVED_COPIES, copies + (beatCopy ? -1 : COPY_SHARE));
      unanswered = 0;
      lastAnswers.set(endpoint, (answeredAt = clock.now()));
      onLearned?.();
    },
    spendCopy(sentAt) {
      const isSuspect = unanswered >= SUSPECT_SENDS && answeredAt <= sentAt;
      const wait = copies < 1 ? MS_PER_FREE_COPY : isSuspect ? UNKNOWN_DELAY : 0;
      if (Math.abs(clock.now() - Math.max(sentAt, copiedAt)) < wait) return false;
      copiedAt = clock.now();
      if (copies >= 1) copies--;
      return true;
    },
    snapshot: () => [...byEndpoint],
    restore(snapshot) {
      for (const [endpoint, samples] of snapshot) if (!byEndpoint.has(endpoint)) byEndpoint.set(endpoint, samples);
    },
  };
}
