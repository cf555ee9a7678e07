// Firefox stops a worker that has had no event for 30 s, and cuts what it was serving. Every engine drops the old
// worker's streams when a new one takes over. So while work is in flight, pages are asked for messages.
import { within } from '../../../src/core/clock.js';
import { deferred } from '../../../src/core/signals.js';
import { message } from '../../../src/protocol/messages.js';
import { systemClock } from '../../../src/system.js';
import { CUTS_STREAMS_WHEN_IDLE, EXTENDS_EVENTS_WITHOUT_LIMIT } from '../engines.js';
import { scope } from '../scope.js';

const CHECK_MS = 1000;
const CHECKS_PER_WAKE = 8;
const CHECKS_TILL_STOP = 28;
/**
 * Longer than the time between wakes. One unbroken `waitUntil` would run into the limit per event of Chromium and
 * Firefox. WebKit has no such limit and gets no wakes, so there it is all that holds off a worker that is ready.
 */
const EXTENSION_MS = 20_000;

export interface Awake {
  /** Notes an event, with which the browser's idle time starts anew. */
  noteEvent(): void;
  /** Hears when no page has woken the worker, and Firefox is about to stop it. Returns the function that cancels. */
  beforeStop(action: () => void): () => void;
  /** Keeps the worker running, and in charge, until the work has ended. */
  during(work: Promise<unknown>): void;
  /** For `waitUntil`: resolves when the work, or else all that is in flight now, has ended; or after a while. */
  extension(work?: Promise<unknown>): Promise<unknown>;
}

/** Held while long work is in flight. */
export const busyLock = (): string => `steadyfetch busy ${scope.registration.scope}`;

export function createAwake(wakePages: () => void, onCheck: () => void): Awake {
  /** With the time that each began, oldest first. */
  const works = new Map<Promise<unknown>, number>();
  let timer: ReturnType<typeof setInterval> | undefined;
  let unlock: (() => void) | undefined;
  let checks = 0;
  let quietChecks = 0;
  const lastActions = new Set<() => void>();

  function setLocked(isLocked: boolean): void {
    if (isLocked === !!unlock) return;
    if (isLocked) {
      const { promise, resolve } = deferred();
      unlock = resolve;
      navigator.locks.request(busyLock(), () => promise).catch(() => {});
    } else {
      unlock!();
      unlock = undefined;
      // A new worker that was waiting for this lock may have been stopped meanwhile, so it is woken.
      scope.registration.waiting?.postMessage(message('takeOver'));
    }
  }

  function check(): void {
    const [oldest] = works.values();
    setLocked(!!oldest && Date.now() - oldest >= CHECK_MS);
    if (!oldest) {
      clearInterval(timer);
      timer = undefined;
      checks = 0;
      return;
    }
    onCheck();
    if (++quietChecks === CHECKS_TILL_STOP && CUTS_STREAMS_WHEN_IDLE) lastActions.forEach((action) => action());
    // WebKit needs no waking, and could not tell us when a cancelled stream needs it no more.
    if (++checks % CHECKS_PER_WAKE === 0 && !EXTENDS_EVENTS_WITHOUT_LIMIT) wakePages();
  }

  return {
    noteEvent: () => void (quietChecks = 0),
    beforeStop(action) {
      lastActions.add(action);
      return () => lastActions.delete(action);
    },
    during(work) {
      if (!works.has(work)) works.set(work, Date.now());
      timer ??= setInterval(check, CHECK_MS);
      const end = (): void => {
        works.delete(work);
        if (!works.size) setLocked(false);
      };
      work.then(end, end);
    },
    extension: (work) =>
      within(
        systemClock,
        EXTENDS_EVENTS_WITHOUT_LIMIT ? Infinity : EXTENSION_MS,
        work ?? Promise.allSettled([...works.keys()]),
      ),
  };
}
