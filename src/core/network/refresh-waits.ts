import type { Clock } from '../clock.js';
import type { Options } from '../options.js';
import { jitter, steepBackoff } from './backoff.js';
import { PROBE_MS } from './gaps.js';
import type { Network } from './network.js';

export interface RefreshWaits {
  clock: Clock;
  backoff(retry: Options['retry'], failures: number): number;
  waitInGap(): Promise<number | undefined>;
}

/** The waits of a read, for `auth.refresh`, whose requests do not pass through the pipeline. */
export const refreshWaits = ({ clock, gaps }: Network, random: () => number, hasProbe = false): RefreshWaits => ({
  clock,
  backoff: (retry, failures) => steepBackoff(retry, failures) * jitter(random),
  // With no worker file to probe, a lasting network error is all that shows a gap.
  waitInGap: async () => (!hasProbe || (await gaps.confirm(true)) ? PROBE_MS * jitter(random) : undefined),
});
