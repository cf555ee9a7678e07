import type { Policy } from '../call.js';
import type { SteadyError } from '../error.js';
import type { Stats } from '../events.js';
import { isFailure } from '../http/methods.js';

/** Counts each request and announces how it ended. */
export function report({ stats }: { stats: Stats }): Policy {
  return (next) => async (call) => {
    stats.requests++;
    try {
      const answer = await next(call);
      if (isFailure(call, answer)) stats.failed++;
      else if ((answer.attempt ?? 1) > 1) stats.recovered++;
      call.emit('done', { status: answer.response.status, attempt: answer.attempt });
      return answer;
    } catch (error) {
      if (!call.signal.aborted) stats.failed++;
      call.emit('failed', { code: call.signal.aborted ? 'aborted' : (error as SteadyError).code });
      throw error;
    }
  };
}
