// These name only the globals that Node's own types have too, so that they need no DOM lib.

export interface RequestContext {
  /** As in the request's events. */
  readonly id: string;
  /** Whose request it is. `null` for nobody's, where that is in doubt, and under `createFetch`. */
  readonly user: string | null;
  /** Aborts when the answer is no longer wanted. */
  readonly signal: AbortSignal;
  /** What the page asked for: `'image'`, `'script'` and so on, or `''` for `fetch` and XHR. */
  readonly destination: string;
  /** Marks the answer as a passing failure: retried if the request may be, never cached, and no receipt for the outbox. */
  retryable(response: Response): Response;
}

export interface AttemptContext extends RequestContext {
  /** The number of this send, from 1. */
  readonly attempt: number;
}

/** Passes the request on, to the next plugin and in the end to the network. */
export type Next = (request: Request) => Promise<Response>;

/** A step of your own, or a feature from `steadyfetch/plugins`. The first in a list is the outermost. */
export interface Plugin {
  /** For error messages. */
  readonly name: string;
  /** Runs once for a request, and again for each replay from the outbox. */
  request?(request: Request, next: Next, context: RequestContext): Response | Promise<Response>;
  /** Runs once for each send: retries, copies and mirrors too. */
  attempt?(request: Request, next: Next, context: AttemptContext): Response | Promise<Response>;
}

export interface WithPlugins {
  /** Steps of your own, and the features that a core worker is to have. */
  plugins?: readonly Plugin[];
}
