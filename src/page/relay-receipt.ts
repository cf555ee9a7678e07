// If the worker stops after storing a write, the browser fails the request. The next worker has its 202.
import type { RequestOptions } from '../core/config/options.js';
import type { Receipt } from '../protocol/outbox.js';
import { askPipeline } from './channel.js';
import { anyOptions } from './early.js';
import { session } from './session.js';

const CLOCK_DRIFT_MS = 1000;

/** The writes with one method and URL, for as long as any of them is in flight. */
const overlapping = new Map<string, { open: number; made: number }>();

/** Returns the function to call at the write's end, which tells whether it was the only one of its kind. */
export function beginWrite(key: string): () => boolean {
  const twins = overlapping.get(key) ?? { open: 0, made: 0 };
  overlapping.set(key, twins);
  twins.open++;
  twins.made++;
  return () => {
    if (!--twins.open) overlapping.delete(key);
    return twins.made === 1;
  };
}

export const mayUseOutbox = (own?: RequestOptions): boolean =>
  session.isAttached || anyOptions(own, ({ outbox }) => outbox);

/** Gives the outcome of `send`, or the 202 if that failed though the write is stored. */
export async function orReceipt(
  send: () => Promise<Response>,
  key: string,
  { headers, body, signal }: RequestInit,
): Promise<Response> {
  const madeAt = Date.now();
  const clockZero = madeAt - performance.now();
  const end = beginWrite(key);
  let isAlone: boolean;
  try {
    return await send().finally(() => (isAlone = end()));
  } catch (error) {
    if (signal?.aborted) throw error;
    const failedAt = Date.now();
    // To be alone says something only of a time, and so nothing if the clock has been set meanwhile.
    isAlone = isAlone! && Math.abs(failedAt - performance.now() - clockZero) < CLOCK_DRIFT_MS;
    const text = typeof body === 'string' ? body : undefined;
    const asking = async (): Promise<Receipt | undefined> =>
      askPipeline('outboxReceipt', key, madeAt, isAlone, [...new Headers(headers)], text, failedAt);
    const receipt = await asking().catch(() => {});
    if (!receipt) throw error;
    return Object.defineProperty(new Response(...receipt), 'url', { value: key.split(' ')[1] });
  }
}
