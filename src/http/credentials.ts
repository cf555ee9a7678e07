import { type Call, headersOf } from '../core/call.js';

/** Beside `Authorization` and `Cookie`, APIs take credentials under names of their own, such as `X-Api-Key`. */
export const credentialsIn = (headers: Headers): [string, string][] =>
  [...headers].filter(
    ([name]) => /auth|cookie|credential|jwt|key|passw|secret|session|token/.test(name) && !/idempoten/.test(name),
  );

/**
 * Tells one caller's requests from another's; empty if the request shows no credential. It holds the secrets
 * themselves, so it is for keys in memory only. A CSRF token is left out, since many change with every request.
 */
export const credentialOf = (call: Call): string =>
  credentialsIn(headersOf(call))
    .filter(([name]) => !/[cx]srf/.test(name))
    .join('\n');
