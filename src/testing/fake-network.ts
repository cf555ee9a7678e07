import type { Transport } from '../core/feature.js';
import { deferred, onAbort } from '../core/signals.js';
import type { FakeClock } from './fake-clock.js';

export const LATENCY = 10;
export const BODY = 'the whole body';

/** What the server does with one attempt. A number stands for `{ status }`. */
export interface Step {
  status?: number;
  headers?: Record<string, string>;
  /** Until the headers or the reset. Default: `LATENCY`. */
  delay?: number;
  /** `cut` and `silent` strike after half of the body. */
  fault?: 'hang' | 'reset' | 'cut' | 'silent';
  /** Between the two halves of the body. */
  gap?: number;
  /** With no declared length, the body is handed over at once. */
  stream?: boolean;
}
export type Script = number | Step | ((hit: Hit) => number | Step);

export const HANG: Step = { fault: 'hang' };
export const RESET: Step = { fault: 'reset' };
export const retryAfter = (value: number | string, status = 429): Step => ({
  status,
  headers: { 'retry-after': `${value}` },
});

/** One attempt, as the server saw it. */
export interface Hit {
  /** The request that it belongs to. */
  id: string;
  method: string;
  url: string;
  path: string;
  headers: Headers;
  body: string;
  request: Request;
  init: RequestInit;
  time: number;
  /** How many others were open to the same origin. */
  alongside: number;
  /** What the server meant to answer. */
  status?: number;
  /** When the client closed it. */
  closedAt?: number;
}

/** A scripted server. With `reportsEnd` it tells when a body has ended, as the worker's transport does. */
export function createFakeNetwork(clock: FakeClock, reportsEnd: boolean) {
  const scripts = new Map<string, Script[]>();
  const hits: Hit[] = [];
  /** In the order that the server acted on them. It does not act on what was closed first. */
  const landed: Hit[] = [];
  const open = new Set<Hit>();

  function stepFor(hit: Hit): Step {
    const steps = scripts.get(hit.path) ?? scripts.get('*') ?? [200];
    const script = steps.length > 1 ? steps.shift()! : steps[0]!;
    const step = typeof script === 'function' ? script(hit) : script;
    return typeof step === 'number' ? { status: step } : step;
  }

  const transport: Transport = ({ id, request, url, origin }, init) =>
    new Promise((resolve, reject) => {
      const signal = init.signal!;
      const hit: Hit = {
        id,
        url,
        request,
        init,
        method: request.method,
        path: new URL(url).pathname,
        headers: new Headers(init.headers ?? request.headers),
        body: new TextDecoder().decode(init.body as ArrayBuffer | undefined),
        time: clock.elapsed,
        alongside: [...open].filter((other) => other.url.startsWith(`${origin}/`)).length,
      };
      hits.push(hit);
      open.add(hit);
      const { status = 200, headers, delay = LATENCY, fault, gap = 0, stream } = stepFor(hit);
      hit.status = status;
      const ended = deferred();
      let body: ReadableStreamDefaultController | undefined;
      let cancelTimer = fault === 'hang' ? undefined : clock.after(delay, answer);
      const stopListening = onAbort(signal, () => close(signal.reason));

      function end(error?: unknown) {
        open.delete(hit);
        cancelTimer?.();
        stopListening();
        ended.resolve();
        if (!error) return;
        reject(error);
        body?.error(error);
      }

      function close(reason?: unknown) {
        if (open.has(hit)) hit.closedAt = clock.elapsed;
        end(reason);
      }

      function answer() {
        landed.push(hit);
        if (fault === 'reset') return end(new TypeError('reset'));
        const from = status === 200 ? Number(/\d+/.exec(hit.headers.get('range') ?? '')?.[0] ?? NaN) : NaN;
        const bytes = new TextEncoder().encode(BODY.slice(from || 0));
        const half = bytes.length >> 1;
        const source = new ReadableStream({ start: (controller) => void (body = controller), cancel: () => close() });
        body!.enqueue(bytes.slice(0, half));
        const finish = () => {
          if (fault === 'cut') return end(new TypeError('cut'));
          body!.enqueue(bytes.slice(half));
          body!.close();
          end();
        };
        if (fault !== 'silent') cancelTimer = clock.after(gap, finish);
        const response = new Response(source, {
          status: from >= 0 ? 206 : status,
          headers: {
            etag: '"1"',
            ...(!stream && { 'content-length': `${bytes.length}` }),
            ...(from >= 0 && { 'content-range': `bytes ${from}-${BODY.length - 1}/${BODY.length}` }),
            ...headers,
          },
        });
        resolve({ response, ended: reportsEnd ? ended.promise : undefined });
      }
    });

  return {
    transport,
    landed,
    open,
    /** Scripts a path, or `*` for all others. Each attempt takes the next step; the last one repeats. */
    on: (path: string, ...steps: Script[]) => void scripts.set(path, steps),
    hits: (path?: string) => hits.filter((hit) => !path || hit.path === path),
  };
}
