import type { Handler } from '../core/call.js';
import type { Settings } from '../core/config/settings.js';
import type { Auth } from '../core/identity/auth.js';
import type { Session } from '../core/identity/session.js';
import { createNetwork } from '../core/network/network.js';
import { probeBy } from '../core/network/probe.js';
import { createPipeline, type Pipeline } from '../core/pipeline.js';
import { featuresOf } from '../core/plugins/extensions.js';
import { hooksOf } from '../core/plugins/hooks.js';
import type { Plugin } from '../core/plugins/types.js';
import { send } from '../core/policies/send.js';
import * as features from '../features/index.js';
import { digest, monotonicClock, systemClock, uniqueId } from '../system.js';
import { cannotHeal } from './failures.js';
import { pageOrigin } from './page.js';
import { transportOver } from './transport.js';
import type { Fetch } from './types.js';

/** What a function shares with its extensions: the queue, the cache, the stats and what racing has learned. */
export interface Engine extends Pipeline {
  fetch: Fetch;
  /** Each function that shares the engine may have an `auth` of its own, and each request has its own session. */
  auths: WeakMap<Session, Auth>;
  /** For `bypass`: one send, with no policy. */
  sendOnce: Handler;
}

export function createEngine(fetch: Fetch, settings: Settings, plugins?: readonly Plugin[]): Engine {
  const home = pageOrigin();
  const transport = transportOver(fetch);
  const auths: Engine['auths'] = new WeakMap();
  const network = createNetwork({
    clock: monotonicClock,
    random: Math.random,
    home,
    // A page cannot tell a CORS failure or a blocker from a gap, unless its own origin answers.
    probe: home
      ? probeBy(monotonicClock, (init) => fetch(`${home}/`, { ...init, credentials: 'same-origin' }))
      : undefined,
    settings: () => settings,
    // Node's fetch speaks HTTP/1.1. Browsers speak HTTP/2 only over TLS.
    usesHttp1: (origin) => !home || origin.startsWith('http:'),
  });
  const pipeline = createPipeline(
    {
      transport,
      clock: systemClock,
      random: Math.random,
      network,
      home,
      uniqueId,
      digest,
      cannotHeal,
      usersAreCredentials: true,
      authOf: ({ session }) => auths.get(session),
      settings: () => settings,
      background: (work) => void work.catch(() => {}),
    },
    { features: featuresOf(features), hooks: hooksOf(plugins) },
  );
  return { ...pipeline, fetch, auths, sendOnce: send({ transport }) };
}
