/** Longer timers fire at once. */
export const MAX_DELAY = 2 ** 31 - 1;

export interface Clock {
  /** In ms since the epoch. */
  now(): number;
  /** Returns the function that cancels. An `idle` timer does not keep a Node process alive. */
  after(ms: number, action: () => void, idle?: boolean): () => void;
}

/** Waits for `subscribe` to deliver, for at most `ms`. Resolves `undefined` when time is up; rejects on abort. */
export function waitFor<Value>(
  clock: Clock,
  ms: number,
  signal?: AbortSignal,
  subscribe?: (deliver: (value: Value) => void) => (() => void) | void,
): Promise<Value | undefined> {
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    const finish = (value?: Value): void => {
      cancelTimer();
      unsubscribe?.();
      signal?.removeEventListener('abort', onAbort);
      if (signal?.aborted) reject(signal.reason);
      else resolve(value);
    };
    const onAbort = (): void => finish();
    const cancelTimer = clock.after(ms, onAbort);
    const unsubscribe = subscribe?.(finish);
    signal?.addEventListener('abort', onAbort);
  });
}

/** The promise's value, or `undefined` if it fails or takes longer than `ms`. */
export const within = <Value>(clock: Clock, ms: number, promise: Promise<Value>): Promise<Value | undefined> =>
  waitFor<Value | undefined>(clock, ms, undefined, (deliver) => void promise.then(deliver, () => deliver(undefined)));
