// An answer waits behind every byte that was asked for before it. So low requests pass through a window, counted in
// bytes, that is as wide as what the link delivers in a round trip and a little more. The constants were chosen on
// `npm run bench:link`.
import { BULK_BYTES, type Flow, type Link } from './link.js';
import type { Path } from './path.js';
import { BUSY_SHARE, isAtServer, Silence, type SilenceNeeds } from './silence.js';

/** What a low answer is taken to weigh until some have come. */
const USUAL_BYTES = 30_000;
const SIZES_KEPT = 9;
const FIRST_WINDOW = 5 * USUAL_BYTES;
const LEAST_WINDOW = 2 * USUAL_BYTES;
/** This many low requests may be open however large they are, or the link would stand idle between them. */
const LEAST_OPEN = 3;
/** With a backlog this long, round trips count for little, and two keep the link busy. */
const CONGESTED = { ms: 1500, leastOpen: 2 };
/** A request that takes no more than this many round trips frees its connection soon enough for any other. */
const BRIEF_TRIPS = 1.5;
/** For a connection that is still speeding up to bring a script and an image. */
const HEAD_START_TRIPS = 4;
/** How long a request may have to wait behind low ones. */
const QUEUE_MS = 200;
/** Or this many round trips, if that is longer: the link must not run dry while a lost packet is sent again. */
const QUEUE_TRIPS = 1.5;
/** Requests that wait for the server fill no link, so after their silence the window is this much wider. */
const SILENT_GROWTH = 8;

/** The window for one origin's low requests, during one run of them. */
export class Pace {
  readonly #flows = new Set<Flow>();
  readonly #sizes: number[] = [];
  readonly #link: Link;
  readonly #path: Path;
  readonly #onRoom: () => void;
  readonly #silence: Silence;
  #window = FIRST_WINDOW;
  #usualSize = USUAL_BYTES;
  #delivered = 0;
  #first?: Flow;
  #lastDelivered?: Flow;
  #lastTook = Infinity;
  /** How long the server has been seen to think about a low request. */
  #serverTime = 0;

  constructor(needs: SilenceNeeds, onRoom: () => void) {
    this.#link = needs.link;
    this.#path = needs.path;
    this.#onRoom = onRoom;
    this.#silence = new Silence(needs, this.#flows, () => this.#widen(), onRoom);
  }

  get hasRoom(): boolean {
    const isCongested = this.#link.backlog > CONGESTED.ms;
    // On HTTP/1.1 each answer has a connection of its own, and their number is usually limit enough.
    if (this.#path.usesHttp1 && !isCongested) return true;
    if (this.#hasHeadStart()) return false;
    let [open, due] = [0, 0];
    for (const flow of this.#flows) {
      if (isAtServer(flow)) continue;
      open++;
      due += flow.size === undefined ? this.#usualSize : Math.max(0, flow.size - flow.bytes);
    }
    return open < (isCongested ? CONGESTED.leastOpen : LEAST_OPEN) || due + this.#usualSize <= this.#window;
  }

  /** Whether they are so small and quick that the next will be done in about a round trip. */
  get areBrief(): boolean {
    return this.#usualSize < BULK_BYTES && this.#lastTook <= (this.#path.roundTrip ?? 0) * BRIEF_TRIPS;
  }

  add(flow: Flow): void {
    const [deliveredBefore, busyBefore] = [this.#delivered, this.#link.busyTime];
    const sendingTook = flow.sentAt - (this.#lastDelivered ?? flow).sentAt;
    this.#flows.add(flow);
    this.#first ??= flow;
    flow.onDelivery = ({ bytes, wait }) => {
      this.#noteSize(bytes);
      this.#delivered += bytes;
      this.#lastDelivered = flow;
      this.#serverTime = Math.min(this.#serverTime, wait);
      const took = (this.#lastTook = Math.max(1, this.#link.clock.now() - flow.sentAt));
      const roundTrip = this.#path.roundTrip!;
      const horizon = Math.max(roundTrip, this.#serverTime) + Math.max(roundTrip * QUEUE_TRIPS, QUEUE_MS);
      // Answers that were held up come in a clump, which the link has carried little faster than it was asked for.
      const carriedIn = Math.max(took, sendingTook - horizon);
      const needed = ((this.#delivered - deliveredBefore) / carriedIn) * horizon;
      const wasBusy = this.#link.busyTime - busyBefore > took * BUSY_SHARE;
      this.#window = Math.max(needed, wasBusy ? LEAST_WINDOW : this.#window);
      // A large image takes long on any link.
      if (wasBusy) this.#link.noteFull(took * Math.min(1, USUAL_BYTES / bytes));
      this.#onRoom();
    };
  }

  delete(flow: Flow): void {
    this.#flows.delete(flow);
    this.#silence.noteEnd(flow);
  }

  /** While requests wait for room, looks out for a link that stands idle because the server is slow. */
  watch(isAnyWaiting: boolean): void {
    this.#silence.watch(isAnyWaiting);
  }

  /** A page's first image is often its largest paint. Beside its scripts, more images would only delay both. */
  #hasHeadStart(): boolean {
    const first = this.#first;
    if (!first || !this.#flows.has(first)) return false;
    if (this.#link.clock.now() - first.sentAt >= (this.#path.roundTrip ?? 0) * HEAD_START_TRIPS) return false;
    return [...this.#link.flows].some(({ isLow, path }) => !isLow && path === this.#path);
  }

  #widen(): void {
    this.#window = Math.max(this.#window, FIRST_WINDOW) * SILENT_GROWTH;
    this.#serverTime = Infinity;
  }

  #noteSize(bytes: number): void {
    if (this.#sizes.push(bytes) > SIZES_KEPT) this.#sizes.shift();
    this.#usualSize = this.#sizes.toSorted((a, b) => a - b)[this.#sizes.length >> 1]!;
  }
}
