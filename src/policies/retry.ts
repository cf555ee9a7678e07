import { WITHDRAWN } from '../core/attempts.js';
import type { Answer, Call, Policy } from '../core/call.js';
import { type Clock, waitFor } from '../core/clock.js';
import { networkError, type SteadyError } from '../core/error.js';
import { isFailure, isRepeatable } from '../http/methods.js';
import { retryAfter } from '../http/time.js';
import { jitter, steepBackoff } from '../network/backoff.js';
import type { Network } from '../network/network.js';
import type { Patient } from '../network/outages.js';

interface Needs {
  clock: Clock;
  random(): number;
  network: Network;
  /** Tells apart network errors that no retry can cure, where the platform says enough for that. */
  cannotHeal?(cause: unknown): boolean;
}

/** Repeats a failed attempt. When it stops, the caller gets the last real response, or else the last error. */
export function retry({ clock, random, network: { outages }, cannotHeal }: Needs): Policy {
  // Under `redirect: 'error'` a redirect looks like a network error, and would only come again.
  const isPassing = (call: Call, { code, cause }: SteadyError): boolean =>
    code === 'timeout' || (code === 'network' && call.request.redirect !== 'error' && !cannotHeal?.(cause));

  return (next) => async (call) => {
    const { retry: rules } = call.options;
    let patient: Patient | undefined;
    let lastResponse: Answer | undefined;
    let lastError: unknown;
    let attempt: number | undefined;
    const onSend: Call['onSend'] = (sent) => {
      attempt = sent.number;
      return call.onSend!(sent);
    };

    try {
      for (let failures = 1; ; failures++) {
        let answer: Answer | undefined;
        try {
          answer = await next({ ...call, onSend, copyAfter: failures > 1 ? undefined : call.copyAfter });
        } catch (error) {
          if (error === WITHDRAWN && failures > 1) break;
          if (call.signal.aborted || !isPassing(call, error as SteadyError)) throw error;
          lastError = error;
        }
        if (answer && !isFailure(call, answer)) {
          outages.answered(call);
          return answer;
        }
        lastResponse = answer ?? lastResponse;

        const askedWait = answer && retryAfter(answer.response, clock.now());
        patient ??= outages.admit(call);
        // A server that says when to come back is not down.
        if (askedWait) patient.leave();
        else patient.failed();
        if (askedWait && askedWait > rules.maxRetryAfter) call.attempts.endRepeats();
        if (!rules.enabled || !call.attempts.hasMore || !isRepeatable(call)) break;

        const spread = jitter(random);
        call.emit('retry', {
          attempt,
          ...(answer ? { status: answer.response.status } : { code: (lastError as SteadyError).code }),
          delay: askedWait || Math.round(steepBackoff(rules, failures) * spread),
        });
        call.onSetback?.(answer);
        if (askedWait) await waitFor(clock, askedWait, call.signal);
        else if (!(await patient.waitForTurn(failures, spread))) break;

        if (lastResponse?.ended && call.attempts.hasMore) {
          // Its body is still open, and may hold the very slot that the retry needs.
          lastResponse.close?.();
          lastError ??= networkError(`status ${lastResponse.response.status}`);
          lastResponse = undefined;
        }
      }
    } finally {
      patient?.leave();
    }

    call.signal.throwIfAborted();
    if (lastResponse) return lastResponse;
    throw lastError;
  };
}
