import type { Answer } from './answer.js';
import type { Attempt, Attempts } from './attempts.js';
import type { EventDetail, EventType } from './events.js';
import type { Session } from './identity/session.js';
import type { Options } from './options.js';

/** What renewals of the sign-in have done to a request. */
export interface Renewed {
  /** How many had ended when it left. Nothing else tells a renewed cookie from the old one. */
  generation: number;
  /** The headers that they gave it. */
  names: string[];
  /** Where a redirect may take those headers. */
  covers(url: URL): boolean;
  coversWholeOrigins: boolean;
  refuses(url: string, status?: number): boolean;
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
  readonly priority: Options['priority'];
  readonly attempts: Attempts;
  /** Names the page, or the function from `createFetch`, that made it. */
  readonly client?: string;
  /** For a request of our own: the page whose simulated faults it meets. */
  readonly simulatedFor?: string;
  readonly session: Session;
  /** Read once, so that every attempt sends the same bytes. */
  readonly body?: Promise<ArrayBuffer>;
  /** Replace those of `request`. */
  readonly headers?: Headers;
  /** Present if it carries a proof that a server takes only once. */
  readonly proof?: { isMadeForEachSend?: boolean };
  readonly renewed?: Renewed;
  readonly cacheMode?: RequestCache;
  /** It is our own request for a page, which no script can make as a navigation. */
  readonly standsForNavigation?: boolean;
  /** Set for a racing copy: how long the late attempt was given. */
  readonly copyAfter?: number;
  /** Present if other hosts than its own may answer it. */
  readonly hosts?: { hasUntried(): boolean };
  readonly attempt?: Attempt;
  /** What `createFetch` must hand on to the `fetch` beneath it, such as a dispatcher. */
  readonly extraInit?: RequestInit;
  /** How the first send failed, if the page made it before the worker had control. A response has no body. */
  readonly earlyFailure?: Response | Error;
  /** Whether anybody would hear how its body ends. Absent where nobody can. */
  isBodyWatched?(): boolean;
  emit(type: EventType, detail?: EventDetail): void;
  /** Hears of each send. What it returns hears how that send ended. */
  onSend?(attempt: Attempt): (answer?: Answer) => void;
  /** Hears of each failure that is about to be retried, and of a wait for the network, a refresh or an earlier write. */
  onSetback?(answer?: Answer): void;
}

export type Handler = (call: Call) => Promise<Answer>;
export type Policy = (next: Handler) => Handler;

/** The first policy is the outermost. */
export const chain = (policies: (Policy | undefined)[], last: Handler): Handler =>
  policies.reduceRight<Handler>((next, policy) => policy?.(next) ?? next, last);

export const headersOf = (call: Call): Headers => call.headers ?? call.request.headers;

export function withHeaders(call: Call, added: Record<string, string>): Call {
  const headers = new Headers(headersOf(call));
  for (const [name, value] of Object.entries(added)) headers.set(name, value);
  return { ...call, headers };
}

/** Names the connections that a send takes. Browsers keep separate ones for requests without cookies. */
export const routeOf = ({ origin, request }: Call): string => (request.credentials === 'omit' ? `${origin} ` : origin);

export const withoutFragment = (url: string): string => url.split('#', 1)[0]!;
