import type { Options } from '../config/settings.js';
import type { EventDetail, EventType, Listener } from './events.js';

/** `null` is nobody in particular. */
export type User = string | null;

/** Counts shared by every attempt of one request. */
export interface Sends {
  left: number;
  made: number;
  live: number;
}

/** One send, from the moment it has a slot. */
export interface Attempt {
  readonly number: number;
  /** When it was sent, or last received bytes. */
  activeAt: number;
  markOverdue(): void;
}

/** One request on its way through the policies. A policy that changes it passes on a copy. */
export interface Call {
  readonly id: string;
  readonly request: Request;
  /** With no fragment. */
  readonly url: string;
  readonly origin: string;
  /** The method, origin and path, with ids blanked out. */
  readonly endpoint: string;
  readonly isWrite: boolean;
  readonly options: Options;
  readonly signal: AbortSignal;
  readonly sends: Sends;
  /** Whose cache and outbox it belongs to. Rejects while storage cannot say. */
  user(): Promise<User>;
  /** Read once, so that every attempt sends the same bytes. */
  readonly body?: Promise<ArrayBuffer>;
  /** Replace those of `request`. */
  readonly headers?: Headers;
  readonly cacheMode?: RequestCache;
  /** Set for a racing copy: how long the late attempt was given. */
  readonly copyAfter?: number;
  readonly attempt?: Attempt;
  /** What `createFetch` must hand on to the `fetch` beneath it, such as a dispatcher. */
  readonly extraInit?: RequestInit;
  emit(type: EventType, detail?: EventDetail): void;
  /** Hears of each send. What it returns hears how that send ended. */
  onSend?(attempt: Attempt): (answer?: Answer) => void;
  /** Hears of each failure that is about to be retried. */
  onSetback?(answer?: Answer): void;
}

export interface Answer {
  readonly response: Response;
  /** Present while the body may still be arriving. Resolves when it has ended, whole or not. */
  readonly ended?: Promise<void>;
  /** The body, if it has been read to its end already. */
  readonly chunks?: Uint8Array<ArrayBuffer>[];
  /** Whether we feed the body to the caller ourselves. */
  readonly isRebuilt?: boolean;
  /** The number of the send that brought it. */
  readonly attempt?: number;
  /** Closes the connection of an answer that nobody will read. */
  close?(): void;
}

export type Handler = (call: Call) => Promise<Answer>;
export type Policy = (next: Handler) => Handler;

/** Ends an attempt that gave up its turn or its slot. It is no fault of the network, and no caller sees it. */
export const WITHDRAWN = Symbol('withdrawn');

export const isSafe = (method: string): boolean => /^(GET|HEAD|OPTIONS)$/.test(method);

export const headersOf = (call: Call): Headers => call.headers ?? call.request.headers;

export function withHeaders(call: Call, added: Record<string, string>): Call {
  const headers = new Headers(headersOf(call));
  for (const [name, value] of Object.entries(added)) headers.set(name, value);
  return { ...call, headers };
}

export const isDeclaredRepeatable = (call: Call): boolean =>
  call.options.idempotent ?? headersOf(call).has('idempotency-key');

export const isRepeatable = (call: Call): boolean =>
  call.options.idempotent ??
  (/^(GET|HEAD|OPTIONS|PUT|DELETE)$/.test(call.request.method) || isDeclaredRepeatable(call));

/** Leaves a request its first send, and no other. */
export function endRepeats(sends: Sends): void {
  sends.left = Math.min(sends.left, sends.made ? 0 : 1);
}

export const isFailure = (call: Call, { response }: Answer): boolean =>
  call.options.retry.statuses.includes(response.status);

export const withoutFragment = (url: string): string => url.split('#', 1)[0]!;

/** Any segment with a digit counts as an id, but for versions such as `v2`. An extension stays. */
function endpointOf(method: string, url: URL): string {
  const path = url.pathname.replace(/[^/]+/g, (segment) => {
    const [, name = '', extension = ''] = /^(.*?)(\.[a-z]\w{1,4})?$/i.exec(segment)!;
    return /\d/.test(name) && !/^v\d+$/.test(name) ? `*${extension}` : segment;
  });
  return `${method} ${url.origin}${path.slice(0, 200)}`;
}

interface CallParts extends Pick<Call, 'id' | 'request' | 'options' | 'signal' | 'user' | 'body' | 'extraInit'> {
  url: URL;
  now(): number;
  listener: Listener;
}

export function createCall({ url, now, listener, ...parts }: CallParts): Call {
  const { id, request, options, body } = parts;
  const { method } = request;
  const { href } = url;
  // A body that fails is reported by whoever awaits it, and that may be nobody.
  body?.catch(() => {});
  return {
    ...parts,
    url: href,
    origin: url.origin,
    endpoint: endpointOf(method, url),
    isWrite: !isSafe(method),
    sends: { left: options.attempts, made: 0, live: 0 },
    emit: (type, detail) => listener({ type, id, url: href, method, time: now(), ...detail }),
  };
}
