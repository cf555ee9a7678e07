// How a new version of the worker replaces the previous one.
import { within } from '../../../src/core/clock.js';
import { message } from '../../../src/protocol/messages.js';
import { systemClock } from '../../../src/system.js';
import { BYPASSES_STOPPED_WORKER } from '../engines.js';
import { scope } from '../scope.js';
import { busyLock } from './awake.js';

/** Under Chromium's 5 minutes per event. With the 30 idle seconds after it, past the 5 minutes that a swap may take. */
const LONGEST_HOLD_MS = 285_000;

export interface TakeOver {
  /** Call it while installing. */
  begin(): void;
  /** For `waitUntil`, on a `takeOver` message. */
  proceed(): Promise<unknown> | undefined;
}

/** Takes over once the previous worker has no long work in flight. For short work the browser waits itself. */
export function createTakeOver(): TakeOver {
  const activated = new Promise((done) => scope.addEventListener('activate', done));
  const skip = (): void => void scope.skipWaiting();
  const skipWhenSafe = (): void => void navigator.locks.request(busyLock(), skip).catch(skip);

  // An event is kept open, and it cannot be the installation, which has to end first.
  const mustStayAwake = (): boolean => BYPASSES_STOPPED_WORKER && /^install/.test(scope.serviceWorker?.state);

  return {
    begin() {
      skipWhenSafe();
      if (mustStayAwake()) scope.serviceWorker.postMessage(message('takeOver'));
    },
    proceed() {
      skipWhenSafe();
      return mustStayAwake() ? within(systemClock, LONGEST_HOLD_MS, activated) : undefined;
    },
  };
}
