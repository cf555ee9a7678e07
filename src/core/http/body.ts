// What a message's headers say of its body.
import { networkError, SteadyError } from '../error.js';

/** Up to this size a body may be read twice over, through a clone. */
export const SMALL_BYTES = 1_048_576;

export const contentType = ({ headers }: { headers: Headers }): string => headers.get('content-type') ?? '';

export const isJson = (type: string): boolean => /^[^;]*[/+]json\s*(;|$)/i.test(type);

export function declaredLength({ headers }: Response): number | undefined {
  const length = headers.get('content-length');
  return length && /^\d+$/.test(length) ? Number(length) : undefined;
}

export const isEncoded = ({ headers }: Response): boolean =>
  (headers.get('content-encoding') ?? 'identity') !== 'identity';

/** Not if the body is encoded already, or a header vouches for its bytes as they are. */
export const mayCompress = (headers: Headers): boolean =>
  ![...headers.keys()].some((name) => /^content-encoding$|digest$|content-(md5|sha\d+)$/.test(name));

/** The decoded length, where the headers prove it. Across origins an encoding may be hidden. */
export const certainLength = (response: Response): number | undefined =>
  response.type === 'cors' || isEncoded(response) || response.headers.has('transfer-encoding')
    ? undefined
    : declaredLength(response);

/** WebKit takes a short body as whole when the server said `Connection: close`. */
export function assertWhole(response: Response, received: number): void {
  const declared = isEncoded(response) ? 0 : (declaredLength(response) ?? 0);
  // A hidden encoding can make data that does not compress a little longer.
  const slack = response.type === 'cors' ? 64 + declared / 1000 : 0;
  if (received < declared - slack) throw networkError(`the body ended after ${received} of ${declared} bytes`);
}

export function assertWithin(limit: number | false, size: number): void {
  if (limit === false || size <= limit) return;
  throw new SteadyError(
    'too-large',
    `The response has at least ${size} bytes; maxResponseSize is ${limit}.`,
    'Raise maxResponseSize for this route, or ask the server for less.',
  );
}

/** Does not ask for `body`: in Firefox 140, one that was asked for before `clone()` is empty afterwards. */
export const mayHaveBody = (method: string, { status }: Response): boolean =>
  method !== 'HEAD' && ![0, 204, 205, 304].includes(status);
