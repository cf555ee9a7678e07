// What the answer to a repeated write means.
import { type Answer, type Call, headersOf } from '../core/call.js';

/** A 409 to a repeat under an `Idempotency-Key`: the server has not finished with an earlier send. */
export const isStillAtWork = (call: Call, { response, attempt = 1 }: Answer): boolean =>
  response.status === 409 && attempt > 1 && call.isWrite && headersOf(call).has('idempotency-key');

/** Whether this refusal may come only because an earlier send, whose answer was lost, has been applied. */
export const mayRefuseOwnWork = (call: Call, { response, attempt = 1 }: Answer): boolean =>
  call.isWrite && attempt > 1 && call.attempts.isAnyUnanswered && [404, 409, 410, 412].includes(response.status);
