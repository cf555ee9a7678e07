// A world whose client reaches the server over a link that comes and goes.
import { waitFor } from '../core/clock.js';
import type { Config } from '../core/config/options.js';
import type { NetworkState } from '../core/events.js';
import type { Transport } from '../core/feature.js';
import type { Probe } from '../core/network/prober.js';
import { branch, finallyAfterBody, untilAborted } from '../core/signals.js';
import { HOME } from './client.js';
import { LATENCY } from './fake-network.js';
import { type Circumstances, createWorld } from './world.js';

/** `down` fails every send, and `silent` swallows it. `stalled` swallows only what takes the usual connection home. */
export type LinkState = 'up' | 'down' | 'silent' | 'stalled';

/** The worker, `createFetch` in a page, and `createFetch` in Node. */
export const HOSTS = ['worker', 'page', 'node'] as const;

interface Setting extends Circumstances {
  host?: (typeof HOSTS)[number];
  http2?: boolean;
}

/** One send as it left the client, whether or not it arrived. */
interface Send {
  id: string;
  url: string;
  time: number;
}

export function createGapWorld(config: Config = {}, { host = 'worker', http2 = false, ...more }: Setting = {}) {
  const sends: Send[] = [];
  const probes: { time: number; isSeparate: boolean }[] = [];
  /** Each change that a page would be told of. */
  const states: NetworkState[] = [];
  const deadOrigins = new Map<string, 'down' | 'silent'>();
  const crossing = new Set<{ abort(reason: unknown): void }>();
  let state: LinkState = 'up';

  /** What is swallowed is never answered, like a connection whose TCP has backed off for long. */
  function cross<Value>(origin: string, isSeparate: boolean, signal: AbortSignal, arrive: () => Promise<Value>) {
    const fate = state === 'stalled' ? (origin === HOME && !isSeparate ? 'silent' : 'up') : state;
    const met = fate === 'up' ? deadOrigins.get(origin) : fate;
    if (met === 'silent') return untilAborted(new Promise<Value>(() => {}), signal);
    if (met === 'down') return waitFor(world.clock, 1, signal).then(() => Promise.reject(new TypeError('no network')));
    return arrive();
  }

  const transport: Transport = (call, init) => {
    sends.push({ id: call.id, url: call.url, time: world.clock.elapsed });
    const connection = branch(init.signal!);
    const { signal } = connection;
    crossing.add(connection);
    const answer = cross(call.origin, call.request.credentials === 'omit', signal, () =>
      world.serve(call, { ...init, signal }),
    );
    return finallyAfterBody(answer, () => {
      crossing.delete(connection);
      connection.detach();
    });
  };

  const probe: Probe = (isSeparate, signal) => {
    probes.push({ time: world.clock.elapsed, isSeparate });
    return cross(HOME, isSeparate, signal, () => waitFor(world.clock, LATENCY, signal));
  };

  const world: ReturnType<typeof createWorld> = createWorld(config, {
    transport,
    usesHttp1: () => !http2,
    home: host === 'node' ? undefined : HOME,
    probe: host === 'node' ? undefined : probe,
    hasWorkerFile: host === 'worker',
    onStateChange() {
      if (world.network.gaps.state !== (states.at(-1) ?? 'online')) states.push(world.network.gaps.state);
    },
    ...more,
  });

  /** Going `down` also breaks what is on its way. */
  function setLink(next: LinkState) {
    state = next;
    if (next === 'down') for (const connection of [...crossing]) connection.abort(new TypeError('network changed'));
  }

  return {
    ...world,
    sends,
    probes,
    states,
    deadOrigins,
    setLink,
    /** Takes the link away from now on, for that long. */
    gap(kind: LinkState, ms: number) {
      setLink(kind);
      world.clock.after(ms, () => setLink('up'));
    },
  };
}
