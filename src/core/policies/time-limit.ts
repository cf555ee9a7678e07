import type { Policy } from '../call.js';
import type { Clock } from '../clock.js';
import { SteadyError } from '../error.js';
import { branch, finallyAfterBody } from '../signals.js';

/** Aborts whatever comes after it in the pipeline, body included. Its place there makes it a deadline or a timeout. */
export function timeLimit(option: 'deadline' | 'timeout', { clock }: { clock: Clock }): Policy {
  return (next) => (call) => {
    const ms = call.options[option];
    if (ms === false) return next(call);

    const limited = branch(call.signal);
    const expire = (): void =>
      limited.abort(
        new SteadyError(
          option,
          `${call.request.method} ${call.url} took longer than its ${option} of ${ms} ms.`,
          `Raise ${option} if this endpoint is normally that slow.`,
        ),
      );
    const cancelTimer = clock.after(ms, expire, true);
    const pending = next({ ...call, signal: limited.signal });
    // Once detached, nothing else could close what a failed attempt left open.
    pending.catch(limited.abort);
    return finallyAfterBody(pending, () => {
      cancelTimer();
      limited.detach();
    });
  };
}
