import { type Policy, routeOf } from '../call.js';
import type { Stats } from '../events.js';

/** Stands in for a send that the page made before we were there, so that its failure is judged like any other. */
export function earlySend({ stats }: { stats: Stats }): Policy {
  return (next) => (call) => {
    const { earlyFailure, attempts } = call;
    if (!earlyFailure || attempts.made) return next(call);

    const attempt = attempts.begin(routeOf(call));
    const wasAnswered = earlyFailure instanceof Response;
    attempts.end(attempt, wasAnswered);
    stats.attempts++;
    call.emit('attempt', { attempt });
    return wasAnswered ? Promise.resolve({ response: earlyFailure, attempt }) : Promise.reject(earlyFailure);
  };
}
