import { getEventListeners } from 'node:events';
import { vi } from 'vitest';
import type { Config, RequestOptions } from '../core/config/options.js';
import type { SteadyEvent } from '../core/events.js';
import type { Session } from '../core/identity/session.js';
import { type Additions, createClient, HOME } from './client.js';
import { FakeClock } from './fake-clock.js';
import { createFakeNetwork } from './fake-network.js';
import { seededRandom } from './random.js';

/** What the caller of one request has seen so far. */
export interface Outcome {
  status?: number;
  /** When the response or the error came. */
  time?: number;
  body?: string;
  /** Of the request, or of reading its body. */
  error?: Error & { code?: string };
  events: SteadyEvent[];
  signal: AbortSignal;
  abort(reason?: unknown): void;
}

export interface Circumstances extends Additions {
  seed?: number;
  clockOffset?: () => number;
  reportsEnd?: boolean;
}

export const NO_LEFTOVERS = { inFlight: 0, queued: 0, connections: 0, timers: 0, listeners: 0 };

export const range = (length: number) => [...Array(length).keys()];

/** One client and one scripted server on a fake clock. */
export function createWorld(config: Config = {}, { seed = 1, reportsEnd = true, ...host }: Circumstances = {}) {
  const clock = new FakeClock();
  const { transport, ...network } = createFakeNetwork(clock, reportsEnd);
  const { send, ...client } = createClient(config, { clock, transport, random: seededRandom(seed), ...host });
  const { stats } = client.pipeline;
  const listening = vi.spyOn(AbortSignal.prototype, 'addEventListener').mockClear();

  function fetch(
    path: string,
    init?: RequestInit & { destination?: RequestDestination; session?: Session },
    options?: RequestOptions,
  ): Outcome {
    const controller = new AbortController();
    const { signal } = controller;
    const outcome: Outcome = { events: [], signal, abort: (reason) => controller.abort(reason) };
    const request = new Request(new URL(path, HOME), init);
    if (init?.destination) Object.defineProperty(request, 'destination', { value: init.destination });
    send(request, signal, { options, session: init?.session, listener: (event) => outcome.events.push(event) })
      .finally(() => (outcome.time = clock.elapsed))
      .then(async ({ response }) => {
        outcome.status = response.status;
        outcome.body = await response.text();
      })
      .catch((error) => (outcome.error = error));
    return outcome;
  }

  return {
    ...network,
    ...client,
    /** The way straight to the server. */
    serve: transport,
    clock,
    stats,
    send,
    fetch,
    advance: (ms: number) => clock.advance(ms),
    /** When each attempt reached the server. */
    times: (path?: string) => network.hits(path).map(({ time }) => time),
    /** Makes requests one after another, as an app that warms up does. */
    async inTurn(count: number, path: (index: number) => string) {
      for (const index of range(count)) {
        const outcome = fetch(path(index));
        while (outcome.body === undefined && !outcome.error) await clock.advance(10);
      }
    },
    leftovers: () => ({
      inFlight: stats.inFlight,
      queued: stats.queued,
      connections: network.open.size,
      timers: clock.timers.length,
      listeners: [...new Set(listening.mock.contexts as AbortSignal[])]
        .filter((signal) => !signal.aborted)
        .flatMap((signal) => getEventListeners(signal, 'abort')).length,
    }),
  };
}
