// What a request's method and headers allow, and what its answer means.
import type { Answer } from '../answer.js';
import { type Call, headersOf } from '../call.js';

export const isSafe = (method: string): boolean => /^(GET|HEAD|OPTIONS|QUERY)$/.test(method);

/** Whether the server would take a second send for a replay attack. */
export const hasSingleProof = ({ proof }: Call): boolean => !!proof && !proof.isMadeForEachSend;

export const isDeclaredRepeatable = (call: Call): boolean =>
  !hasSingleProof(call) && (call.options.idempotent ?? headersOf(call).has('idempotency-key'));

export const isRepeatable = (call: Call): boolean =>
  !hasSingleProof(call) &&
  (call.options.idempotent ??
    (/^(GET|HEAD|OPTIONS|QUERY|PUT|DELETE)$/.test(call.request.method) || isDeclaredRepeatable(call)));

/** Whether it is a write that is to be stored before it is sent. */
export const isDurable = ({ isWrite, options, proof }: Call): boolean =>
  isWrite && !!options.outbox && options.idempotent !== false && !proof;

export const isFailure = (call: Call, { response, retryableBy }: Answer): boolean =>
  !!retryableBy || call.options.retry.statuses.includes(response.status);
