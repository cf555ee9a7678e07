// Which forms may be taken, and how one is sent.
import { WITHDRAWN } from '../../../src/core/attempts.js';
import type { Transport } from '../../../src/core/feature.js';
import { contentType } from '../../../src/core/http/body.js';
import { passGate } from '../../../src/core/identity/gate.js';
import type { Options } from '../../../src/core/options.js';
import { MISHANDLES_WORKER_REDIRECTS } from '../engines.js';
import type { Navigation } from './hops.js';

/** A form that is to be repeated is held in memory. */
const MOST_BYTES = 10e6;

/** What the worker sends counts as the site's own, so it must be sure that the form is. */
export function isOwnForm(request: Request, home: string): boolean {
  const { method, referrer, headers, cache } = request;
  // Back may show a form's result from the browser's cache, and must not send it.
  const isSubmitted = method === 'POST' && !/force-cache|only-if-cached/.test(cache);
  // There a form cannot be given back to the browser, once it turns out to be too large.
  const mayBeTooLarge = MISHANDLES_WORKER_REDIRECTS && /^multipart/i.test(contentType(request));
  return isSubmitted && !mayBeTooLarge && referrer.startsWith(`${home}/`) && (headers.get('origin') ?? home) === home;
}

export const mayRepeatForm = ({ idempotent, idempotencyKey }: Options): boolean => idempotent ?? idempotencyKey;

/** The bytes for each send, or `undefined` if the form is to be sent once. */
export async function bytesToRepeat(request: Request, options: Options): Promise<ArrayBuffer | undefined> {
  const body = mayRepeatForm(options) ? await request.clone().blob() : undefined;
  return body && body.size <= MOST_BYTES ? body.arrayBuffer() : undefined;
}

/** `mayWait`: its first send may come late, so like each repeat it must first show that the visitor still wants it. */
export function formTransport(navigation: Navigation, mayWait: boolean, transport: Transport): Transport {
  let isPrompt = !mayWait;
  return async (call, init) => {
    if (!call.body && !MISHANDLES_WORKER_REDIRECTS) {
      navigation.handBack();
      throw WITHDRAWN;
    }
    if (!isPrompt) {
      await navigation.hop();
      call.signal.throwIfAborted();
      passGate(call);
    }
    isPrompt = false;
    if (!navigation.mayHop) call.attempts.limit('once');
    return transport(call, init);
  };
}
