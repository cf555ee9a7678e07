// The order of one caller's live writes to one URL. They go side by side, as with no worker, until we hold one up: for
// a backoff, a gap or a refresh. Later ones then wait for it, and follow in the order that they were made.
import type { Attempts } from '../attempts.js';
import type { Call } from '../call.js';
import type { Clock } from '../clock.js';
import { isRepeatable } from '../http/methods.js';
import { isLastChance } from '../identity/gate.js';
import { onAbort } from '../signals.js';

/** Delayed writes that follow each other keep this share of the time by which the app had set them apart. */
const SPACING_KEPT = 1 / 4;

/** One write's place. */
export interface WritePlace {
  /** Takes the call as it will be sent. Gives nothing if it may go now. */
  beforeFirstSend(call: Call, cannotWait: boolean): Promise<void> | undefined;
  /** It is waiting through our doing, until its next send. */
  noteHeld(): void;
  /** The server has refused its latest send without acting on it. */
  noteRefused(): void;
  /** For a refused write. Resolves with whether it may be sent again without undoing a later write. */
  beforeRepeat(): Promise<boolean>;
  leave(hasFailed?: boolean): void;
}

interface Write {
  call: Call;
  readonly madeAt: number;
  /** `'unready'` until it is known to be a write, and could be sent. `'held'` by a backoff, a gap or a refresh. */
  state: 'unready' | 'waiting' | 'out' | 'held';
  /** When it was last let go, if that was later than the app had meant. */
  resumedAt?: number;
  isDelayed?: boolean;
  isRefused?: boolean;
  /** Whether a later write may have been applied. */
  isOvertaken?: boolean;
  /** Present while it waits. */
  wake?(): void;
}

const forbidRepeats = ({ call }: Write): void => call.attempts.limit('once');

/** A POST adds to what is there. Any other write replaces it, and would undo a later one. */
const replaces = ({ call }: Write): boolean => call.request.method !== 'POST';

/** Whether it may yet be sent again, or has been, so that a later write must not start. */
function isTroubled(write: Write): boolean {
  const { state, call } = write;
  return (
    state === 'held' ||
    (state === 'out' && call.attempts.made > 1 && (replaces(write) || isRepeatable(call)) && !isLastChance(call))
  );
}

class UrlLine {
  readonly writes: Write[] = [];
  readonly #clock: Clock;
  readonly #onEmpty: () => void;
  /**
   * The writes that have piled up behind a held one go one at a time, so that each keeps its retries. Once the app makes
   * another they follow each other sooner, or the line might never catch up.
   */
  #isSingleFile = false;
  #waiting = 0;
  #cancelTimer?: () => void;

  constructor(clock: Clock, onEmpty: () => void) {
    this.#clock = clock;
    this.#onEmpty = onEmpty;
  }

  join(call: Call): WritePlace {
    const write: Write = { call, madeAt: this.#clock.now(), state: 'unready' };
    this.writes.push(write);
    call.attempts.onBegin = () => {
      if (write.state === 'held') this.#letGo(write);
      this.#review();
    };
    return {
      beforeFirstSend: (ready, cannotWait) => {
        write.call = ready;
        this.#isSingleFile &&= this.writes.some(({ state }) => state === 'held');
        if (!cannotWait && this.writes[0] !== write) return this.#wait(write);
        this.#letGo(write);
        this.writes.slice(0, this.writes.indexOf(write)).forEach(forbidRepeats);
        this.#review();
        return undefined;
      },
      noteHeld: () => {
        if (write.state !== 'out') return;
        write.state = 'held';
        write.isDelayed = this.#isSingleFile = true;
      },
      noteRefused: () => {
        write.isRefused = true;
        this.#review();
      },
      beforeRepeat: async () => {
        await this.#wait(write);
        write.isRefused = !!write.isOvertaken && replaces(write);
        return !write.isRefused;
      },
      leave: (hasFailed) => this.#leave(write, hasFailed),
    };
  }

  #wait(write: Write): Promise<void> {
    const { signal } = write.call;
    return new Promise((resolve, reject) => {
      signal.throwIfAborted();
      const finish = (): void => {
        stopListening();
        write.wake = undefined;
        this.#waiting--;
        if (signal.aborted) reject(signal.reason);
        else resolve();
      };
      const stopListening = onAbort(signal, finish);
      write.state = 'waiting';
      write.wake = finish;
      this.#waiting++;
      this.#review();
    });
  }

  #letGo(write: Write): void {
    write.state = 'out';
    if (write.isDelayed) write.resumedAt = this.#clock.now();
  }

  /** Lets go, in order, the writes whose turn has come. */
  #review(): void {
    this.#cancelTimer?.();
    if (!this.#waiting) return;
    let obstacle: 'unready' | 'delay' | undefined;
    for (const [index, write] of this.writes.entries()) {
      if (write.wake && !obstacle && this.#isDue(index)) {
        // One that is still on its first attempt delays nobody, and loses its repeats instead.
        if (index) forbidRepeats(this.writes[index - 1]!);
        // A repeat holds up the next write until it has been sent.
        if (write.isRefused) write.state = 'held';
        else this.#letGo(write);
        write.wake();
      } else if (write.wake && obstacle !== 'unready' && !write.isDelayed) {
        write.isDelayed = true;
        write.call.onSetback?.();
      }
      if (isTroubled(write) || (write.state === 'waiting' && write.isDelayed)) obstacle = 'delay';
      else if (write.state !== 'out') obstacle ??= 'unready';
    }
  }

  /** For a write with no earlier one waiting or troubled. */
  #isDue(index: number): boolean {
    const write = this.writes[index]!;
    if (write.isRefused && replaces(write)) {
      // Only its answer tells whether a later write has been applied.
      return (
        !index &&
        this.writes.slice(1).every(({ state, isRefused }) => isRefused || state === 'waiting' || state === 'unready')
      );
    }
    const previous = this.writes[index - 1];
    if (previous?.resumedAt === undefined) return true;
    if (this.#isSingleFile) return false;
    const left = previous.resumedAt + (write.madeAt - previous.madeAt) * SPACING_KEPT - this.#clock.now();
    if (left > 0) this.#cancelTimer = this.#clock.after(left, () => this.#review());
    return left <= 0;
  }

  #leave(write: Write, hasFailed?: boolean): void {
    const index = this.writes.indexOf(write);
    if (index < 0) return;
    // An outage must not hold the line for each write's full patience, so then only the newest keeps its repeats.
    if (hasFailed) this.writes.slice(0, -1).forEach(forbidRepeats);
    if (write.call.attempts.made && !write.isRefused)
      for (const earlier of this.writes.slice(0, index)) earlier.isOvertaken = true;
    this.writes.splice(index, 1);
    this.#review();
    if (!this.writes.length) this.#onEmpty();
  }
}

export class WriteOrder {
  readonly #clock: Clock;
  readonly #callerOf: (call: Call) => unknown;
  /** By URL, and then by caller. */
  readonly #lines = new Map<string, Map<unknown, UrlLine>>();
  readonly #places = new WeakMap<Attempts, WritePlace>();

  /** Writes keep an order only if `callerOf` gives the same for them. */
  constructor(clock: Clock, callerOf: (call: Call) => unknown) {
    this.#clock = clock;
    this.#callerOf = callerOf;
  }

  join(call: Call): WritePlace {
    const caller = this.#callerOf(call);
    const lines = this.#lines.get(call.url) ?? new Map<unknown, UrlLine>();
    const forget = (): unknown => lines.delete(caller) && !lines.size && this.#lines.delete(call.url);
    const line = lines.get(caller) ?? new UrlLine(this.#clock, forget);
    this.#lines.set(call.url, lines.set(caller, line));
    const place = line.join(call);
    this.#places.set(call.attempts, place);
    return place;
  }

  placeOf({ attempts }: Call): WritePlace | undefined {
    return this.#places.get(attempts);
  }

  /** Ends the repeats of the writes to a URL, for a later write that cannot be made to wait. */
  overtake(url: string): void {
    for (const { writes } of this.#lines.get(url)?.values() ?? []) {
      for (const write of writes) {
        forbidRepeats(write);
        write.isOvertaken = true;
      }
    }
  }
}
