// Asks whether the site can be reached, with one request at a time for all tabs.
import { type Clock, waitFor } from '../clock.js';
import { deferred, type Deferred } from '../signals.js';
import type { Link } from './link.js';
import type { Path } from './path.js';

/**
 * Resolves on any answer. A `separate` one goes without cookies, for which browsers keep other connections. `isLinkFull`
 * tells whether other bytes explain its silence.
 */
export type Probe = (isSeparate: boolean, signal: AbortSignal, isLinkFull?: () => boolean) => Promise<unknown>;

export type Finding = 'answered' | 'failed' | 'silent';

/** A new connection takes three round trips, and a lost packet adds a second. */
const SILENCE = { ms: 2500, trips: 8 };
/** A probe that takes longer shows a link in trouble, though it may yet be answered. */
const SLOW = { ms: 500, trips: 5 };
/** An answer to a probe holds for this long, so that a burst of failures costs one probe. */
const PROOF_MS = 500;
/** Chromium gives up a dead connection after 20 to 40 s of probes. */
const LONGEST_STALL_MS = 120_000;

export interface ProberNeeds {
  clock: Clock;
  link: Link;
  home: Path;
  probe: Probe;
  onFinding(finding: Finding, promptedAt: number): void;
  onStallChange(): void;
  /** The time from one probe to the next, or `undefined` for no more. */
  interval(): number | undefined;
  background(work: Promise<unknown>): void;
}

export class Prober {
  readonly #needs: ProberNeeds;
  #check?: Deferred<void>;
  #isRunning = false;
  #endPause?: (value: void) => void;
  #sentAt?: number;
  #promptedAt = 0;
  #answeredAt = -Infinity;
  #wasSlowAt = -Infinity;
  #stalledAt?: number;

  constructor(needs: ProberNeeds) {
    this.#needs = needs;
  }

  /** Present from a prompt until its finding. */
  get check(): Promise<void> | undefined {
    return this.#check?.promise;
  }

  /** Whether the one HTTP/2 connection to the site has gone silent. */
  get isStalled(): boolean {
    return this.#stalledAt !== undefined;
  }

  /** Whether a probe is out, and has taken longer than a healthy link would. */
  get isSlow(): boolean {
    return this.#needs.clock.now() - this.#sentAt! > this.#limit(SLOW);
  }

  get isRunning(): boolean {
    return this.#isRunning;
  }

  wasAnsweredSince(time: number): boolean {
    return this.#answeredAt >= time;
  }

  wasSlowSince(time: number): boolean {
    return this.#wasSlowAt >= time || this.isSlow;
  }

  prompt(hasChanged?: boolean): void {
    const now = this.#needs.clock.now();
    if (this.#check || (!hasChanged && now - this.#answeredAt < PROOF_MS)) return;
    this.#check = deferred();
    this.#promptedAt = now;
    if (this.#isRunning) this.#endPause?.();
    else this.#needs.background(this.#run());
  }

  /** Another request has shown what a probe would. */
  heardFrom(isUsualConnection: boolean): void {
    if (isUsualConnection) this.#setStalled(false);
    this.#endPause?.();
  }

  async #run(): Promise<void> {
    const { clock, home, interval, onFinding } = this.#needs;
    this.#isRunning = true;
    // HTTP/1.1 has many connections, so one tells nothing of the next, and the browser's may all be taken.
    const isMultiplexed = (): boolean => home.usesHttp1 === false;
    for (let isSeparate = !isMultiplexed(); ;) {
      const sentAt = clock.now();
      const finding = await this.#send(isSeparate);
      if (!isSeparate || finding === 'failed') this.#setStalled(finding === 'silent');
      const isStillOpen: boolean = finding === 'silent' && !isSeparate;
      isSeparate = finding === 'silent' || !isMultiplexed();
      // Only a second connection tells a dead one from a gap.
      if (isStillOpen) continue;

      const check = this.#check;
      this.#check = undefined;
      if (finding === 'answered') this.#answeredAt = clock.now();
      onFinding(finding, this.#promptedAt);
      check?.resolve();

      const isWorthProbing =
        finding === 'answered' && isMultiplexed() && clock.now() - this.#stalledAt! < LONGEST_STALL_MS;
      const pause = (interval() ?? (isWorthProbing ? 0 : Infinity)) + sentAt - clock.now();
      if (pause > 0 && pause < Infinity) await this.#pause(pause);
      if (!this.#check && !(isWorthProbing && this.isStalled) && interval() === undefined) break;
    }
    this.#isRunning = false;
    this.#setStalled(false);
  }

  #pause(ms: number): Promise<unknown> {
    return waitFor<void>(this.#needs.clock, ms, undefined, (end) => {
      this.#endPause = end;
      return () => (this.#endPause = undefined);
    });
  }

  async #send(isSeparate: boolean): Promise<Finding> {
    const { clock, link, home, probe } = this.#needs;
    const controller = new AbortController();
    const sentAt = (this.#sentAt = clock.now());
    const isLinkFull = (): boolean => link.isBusy || link.backlog > 0;
    const outcome = probe(isSeparate, controller.signal, isLinkFull).then<Finding, Finding>(
      () => 'answered',
      () => 'failed',
    );
    const limit = Math.max(this.#limit(SILENCE), link.patience);
    const finding = await waitFor<Finding>(clock, limit, undefined, (end) => void outcome.then(end));
    controller.abort();
    if (this.isSlow) this.#wasSlowAt = clock.now();
    this.#sentAt = undefined;
    // It may be waiting behind our own bytes.
    return finding ?? ((isSeparate ? link : home).heardAt > sentAt ? 'answered' : 'silent');
  }

  #limit({ ms, trips }: typeof SILENCE): number {
    return Math.max(ms, trips * (this.#needs.home.roundTrip ?? 0));
  }

  #setStalled(isStalled: boolean): void {
    if (isStalled === this.isStalled) return;
    this.#stalledAt = isStalled ? this.#needs.clock.now() : undefined;
    this.#needs.onStallChange();
  }
}
