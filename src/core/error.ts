export type ErrorCode =
  | 'invalid-option'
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

  constructor(code: ErrorCode, problem: string, fix: string, cause?: unknown) {
    super(`${problem}\nFix: ${fix}`, { cause });
    Object.assign(this, { code, fix });
  }
}

export const notInOutbox = (id: string): SteadyError =>
  new SteadyError(
    'outbox-not-found',
    `This user has no waiting write "${id}".`,
    'Take an id from outbox.list() that is not delivered.',
  );

export const networkError = (cause: unknown): SteadyError =>
  new SteadyError('network', `The request failed: ${cause}`, 'Check the connection, the server and CORS.', cause);
