import type { Policy } from '../call.js';
import type { Network } from '../network/network.js';

/** Gives one send to a request for what has just spent all its attempts, so that an app's own retries do not multiply ours. */
export function singleTry({ network: { outages } }: { network: Network }): Policy {
  return (next) => (call) => {
    if (!call.options.mirrors && outages.isGivenUp(call)) call.attempts.limit('once-per-gap');
    return next(call);
  };
}
