// The order of all that happens to a request. `at` is a place that a feature may fill.
import { chain, type Handler } from './call.js';
import { urlTest } from './config/match.js';
import { emptyStats } from './events.js';
import type { Core, Host, Parts } from './feature.js';
import { Features } from './features.js';
import { credentialOf } from './identity/credentials.js';
import { followSession } from './identity/gate.js';
import { WriteOrder } from './network/write-order.js';
import type { Extensions } from './plugins/extensions.js';
import { earlySend } from './policies/early-send.js';
import { holdBody } from './policies/hold-body.js';
import { idempotencyKey } from './policies/idempotency-key.js';
import { logWrites } from './policies/log-writes.js';
import { postQuery } from './policies/post-query.js';
import { queue } from './policies/queue.js';
import { race } from './policies/race.js';
import { report } from './policies/report.js';
import { retry } from './policies/retry.js';
import { send } from './policies/send.js';
import { singleTry } from './policies/single-try.js';
import { sizeLimit } from './policies/size-limit.js';
import { timeLimit } from './policies/time-limit.js';
import { watchNetwork } from './policies/watch-network.js';
import { awaitWriteTurn, joinWriteOrder } from './policies/write-order.js';
import { createWriteLog } from './write-log.js';

export interface Pipeline<Made extends Parts = Parts> extends Pick<Core, 'handle' | 'stats' | 'writes' | 'order'> {
  /** For a link, a form or an `EventSource`: it is retried and waits, and no feature, hook, limit or count sees it. */
  handleBare: Handler;
  features: Features<Made>;
  /** Whether the app has steps of its own, which a request that did not pass through here has missed. */
  hasHooks: boolean;
}

export function createPipeline<Given extends Host, Made extends Parts>(
  host: Given,
  extensions: Extensions<Given & Core, Made>,
): Pipeline<Made> {
  const features = new Features<Made>();
  const core: Given & Core = {
    ...host,
    stats: emptyStats(),
    writes: createWriteLog((match) => urlTest(match, host.home)),
    order: new WriteOrder(
      host.network.clock,
      (call) => features.all.map((parts) => parts.callerOf?.(call)).find(Boolean) ?? credentialOf(call),
    ),
    use: features.use,
    handle: (call) => handle(call),
    everyFeature: () => features.all,
    handleOwn(call, policy, isRenewed) {
      const renewal = isRenewed ? at('renewal') : undefined;
      const policies = [timeLimit('deadline', core), followSession(), hooks?.request, singleTry(core), renewal, policy];
      return chain(policies, toNetwork)(call);
    },
  };
  features.start(extensions.features, core);
  const at = features.at.bind(features);
  const hooks = extensions.hooks?.(core, holdBody(core));

  const toNetwork = chain(
    [
      // Once per request that goes to the network:
      at('sharing'),
      logWrites(core),
      at('encoding'),
      sizeLimit(),
      at('resuming'),
      at('hosts'),
      race(core),
      // Once for the request and once for each racing copy:
      retry(core),
      // Once per attempt:
      earlySend(core),
      at('host'),
      queue(core),
      timeLimit('timeout', core),
      hooks?.attempt,
      watchNetwork(core),
      holdBody(core),
    ],
    send(core),
  );
  const handle: Handler = chain(
    [
      at('page'),
      report(core),
      timeLimit('deadline', core),
      followSession(),
      at('arrival'),
      joinWriteOrder(core),
      postQuery(),
      host.recordWrites,
      at('durable'),
      // What follows runs again for each replay of a stored write.
      idempotencyKey(core),
      hooks?.request,
      singleTry(core),
      awaitWriteTurn(core),
      at('renewal'),
      // What follows runs again once the sign-in is renewed, and holds nothing while that is awaited.
      at('cache'),
    ],
    toNetwork,
  );
  const handleBare = chain(
    [
      followSession(),
      idempotencyKey(core),
      singleTry(core),
      retry(core),
      queue({ ...core, stats: emptyStats() }),
      watchNetwork(core),
      holdBody({ ...core, mayHideCut: undefined }),
    ],
    send(core),
  );

  const { stats, writes, order } = core;
  return { handle, handleBare, stats, writes, order, features, hasHooks: !!hooks };
}
