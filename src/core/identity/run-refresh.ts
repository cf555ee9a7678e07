// Runs the app's `refresh` where the app is: in a page, or beside `createFetch`.
import type { AuthOptions, RefreshTools } from '../config/options.js';
import { SteadyError } from '../error.js';
import { assertWhole, mayHaveBody } from '../http/body.js';
import { onAbort, untilAborted } from '../signals.js';
import type { HeaderList } from './credentials.js';

/** The headers to set, which are none for a cookie. `false` if the app said no, and `undefined` if it could not say. */
export type Refreshed = HeaderList | false | undefined;

/** How one of the requests of a refresh ended. With no status, by a network error. */
export interface Exchange {
  status?: number;
  /** Only of an answer that is not ok, which may say when to come back. */
  headers?: HeaderList;
}

/** Must end by itself, and never reject. It adds to `exchanges` as its requests end. */
export type Refresh = (exchanges: Exchange[]) => Promise<Refreshed>;

/** Requests give up on a refresh much sooner. But its token may be spent, so its answer is worth a longer wait. */
export const ABANDON_MS = 30_000;

/** Held by the page that runs `refresh` for a worker, or for its own pipeline. */
export const REFRESH_LOCK = 'steadyfetch1 refresh';

function headersIn(result: unknown): HeaderList | false {
  if (typeof result === 'boolean') return result && [];
  const kind = {}.toString.call(result).slice(8, -1);
  try {
    if (/^(Object|Headers)$/.test(kind) && Object.values(result!).every((value) => typeof value === 'string'))
      return [...new Headers(result as Headers)];
  } catch {
    // The platform's own error would quote the secret.
  }
  console.error(
    new SteadyError(
      'invalid-option',
      `auth.refresh must return valid headers, true or false; got ${kind} (not shown).`,
      'Return an object of strings, like { authorization: "Bearer …" }.',
    ),
  );
  return false;
}

/** The `fetch` that `refresh` is given. It also follows `signal`, and notes how each request ended. */
function watching(send: RefreshTools['fetch'], signal: AbortSignal, exchanges: Exchange[]): RefreshTools['fetch'] {
  return async (input, init) => {
    const request = new AbortController();
    for (const source of [signal, init?.signal]) if (source) onAbort(source, () => request.abort(source.reason));
    try {
      const response = await send(input, { ...init, signal: request.signal });
      // A body that is cut would fail in the app's own code, where we could not tell it from a refusal.
      const method = init?.method ?? (input as Request).method ?? 'GET';
      if (response.ok && mayHaveBody(method.toUpperCase(), response))
        assertWhole(response, (await response.clone().arrayBuffer()).byteLength);
      exchanges.push({ status: response.status, headers: response.ok ? undefined : [...response.headers] });
      return response;
    } catch (error) {
      if (!signal.aborted) exchanges.push({});
      throw error;
    }
  };
}

/** Never rejects. `cancelled` ends its requests, and it then gives nothing once the app's function has ended. */
export async function runRefresh(
  auth: AuthOptions,
  send: RefreshTools['fetch'],
  exchanges: Exchange[],
  cancelled?: AbortSignal,
): Promise<Refreshed> {
  const timeout = AbortSignal.timeout(ABANDON_MS);
  const requests = new AbortController();
  for (const source of [timeout, cancelled]) if (source) onAbort(source, () => requests.abort(source.reason));
  try {
    cancelled?.throwIfAborted();
    const running = auth.refresh({ fetch: watching(send, requests.signal, exchanges) });
    const result = await untilAborted(Promise.resolve(running), timeout);
    return cancelled?.aborted ? undefined : headersIn(result);
  } catch (error) {
    const isOwnFault = !cancelled?.aborted && exchanges.every(({ status }) => status);
    if (isOwnFault) console.error('steadyfetch: auth.refresh failed.', error);
    return undefined;
  }
}

/** Keeps two tabs from spending one rotating token. `work` must not reject. Blocked storage refuses all locks. */
export const inTurnWithOtherTabs = async <Value>(lock: string, work: () => Promise<Value>): Promise<Value> =>
  navigator.locks?.request(lock, work).catch(work) ?? work();
