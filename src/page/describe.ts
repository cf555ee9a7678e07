// What a page can tell of a request that the worker cannot see for itself.
import { isCredential } from '../core/identity/credentials.js';
import { STAND_IN_MARK } from '../protocol/outbox.js';
import type { Tag } from '../protocol/tag.js';
import { absolute } from './channel.js';
import { session } from './session.js';

export const isText = (type: string): boolean => /json|^text|urlencoded|graphql/i.test(type);

/** Gives nothing for an iterator, which a look would use up. */
export const headersOf = (given?: HeadersInit): Headers | undefined =>
  given && !('next' in given) ? new Headers(given) : undefined;

/** Only the worker matches patterns, but a path can cover no other origin. */
function mayBeRenewed(url: string): boolean {
  const { auth } = session.setup;
  if (!auth || !URL.canParse(url, location.href)) return false;
  const isPath = typeof (auth.match ?? '/') === 'string' && /^\//.test(`${auth.match ?? '/'}`);
  return !isPath || absolute(url).origin === location.origin;
}

/** Says nothing where the worker can tell from the request itself. `isUpload`: only the browser may send this body. */
export function bodyKind(
  url: string,
  body: unknown,
  declaredType: string | null | undefined,
  isUpload: boolean,
): Tag['body'] {
  if (!body) return undefined;
  if (body instanceof FormData && [...body.values()].some((value) => `${value}`.startsWith(STAND_IN_MARK)))
    return 'stand-in';
  const impliedType = body instanceof FormData ? 'form' : (body as ArrayBuffer).byteLength === undefined ? 'text' : '';
  const type = declaredType ?? (body as Blob).type ?? impliedType;
  if (isText(type)) return isUpload ? 'upload' : undefined;
  if (!isUpload && mayBeRenewed(url)) return 'renewable';
  // Firefox has no request.body.
  return type || 'body' in Request.prototype ? undefined : 'binary';
}

/**
 * Chromium shows a worker a header that is not ASCII as empty or changed, so the worker leaves such requests to the
 * browser. It takes one whose tag has the true values. A tag can show in traces, so it holds no text but for a write
 * that would otherwise miss the outbox, and never a credential.
 */
export function trueHeaders(headers: Headers | undefined, mayBeStored: boolean): Tag['headers'] {
  const unclear = [...(headers ?? [])].filter(([, value]) => /^$|[^\0-~]/.test(value));
  const mayTell = unclear.every(([name, value]) => !value || (mayBeStored && !isCredential(name)));
  return unclear.length && mayTell ? unclear : undefined;
}
