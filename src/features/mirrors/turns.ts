// Which of a request's hosts each of its sends goes to.
import type { Call } from '../../core/call.js';
import type { Clock } from '../../core/clock.js';
import { consumesMessages } from '../../core/http/polls.js';
import type { Gaps } from '../../core/network/gaps.js';
import { RecentMap } from '../../core/recent-map.js';

/** After this long a request starts at its own host again, to see whether that is back. */
const PREFERENCE_MS = 60_000;

/** A mirror's origin, or `undefined` for the request's own host. */
type Host = string | undefined;

/** By origin, the mirror at which its requests start. */
export class Preferences {
  readonly #clock: Clock;
  readonly #preferred = new RecentMap<string, { mirror: string; until: number }>(200);
  readonly #listeners = new Set<(origin: string) => void>();

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  of(origin: string): Host {
    const { mirror, until = 0 } = this.#preferred.get(origin) ?? {};
    return until > this.#clock.now() ? mirror : undefined;
  }

  set(origin: string, host: Host): void {
    if (host) this.#preferred.set(origin, { mirror: host, until: this.#clock.now() + PREFERENCE_MS });
    else this.#preferred.delete(origin);
    for (const listener of [...this.#listeners]) listener(origin);
  }

  /** Hears of each origin whose requests now start elsewhere. Returns the function that stops listening. */
  onChange(listener: (origin: string) => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }
}

/** The turns of one request. A renewal or the rest of a cut download gets new ones. */
export class Turns {
  readonly #call: Call;
  readonly #mirrors: string[];
  readonly #preferences: Preferences;
  readonly #gaps: Gaps;
  #taken: Host[] = [];

  constructor(call: Call, mirrors: string[], preferences: Preferences, gaps: Gaps) {
    this.#call = call;
    this.#mirrors = mirrors;
    this.#preferences = preferences;
    this.#gaps = gaps;
  }

  hasUntried(): boolean {
    return this.#taken.length > 0 && this.#inOrder().some((host) => !this.#taken.includes(host));
  }

  /** The host that has had the fewest of this request's sends. */
  take(): Host {
    const uses = (host: Host): number => this.#taken.filter((turn) => turn === host).length;
    const host = this.#inOrder().reduce((best, other) => (uses(other) < uses(best) ? other : best));
    this.#taken.push(host);
    return host;
  }

  /** For a request whose turn led to no send. */
  forget(): void {
    this.#taken = [];
  }

  /** A host that answers where the first did not is where later requests start. */
  noteWinner(host: Host): void {
    const { origin } = this.#call;
    // Its own origin is no better for having no cookies, unless the connection has died, which the probe tells.
    if (host !== this.#taken[0] && host !== origin) this.#preferences.set(origin, host);
  }

  #inOrder(): Host[] {
    const call = this.#call;
    const mirrors = this.#mirrors;
    const { retry, attempts } = call.options;
    // A mirror may refuse, so a request that cannot go on to its own host starts there.
    const mayGoOn = retry.enabled && attempts > 1 && call.request.redirect !== 'error' && !consumesMessages(call);
    if (!mayGoOn) return [undefined, ...mirrors];
    // Nothing more goes into a dead connection, unless a mirror has refused.
    if (this.#gaps.isStalled(call.origin) && !call.attempts.isAnyAnswered) return mirrors;
    const preferred = this.#preferences.of(call.origin);
    return [...new Set([mirrors.includes(preferred!) ? preferred : undefined, undefined, ...mirrors])];
  }
}
