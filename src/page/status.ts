import { callback, check } from '../core/config/check.js';
import type { Status } from '../protocol/messages.js';
import { session } from './session.js';

export type StatusListener = (status: Status) => void;

function call(listener: StatusListener): void {
  try {
    listener(session.status);
  } catch (error) {
    console.error(error);
  }
}

/** Calls the listener at once and on each change. Returns the function that ends that. */
export function addSubscriber(listener: StatusListener): () => void {
  check(listener, 'listener', callback);
  // One function may subscribe twice.
  const subscriber = (): void => call(listener);
  session.subscribers.add(subscriber);
  subscriber();
  return () => void session.subscribers.delete(subscriber);
}

export function setStatus(change: Partial<Status> = {}): void {
  const status = { ...session.status, ...change };
  if (JSON.stringify(status) === JSON.stringify(session.status)) return;
  session.status = Object.freeze(status);
  for (const subscriber of [...session.subscribers]) if (session.subscribers.has(subscriber)) subscriber();
}
