import { WITHDRAWN } from '../attempts.js';
import type { Handler } from '../call.js';
import { networkError, SteadyError } from '../error.js';
import type { Host } from '../feature.js';
import { redirectLimits } from '../http/renewed-headers.js';
import { passGate } from '../identity/gate.js';
import { untilAborted } from '../signals.js';

/** The end of the pipeline. Every failure leaves it as a `SteadyError`, unless the send was aborted or withdrawn. */
export function send({ transport, home }: Pick<Host, 'transport' | 'home'>): Handler {
  return async (call) => {
    const { request, signal, headers, cacheMode } = call;
    // Any init resets the referrer to the worker's own URL.
    const init: RequestInit = { signal, referrer: request.referrer, referrerPolicy: request.referrerPolicy };
    if (cacheMode) init.cache = cacheMode;
    if (call.priority !== 'auto') init.priority = call.priority;
    if (headers) init.headers = headers;
    // A no-cors request would silently drop the headers that we added.
    if (headers && request.mode === 'no-cors') init.mode = 'cors';
    if (home) Object.assign(init, redirectLimits(call, home));
    try {
      const body = call.body && (await untilAborted(call.body, signal));
      // No body at all and an empty one read the same, but only the latter is used up by it.
      if (body?.byteLength || (body && request.bodyUsed)) init.body = body;
      signal.throwIfAborted();
      passGate(call);
      const answer = await transport(call, init);
      call.attempt?.transfer.answered(answer.response);
      return answer;
    } catch (error) {
      signal.throwIfAborted();
      throw error instanceof SteadyError || error === WITHDRAWN ? error : networkError(error);
    }
  };
}
