import type { Call } from '../call.js';

/**
 * What keeps a browser from taking a renewed header out of `auth.match` by a redirect. It does not tell where one
 * leads, and drops only `Authorization`, and only on the way to another origin.
 */
export function redirectLimits({ renewed, request, origin }: Call, home: string): RequestInit {
  if (!renewed?.names.length || request.redirect !== 'follow') return {};
  if (!renewed.coversWholeOrigins) return { redirect: 'manual' };
  if (renewed.names.every((name) => name === 'authorization')) return {};
  return origin === home ? { mode: 'same-origin' } : { redirect: 'manual' };
}
