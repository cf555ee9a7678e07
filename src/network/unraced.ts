// The endpoints where a copy does harm or no good: polls that we do not know by their URL, one-time links, slow work.
import type { Answer } from '../core/answer.js';
import type { Call } from '../core/call.js';
import type { Clock } from '../core/clock.js';
import { RecentMap } from '../core/recent-map.js';

/** Harm comes of what an endpoint is. Slowness may pass. */
const BAN_MS = { harmful: 86_400_000, useless: 3_600_000 };
const ENDPOINTS_KEPT = 200;
/** An end that the copy caused comes within a new connection's four round trips, and this. */
const MOMENT_MS = 50;
/** A shorter wait may be a hiccup of the link that no probe has seen, and end at any moment by chance. */
const TELLING_MS = 1000;

export type UnracedSnapshot = [endpoint: string, until: number][];

export interface UnracedNeeds {
  clock: Clock;
  roundTripTo(origin: string): number;
  wasCalmSince(time: number): boolean;
  onLearned?(): void;
}

/** Hears of each send of one request. What it returns hears how that send ended, unless we ended it. */
export type Trial = () => (answer?: Answer) => void;

/** An endpoint where an attempt has ended in a way that its copy may have caused, or jitter. */
interface Suspect {
  /** How long that attempt had been alone. */
  headStart: number;
  wasQuickSince?: boolean;
}

const tellingDelayOf = ({ headStart }: Suspect): number => Math.max(TELLING_MS, 2 * headStart);

export class Unraced {
  readonly #needs: UnracedNeeds;
  readonly #bans = new RecentMap<string, number>(ENDPOINTS_KEPT);
  readonly #suspects = new RecentMap<string, Suspect>(ENDPOINTS_KEPT);

  constructor(needs: UnracedNeeds) {
    this.#needs = needs;
  }

  has(endpoint: string): boolean {
    const left = (this.#bans.get(endpoint) ?? 0) - this.#needs.clock.now();
    // A ban that was stored under a clock set ahead must not last for years.
    return left > 0 && left <= BAN_MS.harmful;
  }

  /** A suspect's next copy waits so long that jitter cannot explain what happens then. */
  leastDelay(endpoint: string): number {
    const suspect = this.#suspects.get(endpoint);
    return suspect && !suspect.wasQuickSince ? tellingDelayOf(suspect) : 0;
  }

  /** Judges a request's first copy by how the attempt that it joined ends. */
  trialOf({ endpoint, origin, attempts }: Call): Trial {
    const { clock, roundTripTo, wasCalmSince } = this.#needs;
    let copiedAt: number | undefined;
    let wasCopyRefused = false;

    const judgeCopy = (answer?: Answer): void => {
      if (answer?.response.ok) this.#suspects.delete(endpoint);
      else wasCopyRefused = /^4(?!08|29)/.test(`${answer?.response.status}`);
    };
    const judgeFirst = (sentAt: number, answer?: Answer): void => {
      const suspect = this.#suspects.get(endpoint);
      if (suspect && clock.now() - sentAt < suspect.headStart) suspect.wasQuickSince = true;
      if (copiedAt === undefined || !wasCalmSince(sentAt)) return;
      const [headStart, together] = [copiedAt - sentAt, clock.now() - copiedAt];
      copiedAt = undefined;
      const status = answer?.response.status;
      const endedAtOnce = together <= MOMENT_MS + 4 * roundTripTo(origin);
      const wasAsSlow = !endedAtOnce && status === 200 && together >= headStart;
      const looksEvicted = headStart >= TELLING_MS && /^(204|4(?!08|29))/.test(`${status}`);
      const isRepeated = suspect && headStart >= tellingDelayOf(suspect);
      if ((endedAtOnce && (looksEvicted || isRepeated)) || (wasCopyRefused && status === 200))
        this.#ban(endpoint, BAN_MS.harmful);
      else if (wasAsSlow && headStart + together >= TELLING_MS) this.#ban(endpoint, BAN_MS.useless);
      else if (endedAtOnce || wasAsSlow) this.#suspects.set(endpoint, { headStart });
    };

    return () => {
      const sentAt = clock.now();
      const isCopy = attempts.isAliveBefore(attempts.made);
      if (isCopy) copiedAt ??= sentAt;
      return (answer) => (isCopy ? judgeCopy(answer) : judgeFirst(sentAt, answer));
    };
  }

  snapshot(): UnracedSnapshot {
    return [...this.#bans].filter(([endpoint]) => this.has(endpoint));
  }

  restore(snapshot: UnracedSnapshot): void {
    for (const [endpoint, until] of snapshot) if (!this.#bans.has(endpoint)) this.#bans.set(endpoint, until);
  }

  #ban(endpoint: string, ms: number): void {
    this.#suspects.delete(endpoint);
    this.#bans.set(endpoint, this.#needs.clock.now() + ms);
    this.#needs.onLearned?.();
  }
}
