// The endpoints where a copy does harm or no good: polls that we do not know by their URL, one-time links, slow work.
import type { Answer, Call } from '../core/call.js';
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

export class Unraced {
  readonly #needs: UnracedNeeds;
  readonly #bans = new RecentMap<string, number>(ENDPOINTS_KEPT);
  readonly #suspects = new RecentMap<string, true>(ENDPOINTS_KEPT);

  constructor(needs: UnracedNeeds) {
    this.#needs = needs;
  }

  has(endpoint: string): boolean {
    const left = (this.#bans.get(endpoint) ?? 0) - this.#needs.clock.now();
    // A ban that was stored under a clock set ahead must not last for years.
    return left > 0 && left <= BAN_MS.harmful;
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
      if (copiedAt === undefined || !wasCalmSince(sentAt)) return;
      const [headStart, together] = [copiedAt - sentAt, clock.now() - copiedAt];
      const status = answer?.response.status ?? 0;
      const endedAtOnce = together <= MOMENT_MS + 4 * roundTripTo(origin);
      const wasEvicted = endedAtOnce && /^(204|4(?!08|29))/.test(`${status}`);
      if (wasEvicted || (wasCopyRefused && status === 200)) this.#ban(endpoint, BAN_MS.harmful);
      else if (endedAtOnce || (status === 200 && together >= headStart)) {
        const isTelling = headStart + together >= TELLING_MS && status;
        if (isTelling || this.#suspects.has(endpoint)) this.#ban(endpoint, BAN_MS.useless);
        else this.#suspects.set(endpoint, true);
      }
      copiedAt = undefined;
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
