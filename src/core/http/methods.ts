// What a request's method and headers allow, and what its answer means.
import type { Answer } from '../answer.js';
import { type Call, headersOf } from '../call.js';

export const isSafe = (method: string): boolean => /^(GET|HEAD|OPTIONS|QUERY)$/.test(method);

export const isDeclaredRepeatable = (call: Call): boolean =>
  call.options.idempotent ?? headersOf(call).has('idempotency-key');

export const isRepeatable = (call: Call): boolean =>
  call.options.idempotent ??
  (/^(GET|HEAD|OPTIONS|QUERY|PUT|DELETE)$/.test(call.request.method) || isDeclaredRepeatable(call));

export const isFailure = (call: Call, { response }: Answer): boolean =>
  call.options.retry.statuses.includes(response.status);
