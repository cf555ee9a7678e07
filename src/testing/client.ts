import { memoryStore } from '../features/cache/memory-store.js';
import type { Config, RequestOptions } from '../core/config/options.js';
import { settingsFrom } from '../core/config/settings.js';
import type { Clock } from '../core/clock.js';
import type { Listener } from '../core/events.js';
import { Identity } from '../core/identity/identity.js';
import type { Session } from '../core/identity/session.js';
import { createCall } from '../core/http/create-call.js';
import { createNetwork, type NetworkNeeds } from '../core/network/network.js';
import { createPipeline, type Host } from '../core/pipeline.js';

export const HOME = 'https://app.test';

interface Surroundings extends Partial<Host>, Partial<NetworkNeeds> {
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
  const pipeline = createPipeline({
    network,
    store: memoryStore(),
    settings: () => settings,
    uniqueId: () => `key-${++keys}`,
    digest: async (data) => `${data}`,
    background() {},
    ...surroundings,
    clock: clockOffset ? { ...clock, now: () => clock.now() + clockOffset() } : clock,
  });

  return {
    pipeline,
    network,
    identity,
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
