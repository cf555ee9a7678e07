// The one owner of what is known of the link and of each origin. Policies ask it, and tell it what they see.
import type { Settings } from '../config/settings.js';
import type { Clock } from '../core/clock.js';
import { RecentMap } from '../core/recent-map.js';
import { createLatencies, type Latencies, type LatencySnapshot } from './latencies.js';
import { Link } from './link.js';
import { createOutages, type Outages } from './outages.js';
import { Path } from './path.js';
import { Slots } from './slots.js';

const ORIGINS_KEPT = 200;

/** What is worth keeping across a restart. */
export interface Learned {
  latencies: LatencySnapshot;
  /** By origin, whether it speaks HTTP/1.1. */
  protocols: [origin: string, usesHttp1: boolean][];
}

export interface NetworkNeeds {
  clock: Clock;
  /** The page's origin. Absent in Node. */
  home?: string;
  settings(): Settings;
  /** What can be said of an origin before it has answered. */
  usesHttp1(origin: string): boolean | undefined;
  onLearned?(): void;
}

export interface Network {
  /** How late is late. */
  readonly latencies: Latencies;
  /** When a retry may go. */
  readonly outages: Outages;
  /** Whether an attempt may go now. */
  slotsOf(origin: string): Slots;
  noteProtocol(origin: string, usesHttp1: boolean): void;
  /** A page of this origin took that long from its request to its first file. */
  notePageLoad(origin: string, ms: number): void;
  /** Starts what a raised `concurrency` allows. */
  settingsChanged(): void;
  snapshot(): Learned;
  /** Never over anything newer. */
  restore(learned: Partial<Learned>): void;
}

export function createNetwork({ clock, home, settings, usesHttp1, onLearned }: NetworkNeeds): Network {
  const link = new Link(clock);
  const latencies = createLatencies(clock, onLearned);
  const paths = new RecentMap<string, Path>(ORIGINS_KEPT);
  /** Only of the origins with work in hand. */
  const busy = new Map<string, Slots>();

  function pathTo(origin: string): Path {
    if (!paths.has(origin)) paths.set(origin, Object.assign(new Path(), { usesHttp1: usesHttp1(origin) }));
    return paths.get(origin)!;
  }

  function slotsOf(origin: string): Slots {
    const slots: Slots =
      busy.get(origin) ??
      new Slots({
        link,
        path: pathTo(origin),
        isInBrowser: !!home,
        concurrency: () => settings().concurrency,
        onIdle: () => busy.get(origin) === slots && busy.delete(origin),
      });
    busy.set(origin, slots);
    return slots;
  }

  return {
    latencies,
    outages: createOutages(clock),
    slotsOf,
    noteProtocol(origin, isHttp1) {
      const path = pathTo(origin);
      if (path.usesHttp1 === isHttp1) return;
      path.usesHttp1 = isHttp1;
      busy.get(origin)?.dispatch();
      onLearned?.();
    },
    notePageLoad: (origin, ms) => pathTo(origin).notePageLoad(ms),
    settingsChanged: () => busy.forEach((slots) => slots.dispatch()),
    snapshot: () => ({
      latencies: latencies.snapshot(),
      protocols: [...paths].flatMap(([origin, path]) =>
        path.usesHttp1 === undefined ? [] : [[origin, path.usesHttp1]],
      ),
    }),
    restore({ latencies: samples = [], protocols = [] }) {
      latencies.restore(samples);
      for (const [origin, isHttp1] of protocols) pathTo(origin).usesHttp1 ??= isHttp1;
    },
  };
}
