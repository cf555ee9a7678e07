// A connection that was open during a gap may be dead for good, and an upload shows no sign of that. So a send is cut
// when the gap ends, and starts again.
import type { Clock } from '../../../src/core/clock.js';

/** For an answer that is just arriving, and may be what has ended the gap. */
const GRACE_MS = 500;
/** A smaller body is through, or timed out, before a probe could tell much. */
const WATCHED_BYTES = 65_536;
const PROBE_EVERY_MS = 4000;
/** A probe has to pass the upload's own bytes, so it is given longer than usual. */
const PROBE_PATIENCE_MS = 5000;
/** What a silence must last to cut a large body's send. It doubles with each cut. */
const LEAST_SILENCE_MS = PROBE_PATIENCE_MS;

export interface LifelineNeeds {
  clock: Clock;
  gaps: { readonly isOpen: boolean; readonly isSilent: boolean; prompt(): void };
  /** Resolves on any answer. */
  probe(signal: AbortSignal): Promise<unknown>;
}

/** Watches the sends of one queue, one at a time. */
export class Lifeline {
  readonly #needs: LifelineNeeds;
  #send?: { size: number; cut(): void; lost?: { since: number; isSilent: boolean }; cancelCut?(): void };
  #silentCuts = 0;

  constructor(needs: LifelineNeeds) {
    this.#needs = needs;
  }

  /** Returns the function to call when the send has ended. */
  watch(size: number, cut: () => void): () => void {
    const send = (this.#send = { size, cut });
    if (this.#needs.gaps.isOpen) this.noteLoss();
    const stopProbing = size > WATCHED_BYTES ? this.#keepProbing() : undefined;
    return () => {
      stopProbing?.();
      this.#send?.cancelCut?.();
      if (this.#send === send) this.#send = undefined;
    };
  }

  noteLoss(isSilent = this.#needs.gaps.isSilent, since = this.#needs.clock.now()): void {
    if (this.#send) this.#send.lost ??= { since, isSilent };
  }

  noteReturn(): void {
    const { clock } = this.#needs;
    const send = this.#send;
    if (!send?.lost) return;
    const { since, isSilent } = send.lost;
    send.lost = undefined;
    // An upload that fills a slow link makes probes seem lost. It must still get through in the end.
    const isCheap = send.size <= WATCHED_BYTES && !this.#silentCuts;
    if (isSilent && !isCheap && clock.now() - since < LEAST_SILENCE_MS * 2 ** this.#silentCuts) return;
    send.cancelCut ??= clock.after(GRACE_MS, () => {
      if (isSilent) this.#silentCuts++;
      send.cut();
    });
  }

  /** A send has been answered. */
  noteProgress(): void {
    this.#silentCuts = 0;
  }

  #keepProbing(): () => void {
    const { clock, gaps, probe } = this.#needs;
    let probing: AbortController | undefined;
    let isOver = false;
    const look = async (): Promise<void> => {
      // A long gap is probed only now and then.
      if (gaps.isOpen) gaps.prompt();
      else {
        const sentAt = clock.now();
        const { signal } = (probing = new AbortController());
        cancelTimer = clock.after(PROBE_PATIENCE_MS, () => probing!.abort());
        const isAnswered = await probe(signal).then(
          () => true,
          () => false,
        );
        if (isOver) return;
        cancelTimer();
        probing.abort();
        if (isAnswered) this.noteReturn();
        else {
          this.noteLoss(true, sentAt);
          gaps.prompt();
        }
      }
      cancelTimer = clock.after(PROBE_EVERY_MS, look);
    };
    let cancelTimer = clock.after(PROBE_EVERY_MS, look);
    return () => {
      isOver = true;
      cancelTimer();
      probing?.abort();
    };
  }
}
