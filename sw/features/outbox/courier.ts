// How another feature sends a write's body in a way of its own.
import type { Answer } from '../../../src/core/answer.js';
import type { Options } from '../../../src/core/options.js';
import type { Upload, Write } from '../../core/store/schema.js';

/** One try at delivering a write. */
export interface Trip {
  readonly url: string;
  /** The write's own. */
  readonly headers: Headers;
  readonly body: Blob;
  readonly upload: Upload;
  /** Sends once, and follows no redirect. Rejects if there is no answer. */
  send(url: string, method: string, headers: Headers, body?: ArrayBuffer): Promise<Answer>;
  /** Stores how far it has come, and tells the pages. */
  save(upload: Upload): Promise<void>;
}

export interface Carried {
  answer?: Answer;
  /** The write is rejected, whatever the answer's status. */
  failure?: Write['reason'];
}

export interface Courier {
  /** Whether this write is to be stored for it. The outbox then keeps its body as a Blob, and gives it no key. */
  takes(request: Request, options: Options): boolean;
  carry(trip: Trip): Promise<Carried>;
}
