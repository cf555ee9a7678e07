// Which of a request's hosts each of its sends goes to.
import type { Call } from '../../core/call.js';
import type { Clock } from '../../core/clock.js';
import { RecentMap } from '../../core/recent-map.js';
import { mirrorsOf } from './requests.js';
import { consumesMessages } from '../../core/http/polls.js';
import type { Gaps } from '../../core/network/gaps.js';

/** After this long a request starts at its own host again, to see whether that is back. */
const PREFERENCE_MS = 60_000;

/** A mirror's origin, or `undefined` for the request's own host. */
type Host = string | undefined;

export class Hosts {
  readonly #clock: Clock;
  readonly #gaps: Gaps;
  readonly #preferred = new RecentMap<string, { mirror: string; until: number }>(200);
  readonly #listeners = new Set<(origin: string) => void>();

  constructor(clock: Clock, gaps: Gaps) {
    this.#clock = clock;
    this.#gaps = gaps;
  }

  hasUntried(call: Call): boolean {
    const { turns } = call.attempts;
    return turns.length > 0 && this.#inOrder(call).some((host) => !turns.includes(host));
  }

  /** The host that has had the fewest of this request's sends. */
  takeTurn(call: Call): Host {
    const { turns } = call.attempts;
    const uses = (host: Host): number => turns.filter((turn) => turn === host).length;
    const host = this.#inOrder(call).reduce((best, other) => (uses(other) < uses(best) ? other : best));
    turns.push(host);
    return host;
  }

  /** A host that answers where the first did not is where later requests start. */
  noteWinner({ origin, attempts }: Call, host: Host): void {
    // Its own origin is no better for having no cookies, unless the connection has died, which the probe tells.
    if (host === attempts.turns[0] || host === origin) return;
    if (host) this.#preferred.set(origin, { mirror: host, until: this.#clock.now() + PREFERENCE_MS });
    else this.#preferred.delete(origin);
    for (const listener of [...this.#listeners]) listener(origin);
  }

  /** Hears of each origin whose requests now start elsewhere. Returns the function that stops listening. */
  onChange(listener: (origin: string) => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  #inOrder(call: Call): Host[] {
    const mirrors = mirrorsOf(call);
    const { retry, attempts } = call.options;
    // A mirror may refuse, so a request that cannot go on to its own host starts there.
    const mayGoOn = retry.enabled && attempts > 1 && call.request.redirect !== 'error' && !consumesMessages(call);
    if (!mirrors.length || !mayGoOn) return [undefined, ...mirrors];
    // Nothing more goes into a dead connection, unless a mirror has refused.
    if (this.#gaps.isStalled(call.origin) && !call.attempts.isAnyAnswered) return mirrors;
    const { mirror, until = 0 } = this.#preferred.get(call.origin) ?? {};
    const first = until > this.#clock.now() && mirrors.includes(mirror!) ? mirror : undefined;
    return [...new Set([first, undefined, ...mirrors])];
  }
}
