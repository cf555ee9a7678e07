import type { Policy } from '../call.js';
import type { SteadyError } from '../error.js';
import type { Network } from '../network/network.js';

interface Needs {
  network: Network;
  cannotHeal?(cause: unknown): boolean;
}

/** Tells the network how each send ended, before its slot goes to the next. */
export function watchNetwork({ network: { gaps, lostCauses }, cannotHeal }: Needs): Policy {
  return (next) => async (call) => {
    try {
      const answer = await next(call);
      gaps.noteAnswer(call, answer.response);
      return answer;
    } catch (error) {
      const { code, cause } = Object(error) as SteadyError;
      const mayBeGap = code === 'timeout' || (code === 'network' && !cannotHeal?.(cause));
      if (mayBeGap && !call.signal.aborted && !lostCauses.isOutOfReach(call))
        gaps.noteFailure(call, code === 'timeout');
      throw error;
    }
  };
}
