// The one definition of a credential, and of a proof that a server takes only once.
import { type Call, headersOf } from '../call.js';

export type HeaderList = [name: string, value: string][];

/** Beside `Authorization` and `Cookie`, APIs take credentials under names of their own, such as `X-Api-Key`. */
const NAMES_CALLER = /auth|bearer|cookie|credential|jwt|key|pass(w|code|phrase)|secret|session|token/;
const SHORT_NAME = /(^|[-_])(otp|pass|pin|pwd|sess|sid)($|[-_])|ticket$/;
/** These are secret too, but many change with every request, so they do not tell who is calling. */
const VOUCHES_FOR_REQUEST = /[cx]srf|verificationtoken|dpop|hmac|nonce|signature|wsse/;
/** What an app's template makes of a missing token, before a sign-in and after a sign-out alike. */
const NO_TOKEN = /^(bearer)?$|(^| )(null|undefined)$/i;

/** Whether a header of this name, in lower case, holds a secret. */
export const isCredential = (name: string): boolean =>
  (NAMES_CALLER.test(name) || SHORT_NAME.test(name) || VOUCHES_FOR_REQUEST.test(name)) && !/idempoten/.test(name);

export const credentialsIn = (headers: Headers): HeaderList => [...headers].filter(([name]) => isCredential(name));

/** The credentials that tell one caller from another. Whatever a refresh has set is one, by the app's own word. */
export const callerHeadersOf = (call: Call): HeaderList =>
  [...headersOf(call)].filter(
    ([name]) => (isCredential(name) && !VOUCHES_FOR_REQUEST.test(name)) || call.renewed?.names.includes(name),
  );

/** Empty if the request shows no credential. It holds the secrets themselves, so it is for keys in memory only. */
export const credentialOf = (call: Call): string => callerHeadersOf(call).join('\n');

export const holdsNoToken = (value: string | null): boolean => NO_TOKEN.test(value ?? '');

const schemeOf = (authorization: string): string => /^(\S+) /.exec(authorization)?.[1]?.toLowerCase() ?? '';

/** A request with an `Authorization` of another scheme speaks for someone else, and is lent no renewed header. */
export function mayTakeRenewal(headers: Headers, renewed: HeaderList): boolean {
  const own = headers.get('authorization');
  const fresh = renewed.find(([name]) => name === 'authorization')?.[1];
  return !fresh || holdsNoToken(own) || schemeOf(own!) === schemeOf(fresh);
}

/** Whether the server would take a second send of this request for a replay attack. */
export function carriesProof(headers: Headers, { search }: URL): boolean {
  let hasNonce = /[?&][\w-]*nonce\w*=/i.test(search);
  let isSigned = hasNonce && /[?&][\w-]*(sig|sign|signature|hmac)=/i.test(search);
  for (const [name, value] of headers) {
    if (name === 'dpop') return true;
    // OAuth 1, Digest, Hawk, WSSE and HTTP message signatures name their nonce among their parameters.
    if (/authorization|signature|wsse/.test(name) && /nonce\s*=|[" ]x-[\w-]*nonce/i.test(value)) return true;
    // Alone, a header such as `X-WP-Nonce` is a CSRF token, and may be used again.
    hasNonce ||= name.includes('nonce');
    isSigned ||=
      /(^|-)sig(n|$)|signature|hmac/.test(name) || (name === 'authorization' && /^\S*hmac|signature/i.test(value));
  }
  return hasNonce && isSigned;
}

/** Whether a refusal only asks for a proof with the server's latest nonce. */
export function asksForNonce({ headers }: Response): boolean {
  const challenge = headers.get('www-authenticate');
  // Another origin may expose only the nonce.
  return challenge ? /use_dpop_nonce|stale\s*=\s*"?true/i.test(challenge) : headers.has('dpop-nonce');
}
