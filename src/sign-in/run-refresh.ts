// Runs the app's `refresh` where the app is: in a page, or beside `createFetch`.
import type { AuthOptions, RefreshTools } from '../config/options.js';
import { SteadyError } from '../core/error.js';
import { untilAborted } from '../core/signals.js';

export type HeaderList = [name: string, value: string][];

/** The headers to set, which are none for a cookie. `false` if the app said no, and `undefined` if it could not say. */
export type Refreshed = HeaderList | false | undefined;

/** Requests give up on a refresh much sooner. But its token may be spent, so its answer is worth a longer wait. */
export const ABANDON_MS = 30_000;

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

/** Never rejects. */
export async function runRefresh(auth: AuthOptions, send: RefreshTools['fetch']): Promise<Refreshed> {
  const signal = AbortSignal.timeout(ABANDON_MS);
  try {
    const running = auth.refresh({ fetch: (input, init) => send(input, { signal, ...init }) });
    return headersIn(await untilAborted(Promise.resolve(running), signal));
  } catch (error) {
    console.error('steadyfetch: auth.refresh failed.', error);
    return undefined;
  }
}

/** Keeps two tabs from spending one rotating token. `work` must not reject. Blocked storage refuses all locks. */
export const inTurnWithOtherTabs = async <Value>(work: () => Promise<Value>): Promise<Value> =>
  navigator.locks?.request('steadyfetch1 refresh', work).catch(work) ?? work();
