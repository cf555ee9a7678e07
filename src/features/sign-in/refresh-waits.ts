import type { Core } from '../../core/feature.js';
import { jitter, steepBackoff } from '../../core/network/backoff.js';
import { PROBE_MS } from '../../core/network/gaps.js';
import type { RetryNeeds } from './refresh-retries.js';

/** The waits of a read, for `auth.refresh`, whose requests do not pass through the pipeline. */
export const refreshWaits = ({
  network: { clock, gaps },
  random,
  home = '',
}: Pick<Core, 'network' | 'random' | 'home'>): Omit<RetryNeeds, 'refresh'> => ({
  clock,
  backoff: (retry, failures) => steepBackoff(retry, failures) * jitter(random),
  // With no worker file to probe, a lasting network error is all that shows a gap.
  waitInGap: async () => (!gaps.isProbed(home) || (await gaps.confirm(true)) ? PROBE_MS * jitter(random) : undefined),
});
