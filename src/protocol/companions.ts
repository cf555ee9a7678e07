// How `steadyfetch/inspect` and `steadyfetch/report` find the page module. Each is a file by itself, and may be loaded
// before it or after.
import type { Listener } from '../core/events.js';
import type { Left } from './inspection.js';
import type { Command, Commands, Setup } from './messages.js';

const KEY = Symbol.for('steadyfetch.page');
const ARRIVAL = 'steadyfetch:page';

export interface Offer<Api> {
  steady: Api;
  setup(): Setup;
  /** Gives nothing where there is no worker. */
  ask<Name extends Command>(
    command: Name,
    ...args: Parameters<Commands[Name]>
  ): Promise<ReturnType<Commands[Name]> | undefined>;
  /** Hears of this page's events, and of the requests that are left to the browser. Returns the function that stops. */
  inspect(onEvent: Listener, onLeft: (left: Left) => void): () => void;
}

export const offered = <Api>(): Offer<Api> | undefined => (globalThis as { [KEY]?: Offer<Api> })[KEY];

export function offer<Api>(page: Offer<Api>): void {
  Object.assign(globalThis, { [KEY]: page });
  dispatchEvent(new Event(ARRIVAL));
}

/** Calls the listener now if `register` has been called, and after each later call. Returns the function that stops. */
export function onOffer<Api>(listener: (page: Offer<Api>) => void): () => void {
  const tell = (): void => offered<Api>() && listener(offered<Api>()!);
  addEventListener(ARRIVAL, tell);
  tell();
  return () => removeEventListener(ARRIVAL, tell);
}
