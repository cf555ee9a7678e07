import { deferred } from './signals.js';

export interface Place {
  /** Resolves when all who joined earlier have left. Absent if they have already. */
  readonly turn?: Promise<unknown>;
  /** May be called at any time, and more than once. It lets nobody pass those who are still ahead. */
  leave(): void;
}

/** Keeps work in the order that it was begun, however long each piece takes to get ready. */
export class Line {
  #last?: Promise<unknown>;

  /** Resolves when all who are in it now have left. Absent if it is empty. */
  get cleared(): Promise<unknown> | undefined {
    return this.#last;
  }

  join(): Place {
    const turn = this.#last;
    const left = deferred();
    const last = (this.#last = Promise.all([turn, left.promise]).then(() => {
      if (this.#last === last) this.#last = undefined;
    }));
    return { turn, leave: left.resolve };
  }
}
