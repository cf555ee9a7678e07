// The endpoints where a copy does harm or no good: polls that we do not know by their URL, one-time links, slow work.
import type { Answer } from '../answer.js';
import type { Call } from '../call.js';
import type { Clock } from '../clock.js';
import { declaredLength } from '../http/body.js';
import { RecentMap } from '../recent-map.js';

/** Harm comes of what an endpoint is. Slowness may pass. */
const BAN_MS = { harmful: 86_400_000, useless: 3_600_000 };
const ENDPOINTS_KEPT = 200;
/** An end that the copy caused comes within a new connection's four round trips, and this. */
const MOMENT_MS = 50;
/** A shorter wait may be a hiccup of the link that no probe has seen, and end at any moment by chance. */
const TELLING_MS = 1000;
/** As much as `[]`, `{}` or `null` takes. */
const EMPTY_BYTES = 4;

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
  since: number;
  /** It was a suspect already when that attempt was sent. */
  isRelapse: boolean;
}

const ORDINARY = '200';

/** How an attempt ended, as far as that may tell an answer from a dismissal. */
function endingOf(answer?: Answer): string {
  if (!answer) return 'error';
  const { response, chunks } = answer;
  const size = chunks?.reduce((sum, { length }) => sum + length, 0) ?? declaredLength(response);
  return `${response.status}${size! <= EMPTY_BYTES ? ' empty' : ''}`;
}

const isRefusal = (answer?: Answer): boolean => /^4(?!08|29)/.test(`${answer?.response.status}`);

const tellingDelayOf = ({ headStart }: Suspect): number => Math.max(TELLING_MS, 3 * headStart);

export class Unraced {
  readonly #needs: UnracedNeeds;
  readonly #bans = new RecentMap<string, number>(ENDPOINTS_KEPT);
  readonly #suspects = new RecentMap<string, Suspect>(ENDPOINTS_KEPT);
  /** How attempts have ended with no copy beside them, other than with an ordinary answer. */
  readonly #usualEndings = new RecentMap<string, Set<string>>(ENDPOINTS_KEPT);

  constructor(needs: UnracedNeeds) {
    this.#needs = needs;
  }

  has(endpoint: string): boolean {
    const left = (this.#bans.get(endpoint) ?? 0) - this.#needs.clock.now();
    // A ban that was stored under a clock set ahead must not last for years.
    return left > 0 && left <= BAN_MS.harmful;
  }

  /**
   * A suspect's next copy waits so long that jitter cannot explain what happens then. Quick answers do not clear it,
   * since a poll has those too. But a poll is seldom asked twice at once, so answering others excuses it one time.
   */
  leastDelay(endpoint: string, answersOthers: boolean): number {
    const suspect = this.#suspects.get(endpoint);
    return suspect && (suspect.isRelapse || !answersOthers) ? tellingDelayOf(suspect) : 0;
  }

  /** An endpoint that a copy has harmed, and that still holds its requests, is still a poll. */
  noteWait(endpoint: string, ms: number): void {
    const left = (this.#bans.get(endpoint) ?? 0) - this.#needs.clock.now();
    if (ms >= TELLING_MS && left > BAN_MS.useless) this.#ban(endpoint, BAN_MS.harmful);
  }

  /** Judges a request's first copy by how the attempt that it joined ends. */
  trialOf({ endpoint, origin, attempts }: Call): Trial {
    const { clock, roundTripTo, wasCalmSince } = this.#needs;
    let copiedAt: number | undefined;
    let wasCopyRefused = false;

    const judgeCopy = (answer?: Answer): void => {
      if (!answer?.response.ok) wasCopyRefused = isRefusal(answer);
      // Only an attempt that has outlived its copy shows that the copy did not end it.
      else if (copiedAt !== undefined) this.#suspects.delete(endpoint);
    };
    const judgeFirst = (sentAt: number, answer?: Answer): void => {
      const ending = endingOf(answer);
      if (copiedAt === undefined) return this.#noteUsual(endpoint, ending);
      const [headStart, together] = [copiedAt - sentAt, clock.now() - copiedAt];
      copiedAt = undefined;
      if (!wasCalmSince(sentAt)) return;
      const suspect = this.#suspects.get(endpoint);
      const status = answer?.response.status;
      const endedAtOnce = together <= MOMENT_MS + 4 * roundTripTo(origin);
      const wasAsSlow = !endedAtOnce && status === 200 && together >= headStart;
      const isUnusual = ending !== ORDINARY && !this.#usualEndings.get(endpoint)?.has(ending);
      const looksEvicted = isUnusual || (headStart >= TELLING_MS && isRefusal(answer));
      const isRepeated = suspect && headStart >= tellingDelayOf(suspect);
      // "Nothing yet" is what a poll says, however long its server takes to notice the copy.
      if (status === 204 || (endedAtOnce && (looksEvicted || isRepeated)) || (wasCopyRefused && status === 200))
        this.#ban(endpoint, BAN_MS.harmful);
      else if (wasAsSlow && headStart + together >= TELLING_MS) this.#ban(endpoint, BAN_MS.useless);
      else if (endedAtOnce || wasAsSlow || isUnusual) {
        const isRelapse = !!suspect && (suspect.isRelapse || suspect.since <= sentAt);
        this.#suspects.set(endpoint, { headStart, since: clock.now(), isRelapse });
      }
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

  #noteUsual(endpoint: string, ending: string): void {
    if (ending === ORDINARY) return;
    this.#usualEndings.set(endpoint, (this.#usualEndings.get(endpoint) ?? new Set<string>()).add(ending));
  }

  #ban(endpoint: string, ms: number): void {
    this.#suspects.delete(endpoint);
    this.#bans.set(endpoint, this.#needs.clock.now() + ms);
    this.#needs.onLearned?.();
  }
}
