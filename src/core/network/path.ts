/** A round trip is the quickest of this many, since some endpoints are slow by nature. */
const WAITS_KEPT = 8;

/** What is known of the way to one origin. */
export class Path {
  /** `undefined` until an answer has shown it. */
  usesHttp1?: boolean;
  /** Whether it has ever answered, also before a restart. */
  hasAnswered = false;
  /** When something last arrived from it. */
  heardAt = -Infinity;
  #waits: number[] = [];
  #guess?: number;

  /** How long the origin takes to answer over an idle link, in ms. */
  get roundTrip(): number | undefined {
    return this.#waits.length ? Math.min(...this.#waits) : this.#guess;
  }

  /** A wait behind our own bytes can only show that the round trip is shorter than was thought. */
  noteWait(ms: number, wasAlone: boolean): void {
    if (!wasAlone && this.#waits.length && ms >= this.roundTrip!) return;
    if (this.#waits.push(ms) > WAITS_KEPT) this.#waits.shift();
  }

  /** A new page may be on another network. The time that it took to load stands in until an answer comes. */
  notePageLoad(ms: number): void {
    // A page from the browser's cache takes no time at all.
    this.#guess = Math.max(ms, this.roundTrip ?? 0);
    this.#waits = [];
  }
}
