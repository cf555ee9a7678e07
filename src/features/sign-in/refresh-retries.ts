// A refresh that the network failed is no refusal, since apps sign their user out on a 401. It is retried as a read is.
import { type Clock, waitFor } from '../../core/clock.js';
import { retryAfter } from '../../core/http/time.js';
import { holdsNoToken } from '../../core/identity/credentials.js';
import type { Exchange, Refresh, Refreshed } from '../../core/identity/run-refresh.js';
import type { Options } from '../../core/options.js';

/** No run of `refresh` got through to the server. */
export const UNREACHABLE = Symbol('unreachable');

export interface RetryNeeds {
  clock: Clock;
  refresh: Refresh;
  /** The wait after this many failures in a row. */
  backoff(retry: Options['retry'], failures: number): number;
  /** After a network error: the wait until the next try, if the network has gone away. */
  waitInGap(): Promise<number | undefined>;
}

/** The request to which the network or the server's trouble has happened, if that may explain the result. */
function faultIn(exchanges: Exchange[], result: Refreshed, { retry }: Options): Exchange | undefined {
  const isFault = ({ status }: Exchange): boolean => status === undefined || retry.statuses.includes(status);
  if (!result) return exchanges.findLast(isFault);
  // An app that does not look at the status says `true`, or makes a header of nothing.
  const isVouchedFor = result.length > 0 && !result.some(([, value]) => holdsNoToken(value));
  return isVouchedFor ? undefined : exchanges.slice(-1).find(isFault);
}

/** `onFault` hears of each run that failed so. It gives up when `signal` aborts. */
export async function refreshPatiently(
  { clock, refresh, backoff, waitInGap }: RetryNeeds,
  options: Options,
  signal: AbortSignal,
  onFault: () => void,
): Promise<Refreshed | typeof UNREACHABLE> {
  const { attempts, retry, waitForNetwork } = options;
  let firstFailedAt: number | undefined;
  for (let failures = 1; ; failures++) {
    const exchanges: Exchange[] = [];
    const result = await refresh(exchanges);
    const fault = faultIn(exchanges, result, options);
    if (!fault) return result;
    onFault();
    if (!retry.enabled || attempts === 1) return UNREACHABLE;

    const now = clock.now();
    const mayWaitOutGap = !fault.status && now < (firstFailedAt ??= now) + (waitForNetwork || 0);
    const askedWait = fault.status && retryAfter({ status: fault.status, headers: new Headers(fault.headers) }, now);
    const wait = failures < attempts ? askedWait || backoff(retry, failures) : mayWaitOutGap && (await waitInGap());
    if (typeof wait !== 'number' || (askedWait ?? 0) > retry.maxRetryAfter) return UNREACHABLE;
    await waitFor(clock, wait, signal).catch(() => {});
    if (signal.aborted) return undefined;
  }
}
