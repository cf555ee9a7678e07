import type { Rescuer } from './events.js';

/** A response on its way back through the policies. */
export interface Answer {
  readonly response: Response;
  /** Present while the body may still be arriving. Resolves when it has ended, whole or not. */
  readonly ended?: Promise<void>;
  /** Resolves if the body has stopped arriving because the caller is not reading it. */
  readonly unread?: Promise<void>;
  /** The body, if it has been read to its end already. */
  readonly chunks?: Uint8Array<ArrayBuffer>[];
  /** Whether we feed the body to the caller ourselves. */
  readonly isRebuilt?: boolean;
  /** The number of the send that brought it. */
  readonly attempt?: number;
  /** The status that its body speaks of, where that is not the response's own. */
  readonly meantStatus?: number;
  /** It is a refusal that a later refresh may yet cure. */
  readonly awaitsSignIn?: boolean;
  /** The kind of hook that has called it a passing failure, whatever its status. */
  readonly retryableBy?: 'request' | 'attempt';
  /** What has brought it, if the first send alone would not have. The outermost that says so is right. */
  readonly rescuedBy?: Rescuer;
  /** Closes the connection of an answer that nobody will read. */
  close?(): void;
}
