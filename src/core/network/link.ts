// The visitor's link, which all origins share: which of our transfers are on it, and whether they hold each other up.
import type { Clock } from '../clock.js';
import { declaredLength } from '../http/body.js';
import type { Timing, Transfer } from '../transfer.js';
import type { Path } from './path.js';

/** One TLS record. A smaller body arrives in one piece, and holds nobody up for long. */
export const BULK_BYTES = 16_384;
/** A large body that was handed over is taken to be arriving for this long after the last sign of it. */
const UNSEEN_MS = 10_000;
/** A full link that fades or loses packets stands still for up to this long, and then goes on by itself. */
const STALL_MS = 4000;

/** A link that has been full is taken to be so for this long, since a stall shows nothing. */
const FULL_MS = 30_000;
const PATIENCE = { backlogs: 4, mostMs: 10_000 };

/** What a transfer that came whole over the network has shown. */
export interface Delivery {
  bytes: number;
  /** In ms, until its headers. */
  wait: number;
}

/** For a transfer whose timing is the server's choice, and says nothing of the link. */
export const UNWATCHED: Transfer = {
  answered() {},
  received() {},
  handOver() {},
  end() {},
  expectTiming: () => () => {},
  silence: () => 0,
};

/** An open transfer, as the network sees it. */
export class Flow implements Transfer {
  readonly isLow: boolean;
  readonly path: Path;
  readonly sentAt: number;
  /** The body's declared length. */
  size?: number;
  bytes = 0;
  answeredAt?: number;
  /** When it was sent, or last received bytes. */
  activeAt: number;
  /** When bytes last arrived that it may be waiting behind. */
  heldUpAt: number;
  /** Since it was last active: the shortest time in which a later request to its origin came whole. */
  overtakenIn = Infinity;
  isUnseen = false;
  onDelivery?: (delivery: Delivery) => void;
  readonly #link: Link;
  readonly #serial: number;
  readonly #wasAlone: boolean;
  #isTimed = false;

  constructor(link: Link, path: Path, isLow: boolean) {
    this.#link = link;
    this.path = path;
    this.isLow = isLow;
    this.sentAt = this.activeAt = this.heldUpAt = link.clock.now();
    this.#serial = ++link.sent;
    this.#wasAlone = !link.flows.size;
    link.flows.add(this);
  }

  /** An endless stream declares no length, and fills nothing. */
  get isBulk(): boolean {
    return (this.size ?? (this.isLow ? Infinity : this.isUnseen ? 0 : this.bytes)) >= BULK_BYTES;
  }

  answered(response: Response): void {
    this.size = declaredLength(response);
    this.answeredAt = this.#link.clock.now();
    this.#link.setArriving(this, true);
    this.#holdUpOthers();
  }

  received(bytes: number): void {
    this.bytes += bytes;
    this.activeAt = this.#link.clock.now();
    this.overtakenIn = Infinity;
    this.#holdUpOthers();
  }

  handOver(): void {
    this.isUnseen = true;
    this.#link.setArriving(this, this.isBulk);
  }

  expectTiming(): (timing: Timing) => void {
    this.#isTimed = true;
    return (timing) => this.#learn(timing);
  }

  end(isWhole: boolean): void {
    if (!this.#link.flows.delete(this)) return;
    this.#link.setArriving(this, false);
    if (isWhole && this.isUnseen) this.#holdUpOthers();
    if (isWhole && !this.#isTimed) this.#learn({});
  }

  silence(allowed?: number): number {
    const now = this.#link.clock.now();
    // The link has shown that it can carry a request in that time.
    if (allowed === undefined || this.overtakenIn <= allowed) return now - this.activeAt;
    const silence = now - Math.max(this.activeAt, this.heldUpAt);
    return silence < this.#link.longestStall ? 0 : silence;
  }

  #holdUpOthers(): void {
    const now = this.#link.clock.now();
    const { isBulk } = this;
    this.#link.heardAt = this.path.heardAt = now;
    for (const other of this.#link.flows) {
      if (other !== this && (isBulk || other.#serial > this.#serial)) other.heldUpAt = now;
    }
  }

  #learn({ isCached, wait, bytes }: Timing): void {
    if (isCached || this.answeredAt === undefined) return;
    wait ??= this.answeredAt - this.sentAt;
    this.path.noteWait(wait, this.#wasAlone);
    const took = this.#link.clock.now() - this.sentAt;
    for (const other of this.#link.flows) {
      if (other.#serial > this.#serial) break;
      // A server may let what matters pass what is low, and another origin has another pipe.
      const isPeer = other.path === this.path && (this.isLow || !other.isLow);
      if (isPeer) other.overtakenIn = Math.min(other.overtakenIn, took);
    }
    this.onDelivery?.({ wait, bytes: bytes || this.size || this.bytes });
  }
}

export class Link {
  readonly clock: Clock;
  /** Oldest first. */
  readonly flows = new Set<Flow>();
  sent = 0;
  /** When something last arrived. */
  heardAt = -Infinity;
  /** The bodies that have begun to arrive, and have not ended. */
  readonly #arriving = new Set<Flow>();
  #busyTime = 0;
  #changedAt = 0;
  #full = { at: -Infinity, backlog: 0 };

  constructor(clock: Clock) {
    this.clock = clock;
  }

  get isBusy(): boolean {
    return this.#arriving.size > 0;
  }

  /** For how many ms in all some body has been arriving. */
  get busyTime(): number {
    return this.#busyTime + (this.isBusy ? this.clock.now() - this.#changedAt : 0);
  }

  /** For how long our own bytes may explain it if nothing arrives. */
  get longestStall(): number {
    const bulk = [...this.#arriving].filter(({ isBulk }) => isBulk);
    if (!bulk.length || this.flows.size < 2) return 0;
    return bulk.some(({ isUnseen }) => isUnseen) ? UNSEEN_MS : STALL_MS;
  }

  /** In ms, what a small answer took when the link itself last set the pace. 0 if it has not lately. */
  get backlog(): number {
    return this.clock.now() - this.#full.at < FULL_MS ? this.#full.backlog : 0;
  }

  /** On a congested link a silence means nothing before this many ms, and more probes would only add to the jam. */
  get patience(): number {
    return Math.min(PATIENCE.mostMs, PATIENCE.backlogs * this.backlog);
  }

  noteFull(backlog: number): void {
    this.#full = { at: this.clock.now(), backlog };
  }

  setArriving(flow: Flow, isArriving: boolean): void {
    this.#busyTime = this.busyTime;
    this.#changedAt = this.clock.now();
    if (isArriving) this.#arriving.add(flow);
    else this.#arriving.delete(flow);
  }
}
