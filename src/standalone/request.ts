// Turns the arguments of a fetch into what the pipeline needs.
import { SteadyError } from '../core/error.js';
import { mayCompress } from '../core/http/body.js';
import { bytesUnlessStream } from '../core/http/request-body.js';
import type { Options } from '../core/options.js';
import { checkInput } from './check.js';
import { pageUrl } from './page.js';
import type { FetchConfig } from './types.js';

export type Input = string | URL | Request;

export type Payload = { bytes?: Promise<ArrayBuffer>; stream?: ReadableStream<Uint8Array<ArrayBuffer>> };

/** The keys of an init that a `Request` takes in. */
const CARRIED =
  /^(body|cache|credentials|duplex|headers|integrity|keepalive|method|mode|redirect|referrer(Policy)?|signal|window)$/;

/** Up to Node 22 a `Request` keeps its dispatcher under a symbol. Later ones keep it in a private field. */
const dispatcherKey = (request: Request): symbol | undefined =>
  Object.getOwnPropertySymbols(request).find(({ description }) => description === 'dispatcher');

export const mayHideDispatcher = (input: Input): boolean => input instanceof Request && !dispatcherKey(input);

/** What only the `fetch` beneath understands, such as undici's `dispatcher`. */
export function extrasOf(input: Input, init?: RequestInit): RequestInit {
  const key = input instanceof Request && dispatcherKey(input);
  const own = key ? Reflect.get(input, key) : undefined;
  const entries = [['dispatcher', own], ...Object.entries(init ?? {})];
  return Object.fromEntries(entries.filter(([key, value]) => value !== undefined && !CARRIED.test(key)));
}

const isStream = (body: unknown): boolean => body instanceof ReadableStream || Symbol.asyncIterator in Object(body);

function construct(input: Input, init: RequestInit | undefined, baseUrl: FetchConfig['baseUrl']): Request {
  try {
    const base = baseUrl ? new URL(baseUrl, pageUrl()) : pageUrl();
    const needsDuplex = isStream(init?.body) && !('duplex' in init!);
    return new Request(
      input instanceof Request ? input : new URL(input, base),
      needsDuplex ? ({ ...init, duplex: 'half' } as RequestInit) : init,
    );
  } catch (error) {
    throw new SteadyError(
      'invalid-option',
      `No request can be made of "${input instanceof Request ? input.url : input}": ${(error as Error).message}`,
      'Pass what fetch accepts. In Node a relative URL needs baseUrl.',
      error,
    );
  }
}

export function requestFrom(input: Input, init: RequestInit | undefined, { baseUrl, headers }: FetchConfig): Request {
  checkInput(input);
  const request = construct(input, init, baseUrl);
  if (!headers) return request;

  // A default type outranks the one that a string implies, but not a form's, which names its boundary.
  const own =
    typeof init?.body === 'string' ? new Headers(init.headers ?? (input as Request).headers) : request.headers;
  for (const [name, value] of new Headers(headers)) if (!own.has(name)) request.headers.set(name, value);
  return request;
}

/** Reads a body that can be sent again. A stream stays one, so that it need not fit in memory. */
export function payloadOf(request: Request, { compress }: Options): Payload {
  if (/^(GET|HEAD)$/.test(request.method)) return {};
  const bytes = bytesUnlessStream(request);
  if (bytes) return { bytes };
  if (!compress || !mayCompress(request.headers)) return { stream: request.body! };
  request.headers.set('content-encoding', compress);
  request.headers.delete('content-length');
  return { stream: request.body!.pipeThrough(new CompressionStream(compress)) };
}
