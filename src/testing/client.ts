import type { Clock } from '../core/clock.js';
import type { Config, RequestOptions } from '../core/config/options.js';
import { settingsFrom } from '../core/config/settings.js';
import type { Listener } from '../core/events.js';
import type { Commander, Feature, Host } from '../core/feature.js';
import { createCall } from '../core/http/create-call.js';
import { Identity } from '../core/identity/identity.js';
import type { Session } from '../core/identity/session.js';
import { createNetwork, type NetworkNeeds } from '../core/network/network.js';
import { createPipeline } from '../core/pipeline.js';
import { hooksOf } from '../core/plugins/hooks.js';
import type { Plugin } from '../core/plugins/types.js';

export const HOME = 'https://app.test';

export interface Additions extends Partial<Host>, Partial<NetworkNeeds> {
  plugins?: Plugin[];
  /** Default: none, so the core's tests show that it needs none. whole-world.ts gives all. */
  features?: Feature[];
}

interface Surroundings extends Additions {
  clock: Clock;
  transport: Host['transport'];
  random(): number;
  /** By how many ms the user has set the device's clock. The network's own clock does not follow it. */
  clockOffset?: () => number;
}

interface Extras {
  options?: RequestOptions;
  listener?: Listener;
  earlyFailure?: Response | Error;
  session?: Session;
}

/** The real pipeline, with the given clock and network. */
export function createClient(config: Config, surroundings: Surroundings) {
  const { clock, clockOffset } = surroundings;
  let settings = settingsFrom(config, HOME);
  let requests = 0;
  let keys = 0;
  const identity = new Identity({ clock });
  identity.state(null);
  const network = createNetwork({
    settings: () => settings,
    usesHttp1: () => true,
    // Unless a test says otherwise, the network is there.
    probe: async () => {},
    hasWorkerFile: true,
    ...surroundings,
  });
  const extensions = {
    features: surroundings.features ?? [],
    hooks: hooksOf(surroundings.plugins),
  };
  const pipeline = createPipeline(
    {
      network,
      settings: () => settings,
      uniqueId: () => `key-${++keys}`,
      digest: async (data) => `${data}`,
      background() {},
      ...surroundings,
      clock: clockOffset ? { ...clock, now: () => clock.now() + clockOffset() } : clock,
    },
    extensions,
  );

  return {
    pipeline,
    network,
    identity,
    cacheStats: () => pipeline.features.handlerOf('cacheStats', {} as Commander)!(),
    configure(changed: Config) {
      settings = settingsFrom({ ...config, ...changed }, HOME);
      network.settingsChanged();
    },
    /** Requests get the ids "0", "1" and so on. */
    send(request: Request, signal: AbortSignal, { options, earlyFailure, session, listener = () => {} }: Extras = {}) {
      const url = new URL(request.url);
      return pipeline.handle(
        createCall({
          id: `${requests++}`,
          request,
          url,
          signal,
          listener,
          earlyFailure,
          session: session ?? identity.session!,
          options: settings.optionsFor(url, request.method, options),
          body: request.body ? request.arrayBuffer() : undefined,
          now: clock.now,
        }),
      );
    },
  };
}
