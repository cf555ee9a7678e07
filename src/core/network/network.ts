// The one owner of what is known of the link and of each origin. Policies ask it, and tell it what they see.
import type { Call } from '../call.js';
import type { Clock } from '../clock.js';
import type { Settings } from '../config/settings.js';
import { RecentMap } from '../recent-map.js';
import { type GapNeeds, Gaps } from './gaps.js';
import { createLatencies, type Latencies, type LatencySnapshot, LEAST_DELAY } from './latencies.js';
import { Link } from './link.js';
import { createOutages, type Outages } from './outages.js';
import { Path } from './path.js';
import { Restarts } from './restarts.js';
import { Slots, type Ticket } from './slots.js';
import { Unraced, type UnracedSnapshot } from './unraced.js';
import { WaitingRoom } from './waiting-room.js';

const ORIGINS_KEPT = 200;

/** What is worth keeping across a restart. */
export interface Learned {
  latencies: LatencySnapshot;
  /** By origin, whether it speaks HTTP/1.1. */
  protocols: [origin: string, usesHttp1: boolean][];
  unraced: UnracedSnapshot;
  /** The origins that have answered. */
  answering: string[];
}

export interface NetworkNeeds extends Pick<
  GapNeeds,
  'probe' | 'hasWorkerFile' | 'isWatched' | 'background' | 'onLoss' | 'onReturn'
> {
  clock: Clock;
  random(): number;
  /** The page's origin. Absent in Node. */
  home?: string;
  settings(): Settings;
  /** What can be said of an origin before it has answered. */
  usesHttp1(origin: string): boolean | undefined;
  onLearned?(): void;
  /** `gaps.state` may have changed. */
  onStateChange?(): void;
}

export interface Network {
  /** Times every wait. */
  readonly clock: Clock;
  /** Whether this is a gap. */
  readonly gaps: Gaps;
  /** How late is late. */
  readonly latencies: Latencies;
  /** Whether a server is down, and when a retry may go. */
  readonly outages: Outages;
  /** Whether a server is being restarted behind its proxy. */
  readonly restarts: Restarts;
  readonly unraced: Unraced;
  /** Whether a write to this origin may have to wait now, for the network or for its server. */
  mayHold(origin: string): boolean;
  /** Starts the attempt once the network is there and it has a slot. */
  enter(ticket: Ticket): void;
  /** Gives up the wait, or the slot. */
  leave(ticket: Ticket): void;
  slotsOf(origin: string): Slots;
  /** Whether a late attempt's copy is `'free'` of the usual budget, or `'useless'` for now. */
  judgeCopy(call: Call, sentAt: number): 'free' | 'useless' | undefined;
  noteProtocol(origin: string, usesHttp1: boolean): void;
  isMultiplexed(origin: string): boolean;
  /** A page of this origin took that long from its request to its first file. */
  notePageLoad(origin: string, ms: number): void;
  /** Starts what a raised `concurrency` allows. */
  settingsChanged(): void;
  snapshot(): Learned;
  /** What this run has learned already is kept. */
  restore(learned: Partial<Learned>): void;
}

export function createNetwork(needs: NetworkNeeds): Network {
  const { clock, random, home, settings, usesHttp1, onLearned, onStateChange = () => {} } = needs;
  const link = new Link(clock);
  const latencies = createLatencies(clock, onLearned);
  const outages = createOutages(clock, home);
  const paths = new RecentMap<string, Path>(ORIGINS_KEPT);
  /** Only of the origins with work in hand. */
  const busy = new Map<string, Slots>();

  const newPath = (origin: string): Path => Object.assign(new Path(), { usesHttp1: usesHttp1(origin) });
  const homePath = home && newPath(home);
  function pathTo(origin: string): Path {
    if (!paths.has(origin)) paths.set(origin, (origin === home && homePath) || newPath(origin));
    return paths.get(origin)!;
  }

  const gaps: Gaps = new Gaps({
    ...needs,
    link,
    pathTo,
    usualWait: () => settings().waitForNetwork || 0,
    isAwaited: () => !room.isEmpty,
    onChange() {
      if (gaps.isOpen) outages.dismiss();
      room.review();
      for (const slots of busy.values()) slots.reviewCopies();
      onStateChange();
    },
  });
  const roundTripTo = (origin: string): number => pathTo(origin).roundTrip ?? 0;
  const unraced = new Unraced({ clock, roundTripTo, onLearned, wasCalmSince: (time) => gaps.wasCalmSince(time) });
  const admit = (ticket: Ticket): void => void (restarts.detain(ticket) || slotsOf(ticket.call.origin).enter(ticket));
  const enter = (ticket: Ticket): void => void (room.detain(ticket) || admit(ticket));
  const restarts = new Restarts({ clock, random, isInBrowser: !!home, admit: enter, onConfirmed: outages.dismiss });
  const room = new WaitingRoom({
    clock,
    random,
    gaps,
    admit,
    hasOpenAttempt: (origin) => !!busy.get(origin)?.hasOpenAttempt,
    onExpiry: onStateChange,
  });

  /** Whether a probe can tell a stalled link from a slow server: it must share the requests' connection, outside a gap. */
  const canProbe = (origin: string): boolean =>
    gaps.isProbed(origin) && pathTo(origin).usesHttp1 === false && !gaps.isOpen && !gaps.isStalled(origin);

  function slotsOf(origin: string): Slots {
    const slots: Slots =
      busy.get(origin) ??
      new Slots({
        link,
        path: pathTo(origin),
        canProbe: () => canProbe(origin),
        probe: () => gaps.confirm(true),
        isInBrowser: !!home,
        mayBeSilentSince: (time) => gaps.mayBeSilentSince(time),
        wasCalmSince: (time) => gaps.wasCalmSince(time),
        concurrency: () => settings().concurrency,
        detain: (ticket) => room.detain(ticket) || restarts.detain(ticket),
        onIdle: () => busy.get(origin) === slots && busy.delete(origin),
      });
    busy.set(origin, slots);
    return slots;
  }

  function judgeCopy(call: Call, sentAt: number): ReturnType<Network['judgeCopy']> {
    if (call.hosts?.hasUntried()) return 'free';
    // A server that has just come back is slow for all.
    if (restarts.hasHeld(call)) return 'useless';
    // On a link that was full, all that is open has fallen silent together. A copy would only lengthen the queue.
    const hasStalled = link.backlog && link.flows.size > 1 && gaps.mayBeSilentSince(Math.max(sentAt, link.heardAt));
    if (hasStalled && clock.now() - link.heardAt >= LEAST_DELAY) return 'useless';
    const isMultiplexed = pathTo(call.origin).usesHttp1 === false;
    const hasOtherWay = !isMultiplexed || call.hosts;
    // It waits for the network's return, and then overtakes an attempt whose TCP has backed off.
    if (hasOtherWay && !link.backlog && gaps.hasSwallowed(call, sentAt)) return 'free';
    if (gaps.waitLeft(call) || gaps.isJammed(call.origin)) return 'useless';
    const mayBeDead = gaps.isStalled(call.origin) || (gaps.isProbed(call.origin) && gaps.check);
    return isMultiplexed && mayBeDead ? 'useless' : undefined;
  }

  return {
    clock,
    gaps,
    latencies,
    outages,
    restarts,
    unraced,
    slotsOf,
    judgeCopy,
    mayHold: (origin) => gaps.mayHold(origin) || restarts.isOn(origin),
    enter,
    leave: (ticket) =>
      void (room.leave(ticket) || restarts.leave(ticket) || busy.get(ticket.call.origin)?.leave(ticket)),
    noteProtocol(origin, isHttp1) {
      const path = pathTo(origin);
      if (path.usesHttp1 === isHttp1) return;
      path.usesHttp1 = isHttp1;
      busy.get(origin)?.dispatch();
      onLearned?.();
    },
    isMultiplexed: (origin) => pathTo(origin).usesHttp1 === false,
    notePageLoad: (origin, ms) => pathTo(origin).notePageLoad(ms),
    settingsChanged: () => busy.forEach((slots) => slots.dispatch()),
    snapshot: () => ({
      latencies: latencies.snapshot(),
      unraced: unraced.snapshot(),
      answering: [...paths].flatMap(([origin, path]) => (path.hasAnswered ? origin : [])),
      protocols: [...paths].flatMap(([origin, path]) =>
        path.usesHttp1 === undefined ? [] : [[origin, path.usesHttp1]],
      ),
    }),
    restore({ latencies: samples = [], protocols = [], unraced: bans = [], answering = [] }) {
      latencies.restore(samples);
      unraced.restore(bans);
      for (const origin of answering) pathTo(origin).hasAnswered = true;
      for (const [origin, isHttp1] of protocols) pathTo(origin).usesHttp1 ??= isHttp1;
    },
  };
}
