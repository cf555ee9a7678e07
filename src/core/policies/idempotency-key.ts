import { headersOf, type Policy, withHeaders } from '../call.js';

/** Gives a write one key for all its attempts. A key that the caller set stays. */
export function idempotencyKey({ uniqueId }: { uniqueId(): string }): Policy {
  return (next) => (call) => {
    const needsKey = call.options.idempotencyKey && call.isWrite && !headersOf(call).has('idempotency-key');
    return next(needsKey ? withHeaders(call, { 'idempotency-key': uniqueId() }) : call);
  };
}
