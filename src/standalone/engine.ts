import { memoryStore } from '../features/cache/memory-store.js';
import type { Settings } from '../core/config/settings.js';
import type { Handler } from '../core/call.js';
import { createNetwork, type Network } from '../core/network/network.js';
import { probeBy } from '../core/network/probe.js';
import { createPipeline, type Pipeline } from '../core/pipeline.js';
import { send } from '../core/policies/send.js';
import type { SignIn } from '../features/sign-in/index.js';
import { digest, monotonicClock, systemClock, uniqueId } from '../system.js';
import { cannotHeal } from './failures.js';
import { pageOrigin } from './page.js';
import { transportOver } from './transport.js';
import type { Fetch } from './types.js';

/** What a function shares with its extensions: the queue, the cache, the stats and what racing has learned. */
export interface Engine extends Pipeline {
  fetch: Fetch;
  network: Network;
  /** Each function that shares the engine may have an `auth` of its own. */
  signIns: WeakMap<Request, SignIn>;
  /** For `bypass`: one send, with no policy. */
  sendOnce: Handler;
}

export function createEngine(fetch: Fetch, settings: Settings): Engine {
  const home = pageOrigin();
  const transport = transportOver(fetch);
  const signIns: Engine['signIns'] = new WeakMap();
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
  const pipeline = createPipeline({
    transport,
    clock: systemClock,
    random: Math.random,
    network,
    store: memoryStore(),
    home,
    uniqueId,
    digest,
    cannotHeal,
    signInOf: ({ request }) => signIns.get(request),
    settings: () => settings,
    background: (work) => void work.catch(() => {}),
  });
  return { ...pipeline, fetch, network, signIns, sendOnce: send({ transport }) };
}
