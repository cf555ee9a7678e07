import { callback, check, either } from './core/config/check.js';
import type { EventType, Listener, SteadyEvent } from './core/events.js';

const typeRule = either('*', 'queued', 'attempt', 'race', 'retry', 'cache', 'refreshed', 'done', 'failed', 'outbox');

export interface Listeners {
  on(type: EventType | '*', listener: Listener): () => void;
  tell: Listener;
  any(): boolean;
}

export function createListeners(): Listeners {
  const all = new Set<Listener>();
  return {
    on(type, listener) {
      check(type, 'type', typeRule);
      check(listener, 'listener', callback);
      const filtered: Listener = (event) => {
        if (type === '*' || type === event.type) listener(event);
      };
      all.add(filtered);
      return () => void all.delete(filtered);
    },
    tell(event) {
      for (const listener of all) {
        try {
          listener(event);
        } catch (error) {
          // A listener's fault must not reach a request or the other listeners.
          console.error(error);
        }
      }
    },
    any: () => all.size > 0,
  };
}

export function logLine({ type, id, url, method, ...detail }: SteadyEvent): string {
  const facts = Object.entries(detail).filter(([name, value]) => name !== 'time' && value !== undefined);
  return [`steadyfetch ${id}`, type, method, url, ...facts.map((fact) => fact.join('='))].join(' ');
}
