import type { Answer } from './answer.js';
import type { Attempt, Attempts } from './attempts.js';
import type { EventDetail, EventType } from './events.js';
import type { Session } from './identity/session.js';
import type { Options } from './options.js';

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
  /** A worker that was stopped may have begun it already. */
  readonly wasInterrupted?: boolean;
  readonly session: Session;
  /** Read once, so that every attempt sends the same bytes. */
  readonly body?: Promise<ArrayBuffer>;
  /** Replace those of `request`. */
  readonly headers?: Headers;
  /** Which of `headers` a refresh gave, and where a redirect may take them. */
  readonly renewed?: { names: string[]; covers(url: URL): boolean; coversWholeOrigins: boolean };
  /** How many refreshes had ended when it left. Nothing else tells a renewed cookie from the old one. */
  readonly generation?: number;
  readonly cacheMode?: RequestCache;
  /** Set for a racing copy: how long the late attempt was given. */
  readonly copyAfter?: number;
  /** Set for a send that goes to a mirror, which `url`, `origin` and `endpoint` then name. */
  readonly mirror?: string;
  readonly attempt?: Attempt;
  /** What `createFetch` must hand on to the `fetch` beneath it, such as a dispatcher. */
  readonly extraInit?: RequestInit;
  /** How the first send failed, if the page made it before we were there. A response stands in for the real one. */
  readonly earlyFailure?: Response | Error;
  /** Whether the page that made it has closed. */
  hasLostPage?(): Promise<boolean>;
  emit(type: EventType, detail?: EventDetail): void;
  /** Hears of each send. What it returns hears how that send ended. */
  onSend?(attempt: Attempt): (answer?: Answer) => void;
  /** Hears of each failure that is about to be retried, and of a wait for the network, a refresh or an earlier write. */
  onSetback?(answer?: Answer): void;
}

export type Handler = (call: Call) => Promise<Answer>;
export type Policy = (next: Handler) => Handler;

export const headersOf = (call: Call): Headers => call.headers ?? call.request.headers;

export function withHeaders(call: Call, added: Record<string, string>): Call {
  const headers = new Headers(headersOf(call));
  for (const [name, value] of Object.entries(added)) headers.set(name, value);
  return { ...call, headers };
}

export const withoutFragment = (url: string): string => url.split('#', 1)[0]!;
