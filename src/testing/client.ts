import { memoryStore } from '../cache/memory-store.js';
import type { Config, RequestOptions } from '../config/options.js';
import { settingsFrom } from '../config/settings.js';
import { createCall } from '../core/call.js';
import type { Clock } from '../core/clock.js';
import type { Listener } from '../core/events.js';
import { createPipeline, type Host } from '../pipeline.js';
import { createLatencies } from '../policies/latencies.js';

export const HOME = 'https://app.test';

interface Surroundings extends Partial<Host> {
  clock: Clock;
  transport: Host['transport'];
  random(): number;
}

interface Extras {
  options?: RequestOptions;
  listener?: Listener;
}

/** The real pipeline, with the given clock and network. */
export function createClient(config: Config, surroundings: Surroundings) {
  const { clock } = surroundings;
  let settings = settingsFrom(config, HOME);
  let requests = 0;
  let keys = 0;
  const pipeline = createPipeline({
    latencies: createLatencies(clock),
    store: memoryStore(),
    settings: () => settings,
    uniqueId: () => `key-${++keys}`,
    usesHttp1: () => true,
    digest: async (data) => `${data}`,
    userEpoch: () => 0,
    background() {},
    ...surroundings,
  });

  return {
    pipeline,
    configure(changed: Config) {
      settings = settingsFrom({ ...config, ...changed }, HOME);
      pipeline.settingsChanged();
    },
    /** Requests get the ids "0", "1" and so on. */
    send(request: Request, signal: AbortSignal, { options, listener = () => {} }: Extras = {}) {
      const url = new URL(request.url);
      return pipeline.handle(
        createCall({
          id: `${requests++}`,
          request,
          url,
          signal,
          listener,
          user: async () => null,
          options: settings.optionsFor(url, request.method, options),
          body: request.body ? request.arrayBuffer() : undefined,
          now: clock.now,
        }),
      );
    },
  };
}
