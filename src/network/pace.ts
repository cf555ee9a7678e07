// An answer waits behind every byte that was asked for before it. So low requests pass through a window, counted in
// bytes, that is as wide as what the link delivers in a round trip and a little more. The constants were chosen on
// `npm run bench:link`.
import type { Flow, Link } from './link.js';
import type { Path } from './path.js';

/** What a low answer is taken to weigh until some have come. */
const USUAL_BYTES = 30_000;
const SIZES_KEPT = 9;
const FIRST_WINDOW = 5 * USUAL_BYTES;
const LEAST_WINDOW = 2 * USUAL_BYTES;
/** However large they are, or the link would stand idle between them. */
const LEAST_OPEN = 3;
/** For a connection that is still speeding up to bring a script and an image. */
const HEAD_START_TRIPS = 4;
/** How long a request may have to wait behind low ones, unless the round trip is longer still. */
const QUEUE_MS = 200;
/** With bodies arriving for less than this share of the time, it is not the link that sets the pace. */
const BUSY_SHARE = 1 / 3;
/** On a connection that has been idle, the first TLS record takes two round trips. */
const SILENT_TRIPS = 2.2;
const SILENT_MS = 20;
/** Requests that wait for the server fill no link, so after such a silence the window is this much wider. */
const SILENT_GROWTH = 8;

/** The window for one origin's low requests, during one run of them. */
export class Pace {
  readonly #flows = new Set<Flow>();
  readonly #sizes: number[] = [];
  readonly #link: Link;
  readonly #path: Path;
  readonly #onRoom: () => void;
  #window = FIRST_WINDOW;
  #usualSize = USUAL_BYTES;
  #delivered = 0;
  #first?: Flow;
  /** How long the server has been seen to think about a low request. */
  #serverTime = 0;
  /** The stretch of time that is being watched for a slow server, and the link's busy time at its start. */
  #watched = { since: 0, busyTime: 0 };
  #cancelWatch?: () => void;

  constructor(link: Link, path: Path, onRoom: () => void) {
    this.#link = link;
    this.#path = path;
    this.#onRoom = onRoom;
    this.#watchAnew();
  }

  get hasRoom(): boolean {
    // There the connections are window enough, and each answer has one of its own.
    if (this.#path.usesHttp1) return true;
    if (this.#hasHeadStart()) return false;
    let [open, due] = [0, 0];
    for (const flow of this.#flows) {
      if (isAtServer(flow)) continue;
      open++;
      due += flow.size === undefined ? this.#usualSize : Math.max(0, flow.size - flow.bytes);
    }
    return open < LEAST_OPEN || due + this.#usualSize <= this.#window;
  }

  add(flow: Flow): void {
    const [deliveredBefore, busyBefore] = [this.#delivered, this.#link.busyTime];
    this.#flows.add(flow);
    this.#first ??= flow;
    flow.onDelivery = ({ bytes, wait }) => {
      this.#noteSize(bytes);
      this.#delivered += bytes;
      this.#serverTime = Math.min(this.#serverTime, wait);
      const took = Math.max(1, this.#link.clock.now() - flow.sentAt);
      const roundTrip = this.#path.roundTrip!;
      const horizon = Math.max(roundTrip, this.#serverTime) + Math.max(roundTrip, QUEUE_MS);
      const needed = ((this.#delivered - deliveredBefore) / took) * horizon;
      const wasBusy = this.#link.busyTime - busyBefore > took * BUSY_SHARE;
      this.#window = Math.max(needed, wasBusy ? LEAST_WINDOW : this.#window);
      this.#onRoom();
    };
  }

  delete(flow: Flow): void {
    this.#flows.delete(flow);
  }

  /** While requests wait for room, looks out for a link that stands idle because the server is slow. */
  watch(isAnyWaiting: boolean): void {
    if (isAnyWaiting) {
      this.#cancelWatch ??= this.#link.clock.after(SILENT_MS, () => this.#checkServer());
    } else {
      this.#cancelWatch?.();
      this.#cancelWatch = undefined;
    }
  }

  /** A page's first image is often its largest paint. Beside its scripts, more images would only delay both. */
  #hasHeadStart(): boolean {
    const first = this.#first;
    if (!first || !this.#flows.has(first)) return false;
    if (this.#link.clock.now() - first.sentAt >= (this.#path.roundTrip ?? 0) * HEAD_START_TRIPS) return false;
    return [...this.#link.flows].some(({ isLow, path }) => !isLow && path === this.#path);
  }

  #watchAnew(): void {
    this.#watched = { since: this.#link.clock.now(), busyTime: this.#link.busyTime };
  }

  #checkServer(): void {
    this.#cancelWatch = undefined;
    const now = this.#link.clock.now();
    const longEnough = (this.#path.roundTrip ?? Infinity) * SILENT_TRIPS + SILENT_MS;
    const watchedFor = now - this.#watched.since;
    if (this.#link.busyTime - this.#watched.busyTime > watchedFor * BUSY_SHARE) this.#watchAnew();
    else if (watchedFor >= longEnough && !this.#link.isBusy) {
      if ([...this.#flows].some(({ heldUpAt }) => now - heldUpAt >= longEnough)) {
        this.#window = Math.max(this.#window, FIRST_WINDOW) * SILENT_GROWTH;
        this.#serverTime = Infinity;
        this.#watchAnew();
      }
    }
    this.#onRoom();
  }

  #noteSize(bytes: number): void {
    if (this.#sizes.push(bytes) > SIZES_KEPT) this.#sizes.shift();
    this.#usualSize = this.#sizes.toSorted((a, b) => a - b)[this.#sizes.length >> 1]!;
  }
}

/** A later request has come whole, so this one is not waiting for the link. */
const isAtServer = ({ answeredAt, overtakenIn }: Flow): boolean => answeredAt === undefined && overtakenIn < Infinity;
