import type { Options } from '../options.js';

type Retry = Options['retry'];

/** Two quick retries for bad luck, then a long wait for an outage: 50, 185 and 2500 ms by default. */
const STEEPNESS = 3.7;

/** The wait after the given number of failures while the endpoint answers other requests. */
export const shortBackoff = ({ backoff, maxBackoff }: Retry, failures: number): number =>
  Math.min(maxBackoff, backoff * 1.5 ** Math.min(failures - 1, 50));

/** The wait while it does not. */
export const steepBackoff = ({ backoff, maxBackoff }: Retry, failures: number): number =>
  Math.min(maxBackoff, backoff * STEEPNESS ** Math.min((failures * (failures - 1)) / 2, 30));

export const jitter = (random: () => number): number => 0.8 + 0.2 * random();

/** A little less than the time for which a lone request would keep trying. */
export function patienceOf({ retry, attempts }: Options): number {
  let total = 0;
  for (let failures = 1; failures < Math.min(attempts, 1000); failures++) total += steepBackoff(retry, failures);
  return total * 0.7;
}

/** The wait for a server that is still at work on the first send, which has outlasted a timeout already. */
export const workBackoff = ({ maxBackoff }: Retry, failures: number): number =>
  Math.max(1, failures > 2 ? maxBackoff : maxBackoff / 2);
