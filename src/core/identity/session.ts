// Whose a request is, and for how long that user is the one whom the cookies stand for.
import { type Clock, waitFor, within } from '../clock.js';
import { SteadyError } from '../error.js';

/** `null` is nobody in particular. */
export type User = string | null;

/** How long the end of a session waits for the requests that are on their way to their first send. */
const LAST_SENDS_MS = 3000;
/** A browser adds the cookies a moment after `fetch` is called, in another process. */
const COOKIES_MS = 50;

/** A request gets its session when it is made, and keeps it. */
export interface Session {
  readonly id: number;
  /** Whether its requests must not be moved past its end. Nobody's requests may be, and so may files. */
  readonly isBound: boolean;
  /** Whose cache and outbox it has. Rejects where that is in doubt. */
  user(): Promise<User>;
  /** Whether its user has stopped being the one last stated. */
  hasEnded(): boolean;
  /** Whether the app has been told so, and may have signed someone else in. */
  isClosed(): boolean;
  /** Hears of its end, unless that is past. The closing waits for what `action` returns. Returns the function that stops listening. */
  onEnd(action: () => Promise<unknown> | void): () => void;
  /** Keeps it from closing until `release` is called for this request, which has yet to be sent. */
  hold(request: object): void;
  release(request: object): void;
}

export interface OwnedSession {
  readonly session: Session;
  /** Resolves once it is closed. */
  end(): Promise<void>;
}

let sessions = 0;

export function openSession(clock: Clock, user: Session['user'], isBound: boolean): OwnedSession {
  // Not an AbortSignal, whose cost per listener grows with their number.
  const listeners = new Set<() => Promise<unknown> | void>();
  const unsent = new Set<object>();
  let onAllSent: (() => void) | undefined;
  let closing: Promise<void> | undefined;
  let hasEnded = false;
  let isClosed = false;

  async function close(): Promise<void> {
    hasEnded = true;
    const works = [...listeners].map((action) => listeners.delete(action) && action());
    if (isBound) {
      await waitFor(clock, 0);
      if (unsent.size) await within(clock, LAST_SENDS_MS, new Promise<void>((done) => (onAllSent = done)));
    }
    isClosed = true;
    await Promise.allSettled([...works, isBound && waitFor(clock, COOKIES_MS)]);
  }

  return {
    end: () => (closing ??= close()),
    session: {
      id: ++sessions,
      isBound,
      user,
      hasEnded: () => hasEnded,
      isClosed: () => isClosed,
      onEnd(action) {
        if (!hasEnded) listeners.add(action);
        return () => listeners.delete(action);
      },
      hold: (request) => void unsent.add(request),
      release(request) {
        if (unsent.delete(request) && !unsent.size) onAllSent?.();
      },
    },
  };
}

/** For a host that knows of no change of user. */
export const lastingSession = (user: Session['user'] = async () => null): Session => ({
  id: 0,
  isBound: false,
  user,
  hasEnded: () => false,
  isClosed: () => false,
  onEnd: () => () => {},
  hold() {},
  release() {},
});

/** For a page whose user is no longer the one last stated. Its requests were made after the change, so none crosses it. */
export const pastSession = (user: User): Session => ({
  ...lastingSession(async () => user),
  isBound: user !== null,
  hasEnded: () => true,
});

export const userChanged = (): SteadyError =>
  new SteadyError(
    'user-changed',
    'The user changed while the request was waiting, so it was not sent with the cookies of another.',
    'Let it finish before you call setUser, or give its route outbox: true so that it waits for its user.',
  );

/** For a request that could be either of two users'. It reads and fills nothing that is kept per user. */
export const IN_DOUBT: Session = { ...pastSession(''), user: () => Promise.reject(userChanged()) };

/** For a request that was held up past a change of user. The cookies may be another's by now, so it is not sent. */
export const OUTLIVED: Session = { ...IN_DOUBT, isClosed: () => true };

/** Where the user is in doubt, the request is nobody's. */
export const userOrNobody = (session: Session): Promise<User> => session.user().catch(() => null);

/** The same session, for a file, which goes on after a change of user. */
export const unbound = (session: Session): Session => (session.isBound ? { ...session, isBound: false } : session);
