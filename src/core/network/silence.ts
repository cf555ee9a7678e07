// Requests that wait for a slow server fill no link, and more should follow them. But a mobile link that stalls is
// just as silent, and there more would bury the next API call. A probe tells the two apart: it passes only the former.
import type { Flow, Link } from './link.js';
import type { Path } from './path.js';

/** With bodies arriving for less than this share of the time, it is not the link that sets the pace. */
export const BUSY_SHARE = 1 / 3;
/** On a connection that has been idle, the first TLS record takes two round trips. */
const SILENT_TRIPS = 2.2;
const SILENT_MS = 20;

export interface SilenceNeeds {
  link: Link;
  path: Path;
  /** Without a probe, a silence is taken for the server's, unless the link has just been full. */
  canProbe(): boolean;
  /** Resolves on the probe's finding, whatever that is. */
  probe(): Promise<unknown>;
}

/** A later request has come whole, so this one is not waiting for the link. */
export const isAtServer = ({ answeredAt, overtakenIn }: Flow): boolean =>
  answeredAt === undefined && overtakenIn < Infinity;

/** Looks out for low requests that hear nothing, and not because of a short stall of the link. */
export class Silence {
  readonly #needs: SilenceNeeds;
  readonly #flows: ReadonlySet<Flow>;
  readonly #onFound: () => void;
  readonly #onLook: () => void;
  /** The stretch of time that is being watched, and the link's busy time at its start. */
  #watched = { since: 0, busyTime: 0 };
  #cancelWatch?: () => void;
  #isProbing = false;
  /** When the link last seemed to stall, until a request that left after that has been answered. */
  #stalledAt?: number;

  constructor(needs: SilenceNeeds, flows: ReadonlySet<Flow>, onFound: () => void, onLook: () => void) {
    this.#needs = needs;
    this.#flows = flows;
    this.#onFound = onFound;
    this.#onLook = onLook;
    this.#watchAnew();
  }

  /** Looks once, in a moment. */
  watch(isWanted: boolean): void {
    if (isWanted) {
      this.#cancelWatch ??= this.#needs.link.clock.after(SILENT_MS, () => this.#look());
    } else {
      this.#cancelWatch?.();
      this.#cancelWatch = undefined;
    }
  }

  noteEnd({ sentAt, answeredAt }: Flow): void {
    if (answeredAt !== undefined && sentAt > this.#stalledAt!) this.#stalledAt = undefined;
    // A mirror or a timeout has ended it. The others should not wait for the probe before they meet theirs.
    if (answeredAt === undefined && this.#isProbing) this.#onFound();
  }

  #watchAnew(): void {
    const { link } = this.#needs;
    this.#watched = { since: link.clock.now(), busyTime: link.busyTime };
  }

  #look(): void {
    const { link, path, canProbe } = this.#needs;
    this.#cancelWatch = undefined;
    const now = link.clock.now();
    const roundTrip = path.roundTrip ?? Infinity;
    // The probe's own round trip completes the silence.
    const longEnough = roundTrip * (canProbe() ? SILENT_TRIPS - 1 : SILENT_TRIPS) + SILENT_MS;
    const watchedFor = now - this.#watched.since;
    if (link.busyTime - this.#watched.busyTime > watchedFor * BUSY_SHARE) this.#watchAnew();
    else if (watchedFor >= longEnough && !link.isBusy && !this.#isProbing) {
      const silent = [...this.#flows].filter((flow) => !isAtServer(flow) && now - flow.heldUpAt >= longEnough);
      if (silent.length) void this.#judge(silent, longEnough + roundTrip);
    }
    this.#onLook();
  }

  async #judge(silent: Flow[], quickMs: number): Promise<void> {
    const { link, canProbe, probe } = this.#needs;
    const askedAt = link.clock.now();
    // A probe that is as slow as the requests looks like a stall. But after a stall, the next requests are answered.
    const isProbed = canProbe() && (this.#stalledAt === undefined || link.backlog > 0);
    if (isProbed) {
      this.#isProbing = true;
      await probe();
      this.#isProbing = false;
    }
    const wasQuick = link.clock.now() - askedAt <= quickMs;
    // On a link that has just been full, only a probe that came straight back can clear it of suspicion.
    const mayBeServer = !link.backlog || (isProbed && wasQuick);
    const hasPassed =
      mayBeServer && silent.some((flow) => flow.answeredAt === undefined && (wasQuick || flow.heldUpAt < askedAt));
    this.#stalledAt = hasPassed ? undefined : askedAt;
    if (hasPassed) this.#onFound();
    this.#watchAnew();
    this.#onLook();
  }
}
