// A send carries the cookies of its moment, so a `fetch` or XHR must never be moved across a change of user.
import type { Answer } from '../answer.js';
import type { Call, Handler, Policy } from '../call.js';
import { branch, finallyAfterBody } from '../signals.js';
import { userChanged } from './session.js';

/** Whether its user has gone, so that it may wait for nothing: its first send goes now, and there is no other. */
export const isLastChance = ({ session }: Call): boolean => session.isBound && session.hasEnded();

/** Whether it was made for this user, and would now leave with cookies that may be another's. */
export const isBarred = (call: Call, sendNumber: number): boolean =>
  isLastChance(call) && (sendNumber > 1 || call.session.isClosed());

/** The gate: every send passes it last of all. */
export function passGate(call: Call): void {
  if (isBarred(call, call.attempt?.number ?? 1)) throw userChanged();
  call.session.release(call.attempts);
}

/** At the end of its session, fails a request that is waiting for a gap, a backoff or a refresh to pass. */
function failingIfHeld(next: Handler, call: Call): Promise<Answer> {
  const { session, attempts } = call;
  const held = branch(call.signal);
  let madeWhenHeld: number | undefined;
  const stopListening = session.onEnd(() => {
    attempts.limit('once');
    if (madeWhenHeld === attempts.made && !attempts.isAnyAlive) held.abort(userChanged());
  });
  const onSetback = (): void => void (madeWhenHeld = attempts.made);
  return finallyAfterBody(next({ ...call, signal: held.signal, onSetback }).finally(stopListening), held.detach);
}

function sendingOnce(next: Handler, call: Call): Promise<Answer> {
  call.attempts.limit('once');
  // A mirror may refuse, and there would be no second send.
  return next({ ...call, options: { ...call.options, mirrors: undefined } });
}

/** Keeps a session from closing while one of its requests is on its way to the gate, and ends those that are held up. */
export function followSession(): Policy {
  return (next) => (call) => {
    const { session, attempts } = call;
    if (!session.isBound) return next(call);
    if (!call.earlyFailure) session.hold(attempts);
    return (session.hasEnded() ? sendingOnce : failingIfHeld)(next, call).finally(() => session.release(attempts));
  };
}
