// `new Request(request, init)` forgets the referrer, the destination and the navigate mode. These keep them.

/** What an init can say of a request, beside its headers and body. */
export const REQUEST_FIELDS = [
  'method',
  'mode',
  'credentials',
  'cache',
  'redirect',
  'integrity',
  'referrer',
  'referrerPolicy',
  'keepalive',
] as const;

export function initOf(request: Request): RequestInit {
  const init: RequestInit = Object.fromEntries(REQUEST_FIELDS.map((field) => [field, request[field]]));
  // Only the browser may make a navigation.
  return init.mode === 'navigate' ? { ...init, mode: 'same-origin' } : init;
}

/** The request with these changes. It is not given a body: a call has its own. */
export function changedRequest(request: Request, changes: RequestInit, url?: string): Request {
  const init = { ...initOf(request), signal: null, ...changes };
  // Only a copy of the request itself keeps what no init can name, such as the browser's priority or Node's dispatcher.
  const copy = url
    ? new Request(url, init)
    : new Request(request, { ...init, body: request.bodyUsed ? new Uint8Array() : undefined });
  if (request.destination) Object.defineProperty(copy, 'destination', { value: request.destination });
  if (request.mode === 'navigate') Object.defineProperty(copy, 'mode', { value: 'navigate' });
  return copy;
}
