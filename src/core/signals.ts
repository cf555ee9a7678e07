import type { Answer } from './answer.js';

/** Runs `action` on abort, at once if that has happened. Returns the function that stops listening. */
export function onAbort(signal: AbortSignal, action: () => void): () => void {
  if (signal.aborted) action();
  else signal.addEventListener('abort', action, { once: true });
  return () => signal.removeEventListener('abort', action);
}

export interface Branch {
  readonly signal: AbortSignal;
  abort(reason?: unknown): void;
  /** Stops following the parent. */
  detach(): void;
}

/** A signal that follows its parent and can also be aborted alone. Unlike `AbortSignal.any`, it can let go. */
export function branch(parent: AbortSignal): Branch {
  const controller = new AbortController();
  return {
    signal: controller.signal,
    abort: (reason) => controller.abort(reason),
    detach: onAbort(parent, () => controller.abort(parent.reason)),
  };
}

export function untilAborted<Value>(promise: Promise<Value>, signal: AbortSignal): Promise<Value> {
  return new Promise((resolve, reject) => {
    const stopListening = onAbort(signal, () => reject(signal.reason));
    void promise.then(resolve, reject).finally(stopListening);
  });
}

export function afterBody(answer: Answer | undefined, action: () => void): void {
  if (answer?.ended) void answer.ended.then(action);
  else action();
}

/** Like `finally`, but it also waits for the answer's body to end. */
export async function finallyAfterBody(pending: Promise<Answer>, action: () => void): Promise<Answer> {
  let answer: Answer | undefined;
  try {
    return (answer = await pending);
  } finally {
    afterBody(answer, action);
  }
}

export interface Deferred<Value> {
  promise: Promise<Value>;
  resolve(value: Value): void;
}

export function deferred<Value = void>(): Deferred<Value> {
  let resolve!: (value: Value) => void;
  const promise = new Promise<Value>((settle) => (resolve = settle));
  return { promise, resolve };
}
