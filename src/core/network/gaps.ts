// Whether the visitor's network has gone away, since when, and what that means for a request.
import type { Call } from '../call.js';
import type { Clock } from '../clock.js';
import type { NetworkState } from '../events.js';
import { mayBeFromBrowserCache } from '../http/browser-cache.js';
import { isRepeatable } from '../http/methods.js';
import { consumesMessages } from '../http/polls.js';
import { RecentMap } from '../recent-map.js';
import { jitter } from './backoff.js';
import type { Link } from './link.js';
import type { Path } from './path.js';
import { type Finding, type Probe, Prober } from './prober.js';

/** With two new connections on 4G after it, waiting requests are answered within 2 s of the network's return. */
export const PROBE_MS = 1400;
const OFFLINE_PROBE_MS = 10_000;
/**
 * An origin that has said nothing for this long, with an attempt overdue, may be out of reach. At 1 s the probes of the
 * simulated crowd kept an overloaded server from recovering.
 */
const QUIET_MS = 2200;
/** What has not been confirmed for this long may have changed unseen. */
const MEMORY_MS = 60_000;
/** Where requests are the probe, bad luck first gets its two quick retries. */
const QUICK_SENDS = 3;

interface Gap {
  since: number;
  confirmedAt: number;
  /** Requests hang, where otherwise they fail. */
  isSilent: boolean;
  /** Where only requests show the gap, it covers only their origins. */
  origins?: Set<string>;
}

export interface GapNeeds {
  clock: Clock;
  random(): number;
  link: Link;
  home?: string;
  pathTo(origin: string): Path;
  /** The top-level `waitForNetwork`. */
  usualWait(): number;
  /** Whether some request is still waiting. */
  isAwaited(): boolean;
  onChange(): void;
  onLearned?(): void;
  /** A gap has been found. */
  onLoss?(): void;
  /** A gap has ended. */
  onReturn?(): void;
  /** Asks the page's origin. */
  probe?: Probe;
  /** Without a worker file, `probe` only tells a gap from another origin's fault. */
  hasWorkerFile?: boolean;
  /** Whether anyone wants to hear of the network's return, once the wait is over. */
  isWatched?(): boolean;
  background?(work: Promise<unknown>): void;
}

/** `false` for a request that gaps change nothing for. A realtime client has its own way to reconnect. */
export function waitOf(call: Call): number | false {
  const { waitForNetwork, retry, attempts } = call.options;
  const mayWait = retry.enabled && attempts > 1 && call.request.cache !== 'only-if-cached';
  return mayWait && !consumesMessages(call) && waitForNetwork;
}

export class Gaps {
  readonly #needs: GapNeeds;
  readonly #prober?: Prober;
  /** The origins that have met a network error since the last sign of life, and when. */
  readonly #failing = new RecentMap<string, number>(200);
  /** The origins that seemed to be in a gap until another one answered, and when. */
  readonly #dead = new RecentMap<string, number>(200);
  #gap?: Gap;
  #endedAt = -Infinity;
  #silenceEndedAt = -Infinity;
  #cancelExpiry?: () => void;

  constructor(needs: GapNeeds) {
    const { probe, home, pathTo, onChange, background = () => {} } = needs;
    this.#needs = needs;
    this.#prober =
      probe &&
      new Prober({
        ...needs,
        probe,
        background,
        home: pathTo(home ?? ''),
        onFinding: (finding, promptedAt) => this.#learn(finding, promptedAt),
        onStallChange: onChange,
        interval: () => this.#probeInterval(),
      });
  }

  get state(): NetworkState {
    const { usualWait, isAwaited } = this.#needs;
    if (!this.#gap) return this.#prober?.isStalled ? 'reconnecting' : 'online';
    return this.#now() < this.#gap.since + usualWait() || isAwaited() ? 'reconnecting' : 'offline';
  }

  get isOpen(): boolean {
    return !!this.#gap;
  }

  get isSilent(): boolean {
    return !!this.#gap?.isSilent;
  }

  /** Whether a probe will find the end of the gap. */
  get isProbing(): boolean {
    return !this.#gap?.origins;
  }

  /** Present while a probe is out to tell whether there is a gap. */
  get check(): Promise<void> | undefined {
    return this.#prober?.check;
  }

  /** Whether a write to this origin may have to wait: there is a gap, or a failure is being looked into. */
  mayHold(origin: string): boolean {
    return this.isOpen || (!!this.check && this.#failing.has(origin));
  }

  /** Whether the probe speaks for this origin. Any other needs a request of its own to try it. */
  isProbed(origin: string): boolean {
    return !!this.#needs.hasWorkerFile && origin === this.#needs.home;
  }

  isStalled(origin: string): boolean {
    return this.isProbed(origin) && this.#prober!.isStalled;
  }

  /** Whether bodies stand half delivered and the probe is not getting through, so that more would only join the jam. */
  isJammed(origin: string): boolean {
    return this.isProbed(origin) && this.#needs.link.isBusy && this.#prober!.isSlow;
  }

  /** Whether this is another origin than the probe's, which has been answering and has not failed since. */
  mayBeInReach(origin: string): boolean {
    const { home, pathTo } = this.#needs;
    return origin !== home && pathTo(origin).hasAnswered && !this.#isRecent(this.#failing.get(origin));
  }

  /** Whether a request's time since then says something of its server, and not of the link. */
  wasCalmSince(time: number): boolean {
    return !this.#gap && this.#endedAt < time && !this.#prober?.wasSlowSince(time);
  }

  /** Whether nothing has come over the link since then, where a probe is going to look into that. */
  mayBeSilentSince(time: number): boolean {
    const { hasWorkerFile, link } = this.#needs;
    return !!hasWorkerFile && link.heardAt <= time && !this.#prober!.wasAnsweredSince(time);
  }

  /** Whether what was sent at that time went into a gap that is being waited out, or into a silence that has ended. */
  hasSwallowed(call: Call, sentAt: number): boolean {
    return !!this.waitLeft(call) || (sentAt < this.#silenceEndedAt && !!waitOf(call));
  }

  /** For how many ms more this request waits out the gap. `undefined` if no gap concerns it. */
  waitLeft(call: Call): number | undefined {
    const gap = this.#isConfirmed() ? this.#gap : undefined;
    const wait = gap && (gap.origins?.has(call.origin) ?? true) && waitOf(call);
    return typeof wait === 'number' ? Math.max(0, gap!.since + wait - this.#now()) : undefined;
  }

  /** The longest wait of a write that cannot be repeated, while its origin has just failed and nobody knows why. */
  waitForCheck(call: Call): number {
    return (!this.#gap && this.check && this.#failing.has(call.origin) && !isRepeatable(call) && waitOf(call)) || 0;
  }

  /** Tells whether a gap concerns the request. If so, refunds its sends, or ends its repeats once the wait is over. */
  refundOrEnd(call: Call): boolean {
    const left = this.waitLeft(call);
    if (left) call.attempts.refund(this.#gap!);
    else if (left === 0) call.attempts.limit('once');
    return left !== undefined;
  }

  /** Resolves when it is known whether the request's failure was a gap. `undefined` if there is nothing to wait for. */
  findingFor(call: Call): Promise<void> | undefined {
    return !this.#isConfirmed() && waitOf(call) ? this.check : undefined;
  }

  /** Something hints that the network has gone, or is back. `hasChanged`: no earlier probe's answer holds. */
  prompt(hasChanged?: boolean): void {
    this.#prober?.prompt(hasChanged);
  }

  /** Whether there is a gap, by a probe unless one is being waited out. */
  async confirm(hasChanged?: boolean): Promise<boolean> {
    if (this.isOpen && this.state === 'reconnecting') return true;
    this.prompt(hasChanged);
    await this.check;
    return this.isOpen;
  }

  /** Someone may have begun to watch a gap that was no longer probed. */
  resumeProbing(): void {
    if (!this.#prober?.isRunning && this.#probeInterval()) this.prompt();
  }

  /** Prompts a probe once the origin has been quiet for a while. Returns the function that cancels. */
  watchSilence(origin: string, sentAt: number): () => void {
    let cancel: (() => void) | undefined;
    const look = (): void => {
      const quiet = Math.max(QUIET_MS, this.#needs.link.patience);
      const left = Math.max(sentAt, this.#needs.pathTo(origin).heardAt) + quiet - this.#now();
      if (left > 0) cancel = this.#needs.clock.after(left, look);
      else if (!this.#isConfirmed()) this.prompt();
    };
    if (this.#needs.hasWorkerFile) look();
    return () => cancel?.();
  }

  noteFailure(call: Call, isTimeout: boolean): void {
    const { hasWorkerFile, home, link } = this.#needs;
    const { origin, request, attempts } = call;
    if (request.cache === 'only-if-cached' || (isTimeout && !hasWorkerFile)) return;
    const failedAt = this.#failing.get(origin);
    // A body that is cut has still been answered.
    const isSecond = this.#isRecent(failedAt) && link.heardAt <= failedAt!;
    const isLasting = isSecond && (attempts.made >= QUICK_SENDS || !attempts.hasMore);
    if (!isTimeout) this.#failing.set(origin, this.#now());

    if (this.#isConfirmed() && (this.#gap!.origins?.has(origin) ?? true)) this.#gap!.confirmedAt = this.#now();
    else if (this.#prober && (hasWorkerFile || origin !== home)) this.prompt();
    else if (isLasting && isRepeatable(call) && !this.#isRecent(this.#dead.get(origin))) {
      // The request's own retry was the probe.
      if (this.#isConfirmed()) this.#gap!.origins!.add(origin);
      else this.#open({ since: this.#now(), isSilent: false, origins: new Set([origin]) });
    }
  }

  noteAnswer(call: Call, response: Response): void {
    this.#dead.delete(call.origin);
    this.#noteAnswering(call.origin);
    if (!this.#gap && !this.#failing.size && !this.#prober?.isStalled) return;
    if (this.#needs.home && mayBeFromBrowserCache(call, response)) {
      if (this.state === 'offline' && this.#now() - this.#gap!.confirmedAt > PROBE_MS) this.prompt();
      return;
    }
    for (const origin of this.#gap?.origins ?? []) if (origin !== call.origin) this.#dead.set(origin, this.#now());
    this.#close();
    this.#prober?.heardFrom(this.isProbed(call.origin) && call.request.credentials !== 'omit');
  }

  #noteAnswering(origin: string): void {
    const path = this.#needs.pathTo(origin);
    if (path.hasAnswered) return;
    path.hasAnswered = true;
    if (origin !== this.#needs.home) this.#needs.onLearned?.();
  }

  #now(): number {
    return this.#needs.clock.now();
  }

  #isRecent(time = -Infinity): boolean {
    return this.#now() - time < MEMORY_MS;
  }

  #isConfirmed(): boolean {
    return this.#isRecent(this.#gap?.confirmedAt);
  }

  #probeInterval(): number | undefined {
    if (!this.#gap) return undefined;
    if (this.state === 'reconnecting') return PROBE_MS * jitter(this.#needs.random);
    return this.#needs.isWatched?.() ? OFFLINE_PROBE_MS : undefined;
  }

  #learn(finding: Finding, promptedAt: number): void {
    const isSilent = finding === 'silent';
    if (finding === 'answered') return this.#close();
    if (!this.#isConfirmed()) return this.#open({ since: Math.max(promptedAt, this.#endedAt), isSilent });
    const hasChanged = isSilent !== this.isSilent;
    Object.assign(this.#gap!, { isSilent, confirmedAt: this.#now(), origins: undefined });
    if (hasChanged) this.#needs.onChange();
  }

  #open(gap: Omit<Gap, 'confirmedAt'>): void {
    const { clock, usualWait, onChange, hasWorkerFile } = this.#needs;
    this.#gap = { ...gap, confirmedAt: this.#now() };
    this.#cancelExpiry?.();
    // Only a worker tells anyone its state. A timer may fire a little early.
    if (hasWorkerFile)
      this.#cancelExpiry = clock.after(Math.max(0, gap.since + usualWait() - this.#now()) + 5, onChange);
    onChange();
    this.#needs.onLoss?.();
  }

  #close(): void {
    const wasOpen = this.isOpen;
    if (wasOpen) this.#endedAt = this.#now();
    if (this.isSilent) this.#silenceEndedAt = this.#now();
    this.#gap = undefined;
    this.#failing.clear();
    this.#cancelExpiry?.();
    this.#needs.onChange();
    if (wasOpen) this.#needs.onReturn?.();
  }
}
