import { callback, check, either } from './core/config/check.js';
import type { EventType, Listener, SteadyEvent } from './core/events.js';

const typeRule = either(
  '*',
  'queued',
  'attempt',
  'race',
  'retry',
  'cache',
  'refreshed',
  'done',
  'ended',
  'failed',
  'outbox',
);

export interface Listeners {
  on(type: EventType | '*', listener: Listener): () => void;
  tell: Listener;
  any(): boolean;
  /** Whether one would hear how a body ends. */
  hearBodies(): boolean;
}

export function createListeners(): Listeners {
  const all = new Map<Listener, EventType | '*'>();
  return {
    on(type, listener) {
      check(type, 'type', typeRule);
      check(listener, 'listener', callback);
      const filtered: Listener = (event) => {
        if (type === '*' || type === event.type) listener(event);
      };
      all.set(filtered, type);
      return () => void all.delete(filtered);
    },
    tell(event) {
      for (const listener of all.keys()) {
        try {
          listener(event);
        } catch (error) {
          // A listener's fault must not reach a request or the other listeners.
          console.error(error);
        }
      }
    },
    any: () => all.size > 0,
    hearBodies: () => [...all.values()].some((type) => type === '*' || type === 'ended' || type === 'failed'),
  };
}

export function logLine({ type, id, url, method, ...detail }: SteadyEvent): string {
  const facts = Object.entries(detail).filter(([name, value]) => name !== 'time' && value !== undefined);
  return [`steadyfetch ${id}`, type, method, url, ...facts.map((fact) => fact.join('='))].join(' ');
}
