// Sees each `fetch` and XHR as the app does, so that it counts alike with steadyfetch on and off.

/** A network error has no status. */
export type CallListener = (ms: number, status?: number) => void;

export interface Watch {
  stop(): void;
  /** Wraps `fetch` anew, outside whatever has wrapped it since. The calls that are under way still count. */
  renew(): void;
}

const isLocal = (url: unknown): boolean => /^\s*(blob|data):/i.test(`${(url as Request)?.url ?? url}`);

function wrapFetch(listener: CallListener): () => void {
  const inner = fetch;
  let isOn = true;
  globalThis.fetch = function fetch(input, init) {
    if (!isOn || isLocal(input)) return inner(input, init);
    const startedAt = performance.now();
    const signal = init?.signal ?? (input as Request)?.signal;
    return inner(input, init).then(
      (response) => (listener(performance.now() - startedAt, response.status), response),
      (error) => {
        if (!signal?.aborted || signal.reason?.name === 'TimeoutError') listener(performance.now() - startedAt);
        throw error;
      },
    );
  };
  return () => void (isOn = false);
}

function wrapXhr(listener: CallListener): void {
  const { send } = XMLHttpRequest.prototype;
  XMLHttpRequest.prototype.send = function (body) {
    const startedAt = performance.now();
    const over = new AbortController();
    const onEnd = ({ type }: Event): void => {
      over.abort();
      if (type !== 'abort') listener(performance.now() - startedAt, type === 'load' ? this.status : undefined);
    };
    for (const type of ['load', 'error', 'timeout', 'abort'])
      this.addEventListener(type, onEnd, { signal: over.signal });
    send.call(this, body);
  };
}

export function watchCalls(listener: CallListener): Watch {
  let isOn = true;
  const hear: CallListener = (...args) => void (isOn && listener(...args));
  let unwrap = wrapFetch(hear);
  wrapXhr(hear);
  return {
    stop() {
      unwrap();
      isOn = false;
    },
    renew() {
      unwrap();
      unwrap = wrapFetch(hear);
    },
  };
}
