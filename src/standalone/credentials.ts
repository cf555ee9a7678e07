import { SteadyError } from '../core/error.js';
import { credentialsIn } from '../core/identity/credentials.js';
import type { User } from '../core/identity/session.js';
import type { Fetch } from './types.js';

/** Answers must not be shared between requests whose cookies are added out of our sight, as fetch-cookie does. */
export function refuseHiddenJar(fetch: Fetch): void {
  if (!('cookieJar' in fetch)) return;
  throw new SteadyError(
    'invalid-option',
    'cache and dedupe cannot see the cookies that the fetch option adds, so they could mix up two sign-ins.',
    'Put the cookie jar on the outside: fetchCookie(createFetch(config)).',
  );
}

/** One process may serve many users at once, so each request's own credentials say whose it is. */
export function userOf({ headers }: Request): User {
  const credentials = credentialsIn(headers);
  return credentials.length ? JSON.stringify(credentials) : null;
}
