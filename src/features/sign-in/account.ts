// The one owner of renewal: when `refresh` runs for a user, and which requests get its result. All is in memory.
import { waitFor } from '../../core/clock.js';
import { networkError } from '../../core/error.js';
import type { Parts } from '../../core/feature.js';
import type { Auth } from '../../core/identity/auth.js';
import { type HeaderList, holdsNoToken, mayTakeRenewal } from '../../core/identity/credentials.js';
import type { Refreshed } from '../../core/identity/run-refresh.js';
import type { Options } from '../../core/options.js';
import { RecentMap } from '../../core/recent-map.js';
import { refreshPatiently, type RetryNeeds, UNREACHABLE } from './refresh-retries.js';

/** How long a refused request waits for a refresh. */
export const PATIENCE_MS = 10_000;
/** For this long a credential cannot have expired, so another refresh would not help. */
export const FRESH_MS = 10_000;
/** One `false` may be a hiccup of the server. This many in a row mean that the user is signed out. */
const DENIALS_TILL_REST = 2;
const REPLACED_KEPT = 100;

const lacks = (headers: Headers, name: string): boolean => holdsNoToken(headers.get(name));

/** What is known of a request as it leaves. */
export interface Departure {
  readonly headers: Headers;
  readonly at: number;
  /** How many refreshes had ended by then. */
  readonly generation: number;
  /** Its page sent it before we were there, so it may be older than it looks. */
  readonly isEarly: boolean;
}

export interface Renewal {
  readonly headers: HeaderList;
  readonly at: number;
  readonly generation: number;
  /** A worker that has since stopped asked for it, so it is not known which credential it replaces. */
  readonly isInherited: boolean;
  /** Those of its headers that a refused request had no token in. */
  readonly lacked: Set<string>;
  /** Once the server has refused this credential too, another refresh would not help before this time. */
  noRefreshUntil: number;
}

type AccountNeeds = RetryNeeds & Pick<Auth, 'cancel' | 'onRenewed'> & Pick<Parts, 'onReplaced'>;

interface Refreshing {
  done: Promise<void>;
  /** The network has failed it at least once, so a request that gave up on it would not have been refused. */
  hasMetFault?: boolean;
}

export class Account {
  readonly #needs: AccountNeeds;
  /** Each a header's name and a value that a refresh has replaced. */
  readonly #replaced = new RecentMap<string, true>(REPLACED_KEPT);
  readonly #waiters = new Set<(isUnreachable: boolean) => void>();
  readonly #closing = new AbortController();
  #renewal?: Renewal;
  #generation = 0;
  #refreshing?: Refreshing;
  #denials = 0;
  #deniedUntil = 0;

  constructor(needs: AccountNeeds) {
    this.#needs = needs;
  }

  get generation(): number {
    return this.#generation;
  }

  /** The headers of the latest renewal. */
  get headers(): HeaderList {
    return this.#renewal?.headers ?? [];
  }

  /** For an app that goes on sending the old credential. None is added: without one, the user may have signed out. */
  replacementsFor(headers: Headers): HeaderList {
    if (!mayTakeRenewal(headers, this.headers)) return [];
    return this.headers.filter(([name]) => !lacks(headers, name) && this.#replaced.has(`${name} ${headers.get(name)}`));
  }

  depart(headers: Headers, isEarly: boolean): Departure {
    return { headers, isEarly, at: this.#needs.clock.now(), generation: this.#generation };
  }

  /** Refreshes if that may help this refused request, and waits for any refresh. Rejects on abort, and if none got through. */
  async awaitRefresh(refused: Departure, options: Options, signal: AbortSignal): Promise<void> {
    if (this.#closing.signal.aborted || !mayTakeRenewal(refused.headers, this.headers)) return;
    const mayStart =
      !this.#refreshing &&
      refused.generation === this.#generation &&
      refused.at >= Math.max(this.#deniedUntil, this.#renewal?.noRefreshUntil ?? 0);
    if (mayStart && !signal.aborted && !this.#mayHelp(refused)) this.#refresh(refused, options);

    const refreshing = this.#refreshing;
    while (refreshing && refreshing === this.#refreshing) {
      const isUnreachable = await waitFor<boolean>(this.#needs.clock, PATIENCE_MS, signal, (wake) => {
        this.#waiters.add(wake);
        return () => this.#waiters.delete(wake);
      });
      if (isUnreachable) throw networkError('the sign-in has expired, and auth.refresh did not get through');
      if (isUnreachable === false || !refreshing.hasMetFault) return;
    }
  }

  /** The renewal that a refused request is to be sent again with, if there is one. */
  renewalFor(refused: Departure): Renewal | undefined {
    if (!this.#mayHelp(refused)) return undefined;
    const renewal = this.#renewal!;
    if (renewal.isInherited) this.#needs.onReplaced?.(refused.headers, renewal.headers);
    for (const [name] of renewal.headers) {
      if (lacks(refused.headers, name)) renewal.lacked.add(name);
      else this.#replaced.set(`${name} ${refused.headers.get(name)}`, true);
    }
    return renewal;
  }

  /** Stops refreshes for a while, if a request that left at `sentAt` was refused with a fresh credential. */
  noteRefusedAgain(renewal: Renewal, sentAt: number): void {
    if (sentAt < renewal.at + FRESH_MS) renewal.noRefreshUntil = this.#needs.clock.now() + FRESH_MS;
  }

  /** Whether the request had a fresh credential, which is known not to satisfy the server. */
  isBeyondHelp({ at, generation, headers }: Departure): boolean {
    const renewal = this.#renewal;
    if (!renewal || at >= renewal.noRefreshUntil || generation < renewal.generation) return false;
    return renewal.headers.every(([name, value]) => headers.get(name) === value);
  }

  /** Takes the result of a refresh that this account did not ask for. */
  inherit(result: Refreshed): void {
    this.#record(result, true);
  }

  /** From now on no request is renewed. Resolves once a refresh that is under way, and counts for nothing, has ended. */
  close(): Promise<void> | undefined {
    this.#closing.abort();
    this.#renewal = undefined;
    this.#waiters.forEach((wake) => wake(false));
    if (this.#refreshing) this.#needs.cancel?.();
    return this.#refreshing?.done;
  }

  #refresh(refused: Departure, options: Options): void {
    const onFault = (): void => void (refreshing.hasMetFault = true);
    const refreshing: Refreshing = (this.#refreshing = {
      done: refreshPatiently(this.#needs, options, this.#closing.signal, onFault).then((result) => {
        this.#refreshing = undefined;
        if (result === UNREACHABLE) return this.#waiters.forEach((wake) => wake(true));
        this.#record(result, false);
        if (result && this.#mayHelp(refused)) this.#needs.onReplaced?.(refused.headers, result);
      }),
    });
  }

  #mayHelp({ generation, at, headers, isEarly }: Departure): boolean {
    const renewal = this.#renewal;
    if (!renewal || !mayTakeRenewal(headers, renewal.headers)) return false;
    if (generation < renewal.generation) return true;
    if (at >= renewal.at + FRESH_MS) return false;
    const differing = renewal.headers.filter(([name, value]) => headers.get(name) !== value);
    if (!differing.length) return isEarly && !renewal.headers.length;
    return (
      isEarly || renewal.isInherited || differing.every(([name]) => lacks(headers, name) && renewal.lacked.has(name))
    );
  }

  #record(result: Refreshed, isInherited: boolean): void {
    if (this.#closing.signal.aborted) return;
    const at = this.#needs.clock.now();
    const generation = ++this.#generation;
    if (result) {
      // Another tab may still hold the previous one.
      for (const header of this.headers) this.#replaced.set(header.join(' '), true);
      this.#renewal = { headers: result, at, generation, isInherited, lacked: new Set(), noRefreshUntil: 0 };
      this.#denials = this.#deniedUntil = 0;
      this.#needs.onRenewed?.(result);
    } else if (result === false && ++this.#denials >= DENIALS_TILL_REST) this.#deniedUntil = at + FRESH_MS;
    this.#waiters.forEach((wake) => wake(false));
  }
}
