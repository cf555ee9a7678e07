// The platform's real clock and cryptography, for the parts that have them passed in.

import { type Clock, MAX_DELAY } from './core/clock.js';

export const systemClock: Clock = {
  now: () => Date.now(),
  after(ms, action, idle) {
    const timer = setTimeout(action, Math.min(ms, MAX_DELAY));
    if (idle) (timer as { unref?(): void }).unref?.();
    return () => clearTimeout(timer);
  },
};

/** For waits: the user cannot set it. It may stand still while the device sleeps, so it does not tell an age. */
export const monotonicClock: Clock = { ...systemClock, now: () => performance.timeOrigin + performance.now() };

const hex = (bytes: Uint8Array): string => Array.from(bytes, (byte) => byte.toString(16).padStart(2, '0')).join('');

// An insecure page has neither randomUUID nor subtle. Its cache is in memory only, so unhashed keys do no harm.
export const uniqueId = (): string => crypto.randomUUID?.() ?? hex(crypto.getRandomValues(new Uint8Array(16)));

export async function digest(data: string | ArrayBuffer): Promise<string> {
  const bytes = typeof data === 'string' ? new TextEncoder().encode(data) : new Uint8Array(data);
  return hex(crypto.subtle ? new Uint8Array(await crypto.subtle.digest('SHA-256', bytes)) : bytes);
}
