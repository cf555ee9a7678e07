export type ErrorCode =
  | 'invalid-option'
  | 'missing-plugin'
  | 'plugin'
  | 'worker-not-found'
  | 'worker-conflict'
  | 'worker-scope'
  | 'worker-csp'
  | 'worker-outdated'
  | 'worker-silent'
  | 'queue-full'
  | 'timeout'
  | 'deadline'
  | 'network'
  | 'user-changed'
  | 'too-large'
  | 'too-many-redirects'
  | 'storage'
  | 'outbox-full'
  | 'outbox-not-found'
  | 'outbox-not-empty';

/** A `TypeError`, like the failures of a native `fetch`, that also says why and what to do. */
export class SteadyError extends TypeError {
  override name = 'SteadyError';
  /** The kind of failure. */
  declare readonly code: ErrorCode;
  /** What a developer can do about it. The message ends with it too. */
  declare readonly fix: string;
  /** From `cache.add`: the URLs of its list that are not stored. */
  declare readonly missing?: string[];

  constructor(code: ErrorCode, problem: string, fix: string, cause?: unknown) {
    super(`${problem}\nFix: ${fix}`, { cause });
    Object.assign(this, { code, fix });
  }
}

// The page module and the worker file are each whole by themselves, so an app may meet several copies of this class.
Object.defineProperty(SteadyError, Symbol.hasInstance, {
  value(this: typeof SteadyError, value: unknown): boolean {
    const isCopy = this === SteadyError && value instanceof TypeError && value.name === 'SteadyError';
    return isCopy || Object.prototype.isPrototypeOf.call(this.prototype, value as object);
  },
});

export const notInOutbox = (id: string): SteadyError =>
  new SteadyError(
    'outbox-not-found',
    `This user has no waiting write "${id}".`,
    'Take an id from outbox.list() that is not delivered.',
  );

export const networkError = (cause: unknown): SteadyError =>
  new SteadyError('network', `The request failed: ${cause}`, 'Check the connection, the server and CORS.', cause);
