// What has just spent all its attempts. Apps retry too, and a blocked tracker stays blocked, so the next try is single.
import type { Call } from '../call.js';
import type { Clock } from '../clock.js';
import { RecentMap } from '../recent-map.js';

const MEMORY_MS = 60_000;
const EVERY_URL = '*';

export class LostCauses {
  readonly #clock: Clock;
  readonly #home?: string;
  /** By endpoint or origin, and then by URL: when it was given up. */
  readonly #givenUp = new RecentMap<string, RecentMap<string, number>>(200);

  constructor(clock: Clock, home?: string) {
    this.#clock = clock;
    this.#home = home;
  }

  covers(call: Call): boolean {
    return this.#has(call.endpoint, call.url) || this.isOutOfReach(call);
  }

  /** A third party that fails while the network works. */
  isOutOfReach({ endpoint, origin }: Call): boolean {
    return this.#has(endpoint, EVERY_URL) || this.#has(origin, EVERY_URL);
  }

  add(call: Call, metNetworkError: boolean): void {
    if (this.covers(call)) return;
    const isThirdParty = metNetworkError && !call.attempts.isAnyAnswered && call.origin !== this.#home;
    this.#note(call.endpoint, isThirdParty ? EVERY_URL : call.url);
    if (isThirdParty) this.#note(call.origin, EVERY_URL);
  }

  answered({ endpoint, origin }: Call): void {
    this.#givenUp.delete(endpoint);
    this.#givenUp.delete(origin);
  }

  #has(key: string, url: string): boolean {
    const time = this.#givenUp.get(key)?.get(url);
    return time !== undefined && this.#clock.now() - time < MEMORY_MS;
  }

  #note(key: string, url: string): void {
    this.#givenUp.set(key, (this.#givenUp.get(key) ?? new RecentMap<string, number>(200)).set(url, this.#clock.now()));
  }
}
