// What the answer to a repeat means, and what a repeat would hide.
import type { Answer } from '../answer.js';
import { type Call, headersOf } from '../call.js';
import { consumesMessages } from './polls.js';

/** A 409 to a repeat under an `Idempotency-Key`: the server has not finished with an earlier send. */
export const isStillAtWork = (call: Call, { response, attempt = 1 }: Answer): boolean =>
  response.status === 409 && attempt > 1 && call.isWrite && headersOf(call).has('idempotency-key');

/** Whether this refusal may come only because an earlier send, whose answer was lost, has been applied. */
export const mayRefuseOwnWork = (call: Call, { response, attempt = 1 }: Answer): boolean =>
  call.isWrite && attempt > 1 && call.attempts.isAnyUnanswered && [404, 409, 410, 412].includes(response.status);

/**
 * Whether a failed poll may have been answered with messages that were lost on the way, at a gateway too. A repeat
 * would get the next ones, so its client must see the failure, and reconnect.
 */
export const mayHaveLostMessages = (call: Call, answer?: Answer): boolean =>
  consumesMessages(call) && answer?.response.status !== 429 && answer?.response.status !== 503;
