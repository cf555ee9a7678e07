import type { Policy } from '../call.js';
import { SteadyError } from '../error.js';
import type { Network } from '../network/network.js';

interface Needs {
  network: Network;
  cannotHeal?(cause: unknown): boolean;
}

/** Tells the network how each send ended, before its slot goes to the next. */
export function watchNetwork({ network: { gaps, outages, restarts }, cannotHeal }: Needs): Policy {
  return (next) => async (call) => {
    try {
      const answer = await next(call);
      gaps.noteAnswer(call, answer.response);
      restarts.noteAnswer(call, answer);
      return answer;
    } catch (error) {
      const { code, cause } = Object(error) as SteadyError;
      // A timeout is the one abort that tells of the network.
      const isTimeout = code === 'timeout' && error instanceof SteadyError;
      const mayBeGap = isTimeout || (code === 'network' && !call.signal.aborted && !cannotHeal?.(cause));
      if (mayBeGap && !outages.isOutOfReach(call)) gaps.noteFailure(call, isTimeout);
      throw error;
    }
  };
}
